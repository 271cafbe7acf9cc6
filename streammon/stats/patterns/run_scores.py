"""M and diag V of the run patterns, block by block.

A trial adds J − p and p(1 − p) of each event to the sums of the automata's current states.
At the end of a block, a pattern totals its event's sums from the states that were ready for it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled
from streammon.stats.kernels.simd import QUAD, aligned_zeros, load_quad, store, unsigned_range
from streammon.stats.null import Null
from streammon.stats.patterns.automata import DOWN, STEPS, UP, Flags, automata_of
from streammon.stats.patterns.family import Floats, Indices
from streammon.stats.patterns.spec import PatternSpec

_ROW = 2 * QUAD
"""Room for M and V of three tubes, and for a state's eight symbols."""


class RunTables(NamedTuple):
    """The automata as flat tables. A state is the offset of its row, to save a multiplication."""

    following: Indices
    """The next state of either automaton, at state + symbol."""
    first_tube_state: int
    tube_symbols: Indices
    step_outcomes: Floats
    """A row for each last trial and step from it."""
    tube_outcomes: Floats
    """A row for each symbol."""
    sources: Indices
    starts: Indices
    """For each pattern, where in the sums its M lies, beyond that of the next longer pattern."""
    longest: Flags
    """Whether a pattern is the longest of its family."""


def empty_state(tables: RunTables) -> tuple[Indices, Floats]:
    """(step state, tube state, last trial) and the states' sums, before the first trial."""
    position = np.array([0, tables.first_tube_state, 0], np.uint32)
    return position, aligned_zeros(len(tables.following) // _ROW, _ROW, _ROW)


@lru_cache(maxsize=16)
def run_tables(null: Null, spec: PatternSpec) -> RunTables:
    steps, step_chances, tubes, tube_chances, tube_symbols = automata_of(null, spec)
    longest = np.concatenate([np.equal(each, each[-1]) for each in spec.lengths.values()])
    following = np.zeros((len(steps.ready) + len(tubes.ready), _ROW), np.uint32)
    sources: list[NDArray[np.intp]] = []
    for first, (moves, _, ready, events) in ((0, steps), (len(steps.ready), tubes)):
        following[first : first + len(ready), : len(moves)] = (first + moves.T) * _ROW
        for pattern, event in enumerate(events):
            in_longer = False if longest[len(sources)] else ready[:, pattern + 1]
            states = first + np.flatnonzero(ready[:, pattern] > in_longer)
            sources.append(states * _ROW + 2 * event)
    stepped = np.tile(np.equal.outer(STEPS, [UP, DOWN]), (null.bits + 1, 1))
    inside = np.arange(_ROW)[:, None] >> np.arange(len(tube_chances)) & 1 == 1
    return RunTables(
        following=following.ravel(),
        first_tube_state=len(steps.ready) * _ROW,
        tube_symbols=tube_symbols,
        step_outcomes=_outcomes(stepped, step_chances.repeat(len(STEPS), axis=0)),
        tube_outcomes=_outcomes(inside, tube_chances),
        sources=np.concatenate(sources).astype(np.uint32),
        starts=np.cumsum([0, *map(len, sources)], dtype=np.uint32),
        longest=longest,
    )


def _outcomes(occurs: Flags, chances: Floats) -> Floats:
    width = 2 * occurs.shape[1]
    table = aligned_zeros(len(occurs), width, QUAD)
    table[:, 0:width:2], table[:, 1:width:2] = occurs - chances, chances * (1 - chances)
    return table


@compiled
def score_runs(
    trials: NDArray[np.uint16],
    seen: int,
    spacing: int,
    block: int,
    tables: RunTables,
    position: Indices,
    sums: Floats,
    M: Floats,
    V: Floats,
) -> None:
    """Add the trials that follow `seen`. Every `spacing`, write the block so far to M and V."""
    following, tube_symbols = tables.following, tables.tube_symbols
    step_outcomes, tube_outcomes = tables.step_outcomes, tables.tube_outcomes
    steps, tubes, last = position[0], position[1], position[2]
    for row, start in enumerate(range(-(seen % spacing), len(trials), spacing)):
        stop = min(start + spacing, len(trials))
        for t in unsigned_range(start, stop):
            trial = trials[t]
            step, symbol = (trial >= last) + (trial > last), tube_symbols[trial]
            outcome = load_quad(step_outcomes, (len(STEPS) * last + step) * QUAD)
            store(sums, steps, load_quad(sums, steps) + outcome)
            for half in (0, QUAD):
                outcome = load_quad(tube_outcomes, symbol * _ROW + half)
                store(sums, tubes + half, load_quad(sums, tubes + half) + outcome)
            steps, tubes, last = following[steps + step], following[tubes + symbol], trial
        if stop == start + spacing:
            add_up(sums, tables.sources, tables.starts, tables.longest, M, V, row)
        if (seen + stop) % block == 0:
            for at in range(0, sums.size, QUAD):
                store(sums, at, 0.0 * load_quad(step_outcomes, 0))
    position[0], position[1], position[2] = steps, tubes, last


@compiled
def add_up(
    sums: Floats, sources: Indices, starts: Indices, longest: Flags, M: Floats, V: Floats, row: int
) -> None:
    """Turn the states' sums into the patterns', from the longest pattern down."""
    flat = sums.flat
    martingale = variance = 0.0
    for pattern in range(len(longest) - 1, -1, -1):
        if longest[pattern]:
            martingale = variance = 0.0
        for i in range(starts[pattern], starts[pattern + 1]):
            martingale += flat[sources[i]]
            variance += flat[sources[i] + np.uint32(1)]
        M[row, pattern], V[row, pattern] = martingale, variance
