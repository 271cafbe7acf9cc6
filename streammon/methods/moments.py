"""The mean, variance and lag-1 correlation of trials. The monitor keeps their sums itself."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

from streammon.methods.method import Finding, Method, Tested
from streammon.stats.moments import Z_95, Estimate
from streammon.stats.normal_scores import sum_variance

TITLE = "Effect sizes"


@dataclass(frozen=True)
class EffectSize:
    """The shift of the mean in standard deviations of one trial. All trials weigh alike."""

    value: float
    interval: tuple[float, float]
    z: float

    @classmethod
    def of(cls, deviation: float, variance: float) -> Self:
        """From a sum whose variance is also the expectation that a shift of 1 would give it."""
        root = math.sqrt(variance)
        z = deviation / root
        return cls(z / root, ((z - Z_95) / root, (z + Z_95) / root), z)


@dataclass(frozen=True)
class NormalScores:
    """A ranked run's part in the joint ranking of its session's runs."""

    pool: str
    """Names the runs that were ranked together."""
    pool_trials: int
    sum: float


def mean_scores(cases: Iterable[Tested]) -> list[tuple[float, float]]:
    """Independent z for the mean of these cases, each with its weight in trials.

    Runs that were ranked together give one z, against the rest of their pool; all of them, none.
    """
    scores: list[tuple[float, float]] = []
    pools: dict[tuple[str, int], list[tuple[float, int]]] = {}
    for case in cases:
        if part := case.result_of("normal_scores"):
            pools.setdefault((part.pool, part.pool_trials), []).append((part.sum, case.trials or 0))
        elif (mean := case.result_of("mean")) and not math.isnan(mean.z):
            scores.append((mean.z, case.trials or 0))
    for (_, of), parts in pools.items():
        if variance := sum_variance(sum(trials for _, trials in parts), of):
            scores.append((sum(total for total, _ in parts) / math.sqrt(variance), variance))
    return scores


def effect_size(cases: Iterable[Tested]) -> EffectSize | None:
    scores = mean_scores(cases)
    if not (trials := sum(weight for _, weight in scores)):
        return None
    return EffectSize.of(math.fsum(z * math.sqrt(weight) for z, weight in scores), trials)


def mean_shift(cases: Iterable[Tested]) -> Finding | None:
    """The row for the effect size of these cases' trials together."""
    if not (size := effect_size(cases)):
        return None
    return Finding("effect size", "shift of the mean", size.value, size.interval, 0, size.z)


class Mean(Method[Estimate]):
    key, title, place = "mean", TITLE, 10
    described = "the mean"
    more_keys = ("normal_scores",)
    note = "The effect size is the shift of the mean, in standard deviations of one trial."

    def rows(self, result: Estimate, case: Tested) -> Iterator[Finding]:
        yield _row(
            self.key,
            "mean trial" if case.null else "mean score",
            result,
            case.null.mean if case.null else 0.0,
        )
        if shift := mean_shift([case]):
            yield Finding(shift.test, shift.quantity, shift.value, shift.interval, 0)

    def p_values(self, result: Estimate, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p


class Variance(Method[Estimate]):
    key, title, place = "variance", TITLE, 11
    described = "the variance"

    def rows(self, result: Estimate, case: Tested) -> Iterator[Finding]:
        yield _row(self.key, "variance", result, case.null.variance if case.null else 1.0)

    def p_values(self, result: Estimate, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p


class Correlation(Method[Estimate]):
    key, title, place = "correlation", TITLE, 12
    described = "the lag-1 correlation"

    def rows(self, result: Estimate, case: Tested) -> Iterator[Finding]:
        yield _row(self.key, "at lag 1", result, 0.0)

    def p_values(self, result: Estimate, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p


def _row(test: str, quantity: str, result: Estimate, expected: float) -> Finding:
    return Finding(test, quantity, result.value, result.interval, expected, result.z, result.p)
