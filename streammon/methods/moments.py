"""The mean, variance and lag-1 correlation of trials. The monitor keeps their sums itself."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from streammon.methods.method import Finding, Method, Tested
from streammon.stats.moments import Z_95, Estimate

TITLE = "Effect sizes"


@dataclass(frozen=True)
class EffectSize:
    """The shift of the mean in standard deviations of one trial. All trials weigh alike."""

    value: float
    interval: tuple[float, float]
    z: float


def effect_size(cases: Iterable[Tested]) -> EffectSize | None:
    scored = [(mean.z, c.trials) for c in cases if (mean := c.result_of("mean")) and c.trials]
    if not scored:
        return None
    root = math.sqrt(sum(trials for _, trials in scored))
    z = math.fsum(z * math.sqrt(trials) for z, trials in scored) / root
    return EffectSize(z / root, ((z - Z_95) / root, (z + Z_95) / root), z)


def mean_shift(cases: Iterable[Tested]) -> Finding | None:
    """The row for the effect size of these cases' trials together."""
    if not (size := effect_size(cases)):
        return None
    return Finding("effect size", "shift of the mean", size.value, size.interval, 0, size.z)


class Mean(Method[Estimate]):
    key, title, place = "mean", TITLE, 10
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

    def rows(self, result: Estimate, case: Tested) -> Iterator[Finding]:
        yield _row(self.key, "variance", result, case.null.variance if case.null else 1.0)

    def p_values(self, result: Estimate, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p


class Correlation(Method[Estimate]):
    key, title, place = "correlation", TITLE, 12

    def rows(self, result: Estimate, case: Tested) -> Iterator[Finding]:
        yield _row(self.key, "at lag 1", result, 0.0)

    def p_values(self, result: Estimate, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p


def _row(test: str, quantity: str, result: Estimate, expected: float) -> Finding:
    return Finding(test, quantity, result.value, result.interval, expected, result.z, result.p)
