"""The effects that can be planned for. Each simulates series, and tests them as `analyze` does."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from streammon.stats.bunching import slot_bunching
from streammon.stats.gaps import binary_gaps
from streammon.stats.intermittency import hole_and_spike, value_intermittency
from streammon.stats.intermittency.values import MIN_VALUES
from streammon.stats.moments import mean_test
from streammon.stats.null import Null
from streammon_drivers.errors import InputError
from streammon_drivers.readings import DEFAULT_TRIAL_BITS
from streammon_drivers.simulation import Faults, TrialModel

LONGEST_SERIES = 1_000_000
"""The longest series that is simulated value by value."""
MOST_BITS = 10**15
"""The most bits whose sum is exact in floating point."""


@dataclass(frozen=True)
class Effect(ABC):
    size: float

    name: ClassVar[str]
    test: ClassVar[str]
    """The name of the test that looks for it, as in a case's `tests`."""
    tests: ClassVar[int]
    """How many tests the overall p of such a series allows for."""
    unit: ClassVar[str] = "trial"
    growth: ClassVar[float] = 0.5
    """The test's z grows about as this power of the length."""
    shortest: ClassVar[int]

    @property
    def longest(self) -> int:
        return LONGEST_SERIES

    @property
    def length_limit(self) -> str:
        return "the most that can be simulated"

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def detected(self, length: int, alpha: float, rng: np.random.Generator) -> bool:
        """Whether one simulated series has p ≤ alpha. One that cannot be tested has not."""

    @abstractmethod
    def cost(self, length: int, alpha: float) -> float:
        """Rough CPU seconds of `detected`. Measuring them would make results unrepeatable."""


@dataclass(frozen=True)
class BiasEffect(Effect):
    size: float = 0.501
    """The probability of a one."""
    trial_bits: int = DEFAULT_TRIAL_BITS

    name, test, tests, shortest = "bias", "mean", 32, 1

    def __post_init__(self) -> None:
        Null(self.trial_bits)
        _require(0 <= self.size <= 1, "the probability of a one, such as 0.501", self)

    @property
    def longest(self) -> int:
        return MOST_BITS // self.trial_bits

    @property
    def description(self) -> str:
        trials = (
            "" if self.trial_bits == DEFAULT_TRIAL_BITS else f" in {self.trial_bits}-bit trials"
        )
        return f"a bit probability of {self.size:.15g}{trials}"

    def detected(self, length: int, alpha: float, rng: np.random.Generator) -> bool:
        """Draw only the sum of the trials, since the test sees nothing else."""
        ones = int(rng.binomial(length * self.trial_bits, self.size))
        return mean_test(ones, length, Null(self.trial_bits)).p <= alpha

    def cost(self, length: int, alpha: float) -> float:
        return 2e-5


@dataclass(frozen=True)
class Bunching(Effect):
    size: float = 0.1
    """The chance that a trial is an event, or none, just because a recent one was."""
    trial_bits: int = DEFAULT_TRIAL_BITS

    name, test, tests, shortest = "bunching", "bunching", 32, 100

    def __post_init__(self) -> None:
        Null(self.trial_bits)
        _require(
            0 <= self.size < 1, "a fraction of the trials from 0 to below 1, such as 0.1", self
        )

    @property
    def description(self) -> str:
        return f"bunching in which {_percent(self.size)} of the trials take after a recent one"

    def detected(self, length: int, alpha: float, rng: np.random.Generator) -> bool:
        trials = TrialModel(rng, self.trial_bits, Faults(bunching=self.size)).take(length)
        return slot_bunching(trials >= Null(self.trial_bits).event_cutoff, rng).p <= alpha

    def cost(self, length: int, alpha: float) -> float:
        return 6e-3 + 1e-7 * length


@dataclass(frozen=True)
class Drift(Effect):
    """De's win rate a + b(i − c), with a = ½ and c the middle game."""

    size: float = 0.001
    """De's b: what each game adds to the win rate."""

    name, test, tests = "drift", "gaps", 4
    unit, growth, shortest = "game", 1.5, 10

    def __post_init__(self) -> None:
        _require(abs(self.size) <= 0.1, "a change per game from -0.1 to 0.1, such as 0.001", self)

    @property
    def longest(self) -> int:
        return 1 + math.floor(1 / max(abs(self.size), 1 / (LONGEST_SERIES - 1)))

    @property
    def length_limit(self) -> str:
        if self.longest >= LONGEST_SERIES:
            return super().length_limit
        return "beyond which the win rate would pass 0 and 1"

    @property
    def description(self) -> str:
        return f"a win rate that drifts by {self.size:g} a game"

    def wins(self, length: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        return rng.random(length) < 0.5 + self.size * (np.arange(length) - (length - 1) / 2)

    def detected(self, length: int, alpha: float, rng: np.random.Generator) -> bool:
        return binary_gaps(self.wins(length, rng), rng).p <= alpha

    def cost(self, length: int, alpha: float) -> float:
        return 2e-2 if length < 130 else 3e-3 + 5e-8 * length


@dataclass(frozen=True)
class Holes(Effect):
    """Peterson's model: normal values move out of a hole into a spike just below it."""

    size: float = 0.1
    """The share of the hole's values that move. The paper's is 1."""
    at: float = 0.2
    hole: float = 0.64
    spike: float = 0.08
    """Where the hole starts, and both widths, in standard deviations."""

    name, test, tests = "holes", "intermittency", 9
    unit, growth, shortest = "value", 1, MIN_VALUES

    def __post_init__(self) -> None:
        _require(0 <= self.size <= 1, "the fraction of the values that move, such as 0.1", self)
        if not (abs(self.at) <= 10 and 0 < self.hole <= 10 and 0 < self.spike <= 10):
            raise InputError(
                "--at, --hole and --spike are in standard deviations: --at from -10 to 10, and "
                "both widths above 0 and up to 10."
            )

    @property
    def description(self) -> str:
        return (
            f"{_percent(self.size)} of the normal values from {self.at:g} to "
            f"{self.at + self.hole:g} moved into a spike {self.spike:g} wide"
        )

    def values(self, length: int, rng: np.random.Generator) -> NDArray[np.float64]:
        return hole_and_spike(length, rng, self.at, self.hole, self.spike, self.size)

    def detected(self, length: int, alpha: float, rng: np.random.Generator) -> bool:
        return value_intermittency(self.values(length, rng), rng, level=alpha).p <= alpha

    def cost(self, length: int, alpha: float) -> float:
        return min(0.8, 0.011 / alpha) + 1.5e-7 * length


EFFECTS: dict[str, type[Effect]] = {
    effect.name: effect for effect in (BiasEffect, Bunching, Drift, Holes)
}


def _require(valid: bool, meaning: str, effect: Effect) -> None:
    if not valid:
        raise InputError(f"For {effect.name}, --size is {meaning}; not {effect.size:g}.")


def _percent(share: float) -> str:
    return f"{100 * share:g}%"
