"""Alternating, monotone and tube patterns: those that a long enough run completes.

Two automata follow the runs, one the steps between trials and one the tubes. A trial adds what
it means for each family (J, J − p and p(1 − p)) to the sums of the state it found. At the end of
a block, a pattern gathers the sums of the states in which it lacked only its last trial.

A longer pattern implies a shorter one and then has the same p, so V[k, l] is the longer one's V.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.stats.jit import compiled
from streammon.stats.null import Null
from streammon.stats.patterns.family import Floats
from streammon.stats.patterns.lanes import LANES, aligned_zeros, load, store
from streammon.stats.patterns.spec import STEP_FAMILIES, TUBE_FAMILIES, PatternSpec

COUNT, MARTINGALE, VARIANCE = PARTS = range(3)

_PART_LANES = LANES // len(PARTS)
_DOWN, _TIE, _UP = _STEPS = (0, 1, 2)
_SYMBOLS = 8
"""A trial's symbol for the tubes has a bit for each of the three."""

Indices = NDArray[np.uint32]
Runs = tuple[int, ...]


class RunTables(NamedTuple):
    following: Indices
    """The next state, at state × _SYMBOLS + symbol. The automata share one numbering."""
    first_tube_state: int
    tube_symbols: Indices
    step_outcomes: Floats
    """A row for each last trial and step from it; a lane for each part and family."""
    tube_outcomes: Floats
    """A row for each trial."""
    ready: Indices
    ready_starts: Indices
    """For each pattern, the states that are ready for it but not for the next longer one."""
    lanes: Indices
    """Each pattern's family, as a lane."""


class RunSums:
    """Count, M and diag V of the seven families, summed block by block."""

    def __init__(self, null: Null, spec: PatternSpec, block: int) -> None:
        self._null, self._spec, self._block = null, spec, block
        tables = run_tables(null, spec)
        self._position = start_position(tables)
        self._open = open_sums(tables)
        self._closed = np.zeros((len(PARTS), len(tables.lanes)))

    def update(self, trials: NDArray[np.uint16], seen: int, rows: Floats) -> None:
        """Write each block that `trials` completes to the first columns of `rows[part, block]`."""
        tables = run_tables(self._null, self._spec)
        block, filled = self._block, seen % self._block
        sum_runs(trials, filled, block, tables, self._position, self._open, self._closed, rows)

    def totals(self) -> Floats:
        """A row for each part, the unfinished block included."""
        totals = self._closed.copy()
        rows = np.empty((len(PARTS), 1, totals.shape[1]))
        _gather(self._open, run_tables(self._null, self._spec), totals, rows, 0)
        return totals


def covariation(variances: Floats) -> Floats:
    """A family's V from its diagonal, which lies along the last axis."""
    index = np.arange(variances.shape[-1])
    return np.ascontiguousarray(variances[..., np.maximum.outer(index, index)])


def start_position(tables: RunTables) -> Indices:
    """(step state, tube state, last trial) before the first trial."""
    return np.array([0, tables.first_tube_state, 0], np.uint32)


def open_sums(tables: RunTables) -> Floats:
    return aligned_zeros(len(tables.following) // _SYMBOLS, LANES)


@lru_cache(maxsize=16)
def run_tables(null: Null, spec: PatternSpec) -> RunTables:
    values = np.arange(null.bits + 1)
    inside = np.array(
        [(low <= values) & (values <= high) for low, high in spec.tubes(null).values()]
    )
    tube_symbols = (1 << np.arange(len(inside))) @ inside

    lengths = spec.lengths
    longest = [lengths[family][-1] - 1 for family in STEP_FAMILIES + TUBE_FAMILIES]
    steps, step_moves = _automaton(_after_step, _STEPS, longest[: len(STEP_FAMILIES)])
    tubes, tube_moves = _automaton(_after_tube, set(tube_symbols), longest[len(STEP_FAMILIES) :])

    # An alternating run that ends with a step up grows out of one that ended with a step down.
    grown_from = [steps[:, lane] for lane in (1, 0, 2, 3)] + list(tubes.T)
    ready, lanes = [], []
    for index, (family, runs) in enumerate(zip(lengths, grown_from, strict=True)):
        is_tube = family in TUBE_FAMILIES
        within_reach = np.searchsorted(lengths[family], runs + 1, "right") - 1
        for pattern in range(len(lengths[family])):
            ready.append(np.flatnonzero(within_reach == pattern) + is_tube * len(steps))
            lanes.append(index - is_tube * len(STEP_FAMILIES))
    return RunTables(
        following=np.append(step_moves, tube_moves + len(steps)).astype(np.uint32),
        first_tube_state=len(steps),
        tube_symbols=tube_symbols.astype(np.uint32),
        step_outcomes=_step_outcomes(null),
        tube_outcomes=_outcomes(inside.T, np.minimum(inside @ null.pmf, 1)),
        ready=np.concatenate(ready).astype(np.uint32),
        ready_starts=np.cumsum([0, *map(len, ready)], dtype=np.uint32),
        lanes=np.array(lanes, np.uint32),
    )


def _after_step(runs: Runs, step: int) -> Runs:
    altu, altd, inc, dec = runs
    up, down = step == _UP, step == _DOWN
    return altd * up + 1, altu * down + 1, inc * up + 1, dec * down + 1


def _after_tube(runs: Runs, symbol: int) -> Runs:
    return tuple((run + 1) * (symbol >> tube & 1) for tube, run in enumerate(runs))


def _automaton(
    after: Callable[[Runs, int], Runs], symbols: Iterable[int], longest: list[int]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Every reachable state's run lengths, and the state that each symbol leads it to."""
    states: list[Runs] = [(0,) * len(longest)]
    numbers, moves = {states[0]: 0}, []
    for runs in states:  # grows as states are found
        moves.append([0] * _SYMBOLS)
        for symbol in symbols:
            reached = tuple(map(min, after(runs, symbol), longest))
            if reached not in numbers:
                numbers[reached] = len(states)
                states.append(reached)
            moves[-1][symbol] = numbers[reached]
    return np.array(states), np.array(moves)


def _step_outcomes(null: Null) -> Floats:
    below = null_cdf(null)
    down, up = below[:-1], 1 - below[1:]
    chances = np.repeat(np.stack([up, down, up, down], axis=1), len(_STEPS), axis=0)
    occurs = np.equal.outer(_STEPS, [_UP, _DOWN, _UP, _DOWN])
    return _outcomes(np.tile(occurs, (null.bits + 1, 1)), chances)


def null_cdf(null: Null) -> Floats:
    """P(trial < k) for k = 0 … bits + 1, ending on exactly 1."""
    sums = np.append(0, np.cumsum(null.pmf, dtype=np.longdouble))
    return np.asarray(sums / sums[-1], np.float64)


def _outcomes(occurs: NDArray[np.bool_], chances: Floats) -> Floats:
    table = aligned_zeros(len(occurs), LANES)
    parts = table.reshape(len(occurs), len(PARTS), _PART_LANES)[:, :, : occurs.shape[1]]
    parts[:, COUNT] = occurs
    parts[:, MARTINGALE] = occurs - chances
    parts[:, VARIANCE] = chances * (1 - chances)
    return table


@compiled
def sum_runs(
    trials: NDArray[np.uint16],
    filled: int,
    block: int,
    tables: RunTables,
    position: Indices,
    sums: Floats,
    totals: Floats,
    rows: Floats,
) -> None:
    """Carry on from a block that holds `filled` trials."""
    following, tube_symbols = tables.following, tables.tube_symbols
    step_outcomes, tube_outcomes = tables.step_outcomes, tables.tube_outcomes
    steps, tubes, last = position[0], position[1], position[2]
    start = 0
    for row in range((filled + len(trials)) // block + 1):
        stop = (row + 1) * block - filled
        piece = trials[start:stop]
        for t in range(len(piece)):
            trial = piece[t]
            step = (trial >= last) + (trial > last)
            outcome = load(step_outcomes, last * len(_STEPS) + step, 0)
            store(sums, steps, 0, load(sums, steps, 0) + outcome)
            store(sums, tubes, 0, load(sums, tubes, 0) + load(tube_outcomes, trial, 0))
            steps = following[steps * _SYMBOLS + step]
            tubes = following[tubes * _SYMBOLS + tube_symbols[trial]]
            last = trial
        if stop <= len(trials):
            _gather(sums, tables, totals, rows, row)
            sums.fill(0)
        start = stop
    position[0], position[1], position[2] = steps, tubes, last


@compiled
def _gather(sums: Floats, tables: RunTables, totals: Floats, rows: Floats, row: int) -> None:
    """Turn the states' sums into a row of the patterns' sums, and add it to the totals."""
    ready, starts, lanes = tables.ready, tables.ready_starts, tables.lanes
    count = martingale = variance = 0.0
    family = lanes[-1]
    for pattern in range(len(lanes) - 1, -1, -1):
        if lanes[pattern] != family:
            count = martingale = variance = 0.0
            family = lanes[pattern]
        for i in range(starts[pattern], starts[pattern + 1]):
            count += sums[ready[i], family + COUNT * _PART_LANES]
            martingale += sums[ready[i], family + MARTINGALE * _PART_LANES]
            variance += sums[ready[i], family + VARIANCE * _PART_LANES]
        for part, value in enumerate((count, martingale, variance)):
            rows[part, row, pattern] = value
            totals[part, pattern] += value
