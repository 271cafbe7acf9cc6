"""Alternating, monotone and tube patterns: those that a long enough run completes.

Two automata follow the runs, one the steps between trials and one the tubes. A state says which
patterns have just occurred, and which are ready: they lack only the next trial. A ready pattern's
probability depends on the last trial alone, or for a tube on nothing.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.stats.null import Null
from streammon.stats.patterns.family import Floats, Indices
from streammon.stats.patterns.spec import STEP_FAMILIES, TUBE_FAMILIES, PatternSpec

DOWN, TIE, UP = STEPS = (0, 1, 2)

Runs = tuple[int, ...]
Flags = NDArray[np.bool_]


class Automaton(NamedTuple):
    """A finite automaton over run lengths. Its state before the first trial is 0."""

    following: Indices
    """The next state, by symbol and state."""
    completed: Flags
    ready: Flags
    """By state and pattern: whether it has just occurred, and whether it lacks only one trial."""
    events: NDArray[np.intp]
    """For each pattern, what its last trial must do: step up or down, or fall in which tube."""


class Automata(NamedTuple):
    steps: Automaton
    step_chances: Floats
    """The probabilities of a step up and of a step down, for each last trial."""
    tubes: Automaton
    tube_chances: Floats
    tube_symbols: Indices
    """For each trial, a bit for each tube that holds it."""


@lru_cache(maxsize=16)
def automata_of(null: Null, spec: PatternSpec) -> Automata:
    values, below = np.arange(null.bits + 1), null_cdf(null)
    low, high = np.array([*spec.tubes(null).values()]).T
    inside = (low <= values[:, None]) & (values[:, None] <= high)
    symbols = inside @ (1 << np.arange(len(TUBE_FAMILIES)))
    step_lengths = [spec.lengths[family] for family in STEP_FAMILIES]
    tube_lengths = [spec.lengths[family] for family in TUBE_FAMILIES]
    return Automata(
        # An alternating run that ends with a step up grows from one that ended with a step down.
        steps=_automaton(_after_step, STEPS, step_lengths, (1, 0, 2, 3), (0, 1, 0, 1)),
        step_chances=np.stack([1 - below[1:], below[:-1]], axis=1),
        tubes=_automaton(_after_tube, {*symbols.tolist()}, tube_lengths, (0, 1, 2), (0, 1, 2)),
        tube_chances=below[high + 1] - below[low],
        tube_symbols=symbols.astype(np.uint32),
    )


def covariation(variances: Floats) -> Floats:
    """A family's V from its diagonal, which lies along the last axis.

    A longer pattern implies a shorter one and then has its probability, so their entry is its V.
    """
    index = np.arange(variances.shape[-1])
    return np.ascontiguousarray(variances[..., np.maximum.outer(index, index)])


def null_cdf(null: Null) -> Floats:
    """P(trial < k) for k = 0 … bits + 1, ending on exactly 1."""
    sums = np.append(0, np.cumsum(null.pmf, dtype=np.longdouble))
    return np.asarray(sums / sums[-1], np.float64)


def _after_step(runs: Runs, step: int) -> Runs:
    altu, altd, inc, dec = runs
    up, down = step == UP, step == DOWN
    return altd * up + 1, altu * down + 1, inc * up + 1, dec * down + 1


def _after_tube(runs: Runs, symbol: int) -> Runs:
    return tuple((run + 1) * (symbol >> tube & 1) for tube, run in enumerate(runs))


def _automaton(
    after: Callable[[Runs, int], Runs],
    symbols: Iterable[int],
    lengths: list[tuple[int, ...]],
    grows_from: tuple[int, ...],
    events: tuple[int, ...],
) -> Automaton:
    """Find every reachable state: each family's run length, up to that of its longest pattern."""
    states: list[Runs] = [(0,) * len(lengths)]
    numbers, moves = {states[0]: 0}, []
    for runs in states:  # grows as states are found
        moves.append([0] * (max(symbols) + 1))
        for symbol in symbols:
            reached = tuple(map(min, after(runs, symbol), map(max, lengths)))
            if reached not in numbers:
                numbers[reached] = len(states)
                states.append(reached)
            moves[-1][symbol] = numbers[reached]
    families = np.repeat(np.arange(len(lengths)), [*map(len, lengths)])
    table, needed = np.array(states), np.concatenate(lengths)
    return Automaton(
        following=np.ascontiguousarray(np.transpose(moves), np.uint32),
        completed=table[:, families] >= needed,
        ready=table[:, np.take(grows_from, families)] >= needed - 1,
        events=np.take(events, families),
    )
