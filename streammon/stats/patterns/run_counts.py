"""Count, M and diag V of the run patterns, from exact counts of the automata's states."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled
from streammon.stats.null import Null
from streammon.stats.patterns.automata import automata_of
from streammon.stats.patterns.family import Floats, Indices
from streammon.stats.patterns.spec import PatternSpec


class RunCounts:
    def __init__(self, null: Null, spec: PatternSpec) -> None:
        self._key = null, spec
        automata = automata_of(null, spec)
        self._position = np.zeros(3, np.uint32)
        # How often each state was reached; for the steps, by the trial that reached it.
        self._steps = np.zeros((null.bits + 1, len(automata.steps.ready)), np.int64)
        self._tubes = np.zeros(len(automata.tubes.ready), np.int64)

    def update(self, trials: NDArray[np.uint16]) -> None:
        automata = automata_of(*self._key)
        _count_states(
            trials, automata.steps.following, automata.tubes.following, automata.tube_symbols,
            self._position, self._steps, self._tubes,
        )  # fmt: skip

    def totals(self) -> Floats:
        """The rows count, M and diag V, with a column for each pattern."""
        steps, step_chances, tubes, tube_chances, _ = automata_of(*self._key)
        count = np.append(self._steps.sum(axis=0) @ steps.completed, self._tubes @ tubes.completed)
        # Every state was also left, but for the present one. So was the first, never reached.
        step_state, tube_state, last = self._position
        left_steps, left_tubes = self._steps.astype(float), self._tubes.copy()
        left_steps[last, step_state] -= 1
        left_tubes[tube_state] -= 1
        left_tubes[0] += 1

        def summed(of_step: Floats, of_tube: Floats) -> Floats:
            by_state = np.einsum("ts,te->se", left_steps, of_step)[:, steps.events]
            ready_tubes = left_tubes @ tubes.ready
            return np.append((by_state * steps.ready).sum(0), ready_tubes * of_tube[tubes.events])

        V = summed(step_chances * (1 - step_chances), tube_chances * (1 - tube_chances))
        return np.stack([count, count - summed(step_chances, tube_chances), V])


@compiled
def _count_states(
    trials: NDArray[np.uint16],
    after_step: Indices,
    after_tube: Indices,
    tube_symbols: Indices,
    position: Indices,
    step_visits: NDArray[np.int64],
    tube_visits: NDArray[np.int64],
) -> None:
    steps, tubes, last = position[0], position[1], position[2]
    for t in range(len(trials)):
        trial = trials[t]
        steps = after_step[(trial >= last) + (trial > last), steps]
        tubes = after_tube[tube_symbols[trial], tubes]
        step_visits[trial, steps] += 1
        tube_visits[tubes] += 1
        last = trial
    position[0], position[1], position[2] = steps, tubes, last
