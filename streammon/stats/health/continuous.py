"""The repetition count and adaptive proportion tests of SP 800-90B §4.4, in one pass."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.health.cutoffs import WINDOW
from streammon.stats.kernels.bitwise import load_word, popcount
from streammon.stats.kernels.jit import compiled, inlined

STEP = 56
"""The bits tested at a time: what a word holds after a shift to any bit of its first byte."""
LANE = 16
"""A run as long as any cutoff fills at least one aligned lane of this many bits."""
LAST_BIT, RUN, WINDOW_BIT, WINDOW_COUNT, WINDOW_FILLED = range(5)
"""The places in a state array. All are zero after a break."""


class ContinuousTests:
    def __init__(self, repetition_cutoff: int, proportion_cutoff: int) -> None:
        self.cutoffs = repetition_cutoff, proportion_cutoff
        self.ones = 0
        self.pairs = [0, 0, 0, 0]
        self._state = np.zeros(5, np.int64)

    def update(
        self, data: NDArray[np.uint8], start: int, end: int
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Test the bits from `start` to `end`, and return those at which each test failed.

        `data` ends in 8 bytes of padding.
        """
        first = int(data[start >> 3]) >> (7 - start % 8) & 1
        if self._state[RUN]:
            self.pairs[2 * int(self._state[LAST_BIT]) + first] += 1
        if self._state[LAST_BIT] != first:  # so that the kernel counts only changes after `start`
            self._state[LAST_BIT], self._state[RUN] = first, 0
        repeats = np.empty((end - start) // self.cutoffs[0] + 1, np.int64)
        windows = np.empty((end - start) // WINDOW + 2, np.int64)
        ones, changes, failed_runs, failed_windows = _test(
            data, start, end, *self.cutoffs, self._state, repeats, windows
        )
        last = int(self._state[LAST_BIT])
        rises = (changes + last - first) // 2
        stays_one = ones - first - rises
        stays_zero = end - start - 1 - changes - stays_one
        for pair, count in enumerate((stays_zero, rises, changes - rises, stays_one)):
            self.pairs[pair] += count
        self.ones += ones
        return repeats[:failed_runs], windows[:failed_windows]

    def cut(self) -> None:
        self._state[:] = 0


@compiled
def _test(
    data: NDArray[np.uint8],
    start: int,
    end: int,
    repetition_cutoff: int,
    proportion_cutoff: int,
    state: NDArray[np.int64],
    repeats: NDArray[np.int64],
    windows: NDArray[np.int64],
) -> tuple[int, int, int, int]:
    last, run = state[LAST_BIT], state[RUN]
    window_bit, alike, filled = state[WINDOW_BIT], state[WINDOW_COUNT], state[WINDOW_FILLED]
    ones = changes = failed_runs = failed_windows = 0
    at = start
    while at < end:
        if filled == 0 and at % 8 == 0 and start < at <= end - WINDOW:
            window_ones, window_changes, may_repeat, edges = _scan_window(data, at >> 3)
            balanced = WINDOW - proportion_cutoff < window_ones < proportion_cutoff
            if balanced and not may_repeat and run + LANE <= repetition_cutoff:
                ones, changes, at = ones + window_ones, changes + window_changes, at + WINDOW
                last, run = np.int64(data[(at >> 3) - 1] & 1), _final_run(edges)
                continue
        size = min(STEP, WINDOW - filled, end - at)
        bits = np.int64((load_word(data, at >> 3) << np.uint64(at & 7)) >> np.uint64(64 - size))
        edges = bits ^ (bits >> 1 | last << (size - 1))
        if filled == 0:
            window_bit, alike = bits >> (size - 1), 0
        step_ones = popcount(np.uint64(bits))
        step_alike = step_ones if window_bit else size - step_ones

        # A run that starts and ends inside a step is shorter than any cutoff.
        missing = repetition_cutoff - run
        if 0 < missing <= size and edges >> (size - missing) == 0:
            repeats[failed_runs] = at + missing - 1
            failed_runs += 1
        run = _final_run(edges) if edges else run + size

        if alike < proportion_cutoff <= alike + step_alike:
            place, count = 0, alike
            while count < proportion_cutoff:
                place += 1
                count += (bits >> (size - place) & 1) == window_bit
            windows[failed_windows] = at + place - 1
            failed_windows += 1

        ones += step_ones
        changes += popcount(np.uint64(edges))
        last, alike, filled = bits & 1, alike + step_alike, (filled + size) & (WINDOW - 1)
        at += size
    state[LAST_BIT], state[RUN] = last, run
    state[WINDOW_BIT], state[WINDOW_COUNT], state[WINDOW_FILLED] = window_bit, alike, filled
    return ones, changes, failed_runs, failed_windows


@inlined
def _scan_window(data: NDArray[np.uint8], offset: int) -> tuple[int, int, bool, np.int64]:
    """Count a whole window at once, which nearly always shows that neither test fails in it.

    Returns its ones and changes, whether a lane of 16 bits has no change, and its last changes.
    """
    ones = changes = 0
    still = edges = np.uint64(0)
    for i in range(WINDOW // 64):
        word, earlier = load_word(data, offset + 8 * i), load_word(data, offset + 8 * i - 1)
        edges = word ^ (word >> np.uint64(1) | earlier << np.uint64(7))
        ones, changes = ones + popcount(word), changes + popcount(edges)
        still |= (edges - np.uint64(0x0001_0001_0001_0001)) & ~edges
    return ones, changes, bool(still & np.uint64(0x8000_8000_8000_8000)), np.int64(edges)


@inlined
def _final_run(edges: np.int64) -> int:
    return popcount(np.uint64(edges ^ (edges - 1)))
