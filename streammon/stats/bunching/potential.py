"""Pot in one pass, and its test."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from streammon.stats.bunching.null import pot_null, skewed_p
from streammon.stats.bunching.result import Bunching
from streammon.stats.events.slots import draws_for, random_slots
from streammon.stats.events.tails import two_sided_p
from streammon.stats.kernels.jit import compiled
from streammon_drivers.errors import InputError

SIMULATE_ABOVE = 0.5
"""A whole series is simulated where Pot's skewness is larger: up to about 100 events at S = 1."""
UNTESTED_ABOVE = 1.1
"""Without a simulation there is no p where it is larger: up to about 20 events at S = 1."""
QUICKLY_SIMULATED = 2_000
MOST_SIMULATED = 100_000
"""Numbers of events. Between them a simulation is slow, and runs only if there is no other p."""
EVENTS_AT_ONCE = 1 << 19
SCALES = 0.01, 1e6


@dataclass(frozen=True)
class Simulation:
    """What simulating the null needs, which only a finished series has."""

    weights: NDArray[Any]
    """The weights of the slots that hold events."""
    rng: np.random.Generator


class Potential:
    """The running sum over pairs of weight × weight × exp(−distance/reach)."""

    def __init__(self, reach: float) -> None:
        self.reach = reach
        self._state = np.zeros((1, 2))

    def add(self, distances: NDArray[Any], weights: NDArray[Any] | None = None) -> None:
        """Add events, each at its distance from the one before. Weights are 1 unless given."""
        if len(distances):
            _accumulate(_rows(distances / -self.reach), _rows(weights), self._state)

    def test(
        self,
        events: int,
        slots: int,
        unit: Literal["slots", "seconds", "periods"],
        slot: float = 1.0,
        powers: list[int] | None = None,
        simulation: Simulation | None = None,
    ) -> Bunching:
        """Test Pot. `slot` is a slot's length in `unit`; `powers` are as for `pot_null`."""
        null = pot_null(slots, self.reach, powers or [events] * 4)
        pot = float(self._state[0, 0])
        scale = self.reach * events / slots if events else math.nan
        found = Bunching(events, self.reach * slot, unit, scale, pot, null.mean, null.sd)
        if not null.sd:
            alike = "every order of the series gives the same Pot"
            return replace(found, reason="fewer than two events" if events < 2 else alike)
        z = (pot - null.mean) / null.sd
        found = replace(found, z=z, skewness=null.skewness)
        p = skewed_p(z, null.skewness)
        if null.skewness <= SIMULATE_ABOVE:
            return replace(found, p=p)
        approximable = null.skewness <= UNTESTED_ABOVE
        most = QUICKLY_SIMULATED if approximable else MOST_SIMULATED
        if simulation and len(simulation.weights) <= most:
            scores = (self._simulate(slots, simulation) - null.mean) / null.sd
            p, skewness = two_sided_p(z, scores, p), float(np.mean(scores**3))
            return replace(found, p=p, skewness=skewness, draws=len(scores))
        if approximable:
            return replace(found, p=p)
        return replace(found, reason="too few events for this range")

    def _simulate(self, slots: int, simulation: Simulation) -> NDArray[np.float64]:
        weights, rng = simulation.weights, simulation.rng
        events, weighted = len(weights), (weights != 1).any()
        states = np.zeros((draws_for(events), 2))
        for state in np.array_split(states, 1 + len(states) * events // EVENTS_AT_ONCE):
            distances = np.diff(random_slots(events, slots, len(state), rng), prepend=0)
            shuffled = rng.permuted(np.tile(weights, (len(state), 1)), axis=1) if weighted else None
            _accumulate(_rows(distances / -self.reach), _rows(shuffled), state)
        return states[:, 0]


def check_scale(scale: float) -> None:
    if not SCALES[0] <= scale <= SCALES[1]:
        raise InputError(f"S must lie between {SCALES[0]} and {SCALES[1]:,.0f}, not {scale}.")


def _rows(values: NDArray[Any] | None) -> NDArray[np.float64]:
    if values is None:
        return np.empty((0, 0))
    return np.ascontiguousarray(np.atleast_2d(values), np.float64)


@compiled
def _accumulate(
    exponents: NDArray[np.float64], weights: NDArray[np.float64], state: NDArray[np.float64]
) -> None:
    """Add events to each row of `state`: a series' Pot, and its events' decayed weights."""
    for row in range(len(exponents)):
        pot, field = state[row, 0], state[row, 1]
        for i in range(exponents.shape[1]):
            weight = weights[row, i] if len(weights) else 1.0
            field *= math.exp(exponents[row, i])
            pot += weight * field
            field += weight
        state[row, 0], state[row, 1] = pot, field
