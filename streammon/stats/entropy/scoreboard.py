"""How a predictor is scored: which subpredictor leads, and the entropy that its record implies."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.entropy.bounds import information, solve_falling, upper_bound
from streammon.stats.kernels.bitwise import popcount
from streammon.stats.kernels.jit import compiled

PIECE = 64 * 2047
"""Predictions scored at a time. Rows whose length is a power of two would share cache lines."""
LEADER, RIGHT, RUN, LONGEST_RUN = range(4)
RUN_LEVEL = 0.99
ROOT_ITERATIONS = 66


@dataclass(frozen=True)
class Record:
    """How well a predictor did."""

    predictions: int
    right: int
    longest_run: int

    def min_entropy(self, alphabet: int) -> float:
        """From its share of right guesses or its longest run of them, whichever gives less."""
        if self.right:
            overall = upper_bound(self.right / self.predictions, self.predictions)
        else:
            overall = 1 - 0.01 ** (1 / self.predictions)
        least = max(overall, 1 / alphabet)
        return information(solve_falling(self._log_no_longer_run, math.log(RUN_LEVEL), least))

    def _log_no_longer_run(self, chance: float) -> float:
        """Feller's log probability that guesses with this chance make no longer run."""
        run, excess = self.longest_run + 1, 0.0
        if chance >= run / (run + 1):  # Feller's root does not exist, and such a run is certain.
            return -math.inf
        for _ in range(ROOT_ITERATIONS):
            excess = (1 - chance) * chance**run * math.exp((run + 1) * math.log1p(excess))
        factor = (1 - chance - chance * excess) / ((1 - run * excess) * (1 - chance))
        return math.log(factor) - (self.predictions + 1) * math.log1p(excess)


class Scoreboard:
    """Follows the subpredictor with the most right guesses. The last to reach that score leads."""

    def __init__(self, subpredictors: int) -> None:
        self._scores = np.zeros(subpredictors, np.int64)
        self._state = np.zeros(4, np.int64)

    def update(self, right: NDArray[np.uint64], wrong: NDArray[np.uint64]) -> None:
        """Take a `packed` row for each subpredictor. A guess in neither table was not made."""
        _follow_leader(right, wrong, self._scores, self._state, np.empty_like(self._scores))

    def record(self, predictions: int) -> Record:
        return Record(predictions, int(self._state[RIGHT]), int(self._state[LONGEST_RUN]))


def packed(flags: NDArray[np.bool_]) -> NDArray[np.uint64]:
    """Up to `PIECE` flags as a row of words, with the first flag at the bottom."""
    row = np.zeros(PIECE // 8, np.uint8)
    row[: -(-len(flags) // 8)] = np.packbits(flags, bitorder="little")
    return row.view("<u8")


@compiled
def _follow_leader(
    right: NDArray[np.uint64],
    wrong: NDArray[np.uint64],
    scores: NDArray[np.int64],
    state: NDArray[np.int64],
    rivals: NDArray[np.int64],
) -> None:
    leader, total, run, longest = state[LEADER], state[RIGHT], state[RUN], state[LONGEST_RUN]
    for word in range(right.shape[1]):
        # Only those who can reach the leader within these 64 guesses are followed guess by guess.
        best, contenders = scores[leader], 0
        for each in range(len(scores)):
            score = scores[each] + popcount(right[each, word])
            if score >= best:
                rivals[contenders] = each
                contenders += 1
            else:
                scores[each] = score
        for place in range(64):
            hit = np.int64(right[leader, word]) >> place & 1
            miss = np.int64(wrong[leader, word]) >> place & 1
            total += hit
            run = (run + hit) & (miss - 1)  # A branch here could not be predicted.
            longest = max(longest, run)
            if contenders > 1:
                for index in range(contenders):
                    each = rivals[index]
                    hit = np.int64(right[each, word]) >> place & 1
                    scores[each] += hit
                    if hit & (scores[each] >= best):
                        leader, best = each, scores[each]
        if contenders == 1:
            scores[leader] += popcount(right[leader, word])
    state[LEADER], state[RIGHT], state[RUN], state[LONGEST_RUN] = leader, total, run, longest
