"""Which lengths to simulate, and how many series of each, within a fixed amount of work."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from streammon import __version__
from streammon.batch.power.curve import MeasuredPower, length_for_power
from streammon.batch.power.effects import Effect
from streammon.stats.ranking import stream_of
from streammon_drivers.errors import InputError

SECONDS = 20
"""The work allowed for one answer, as `Effect.cost` counts it."""
STEP_SHARE, LOOK_SHARE, TABLE_SHARE = 0.015, 0.15, 0.7
"""The shares of that work for each step of the bracket, the closer look, and the table."""
FEWEST_SERIES, MOST_SERIES, MAX_SERIES = 4, 10_000, 1_000_000
TABLE_SIGNALS = (0.7, 0.85, 1, 1.15, 1.3)
"""The table's rows, as multiples of the signal that is needed."""

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Question:
    power: float = 0.8
    alpha: float = 0.05
    length: int | None = None
    """Asks for the power at this length, not for the length with that power."""
    series: int | None = None
    """The series simulated for each row of the table; as many as fit the time unless told."""
    seed: int = 0

    def __post_init__(self) -> None:
        if not 1e-12 <= self.alpha <= 0.2:
            raise InputError(f"--alpha must lie from 1e-12 to 0.2, not {self.alpha:g}.")
        if not 0.5 <= self.power <= 0.99:
            raise InputError(f"--power must lie from 0.5 to 0.99, not {self.power:g}.")
        if self.series is not None and not FEWEST_SERIES <= self.series <= MAX_SERIES:
            raise InputError(
                f"--series must lie from {FEWEST_SERIES} to {MAX_SERIES:,}, not {self.series:,}."
            )


@dataclass(frozen=True)
class NeededLength:
    length: int
    interval: tuple[int, int]
    """The 95% confidence interval, for the simulation's error alone."""


@dataclass(frozen=True, kw_only=True)
class PowerAnalysis:
    schema: int = 1
    version: str = __version__
    name: str
    effect: Effect
    test: str
    unit: str
    question: Question
    needed: NeededLength | None
    """None where a length was given, or the effect is out of reach."""
    out_of_reach: bool
    points: tuple[MeasuredPower, ...]


def analyze_power(
    effect: Effect, question: Question, progress: Progress = lambda stage, share: None
) -> PowerAnalysis:
    search, needed = _Search(effect, question, progress), None
    if question.length is not None:
        if not effect.shortest <= question.length <= effect.longest:
            raise InputError(
                f"For {effect.description}, --trials must lie from {effect.shortest:,} to "
                f"{effect.longest:,}, not {question.length:,}."
            )
        points = search.table([question.length], 1)
    else:
        needed, points = search.needed()
    return PowerAnalysis(
        name=effect.name,
        effect=effect,
        test=effect.test,
        unit=effect.unit,
        question=question,
        needed=needed,
        out_of_reach=question.length is None and needed is None,
        points=tuple(points),
    )


class _Search:
    def __init__(self, effect: Effect, question: Question, progress: Progress) -> None:
        self._effect, self._question, self._progress = effect, question, progress
        self._rng = stream_of(question.seed, f"power against {effect.name}")

    def needed(self) -> tuple[NeededLength | None, list[MeasuredPower]]:
        """Bracket the length, look closer, and fit the answer to a table around it."""
        effect, steps = self._effect, self._bracket()
        guess = self._length_for_power(steps[-2:], steps[-1].length)[1]
        look = self._measure(self._rounded(guess), LOOK_SHARE, "Looking closer")
        guess = self._rounded(self._length_for_power([*steps[-2:], look], guess)[1])
        lengths = {self._rounded(guess * signal ** (1 / effect.growth)) for signal in TABLE_SIGNALS}
        points = self.table(sorted(lengths), TABLE_SHARE)
        if points[0].length == effect.shortest and points[0].power >= self._question.power:
            return NeededLength(effect.shortest, (effect.shortest, effect.shortest)), points
        if points[-1].length == effect.longest and points[-1].power < self._question.power:
            return None, points
        low, estimate, high = self._length_for_power([*points, look], guess)
        return NeededLength(
            self._rounded(estimate, 3), (self._rounded(low, 3, math.floor), self._rounded(high, 3))
        ), points

    def table(self, lengths: Sequence[int], share: float) -> list[MeasuredPower]:
        return [
            self._measure(length, share / len(lengths), "Simulating", self._question.series)
            for length in lengths
        ]

    def _bracket(self) -> list[MeasuredPower]:
        """Double the signal until the power is reached, or the longest series."""
        effect, steps = self._effect, []
        length = effect.shortest
        while True:
            steps.append(self._measure(length, STEP_SHARE, "Searching", most=400))
            if steps[-1].power >= self._question.power or length == effect.longest:
                return steps
            length = self._rounded(length * 2 ** (1 / effect.growth))

    def _measure(
        self,
        length: int,
        share: float,
        stage: str,
        series: int | None = None,
        most: int = MOST_SERIES,
    ) -> MeasuredPower:
        effect, alpha, rejected = self._effect, self._question.alpha, 0
        affordable = int(share * SECONDS / effect.cost(length, alpha))
        series = series or min(most, max(FEWEST_SERIES, affordable))
        stage = f"{stage}: {length:,} {effect.unit}s"
        for done in range(series):
            self._progress(stage, done / series)
            rejected += effect.detected(length, alpha, self._rng)
        return MeasuredPower.of(length, series, rejected)

    def _length_for_power(
        self, points: Sequence[MeasuredPower], guess: float
    ) -> tuple[float, float, float]:
        question = self._question
        return length_for_power(points, guess, self._effect.growth, question.power, question.alpha)

    def _rounded(
        self, length: float, digits: int = 2, rounding: Callable[[float], int] = math.ceil
    ) -> int:
        """A round length that can be simulated."""
        step: int = 10 ** max(0, math.floor(math.log10(length)) + 1 - digits)
        return min(self._effect.longest, max(self._effect.shortest, rounding(length / step) * step))
