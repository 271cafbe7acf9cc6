"""The three kinds of primary test, each on any set of runs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from streammon.batch.results import Case
from streammon.experiment.analysis.results import Outcome
from streammon.experiment.primary_test import BunchingTest, DifferenceTest, PatternTest, PrimaryTest
from streammon.methods.patterns import TestedFamily
from streammon.stats.bunching import combine_bunching
from streammon.stats.combination import combine
from streammon.stats.moments import Z_95
from streammon.stats.normal import two_sided_p

LEAST_VARIANCE = 25
"""Of a sum of trials, for the normal law: that of 100 fair bits."""


def outcome_of(test: PrimaryTest, runs: Sequence[Case]) -> Outcome:
    runs = [run for run in runs if not test.conditions or condition_of(run) in test.conditions]
    match test:
        case DifferenceTest():
            return _difference(test, runs)
        case BunchingTest():
            return _bunching(test, runs)
        case PatternTest():
            return _patterns(test, runs)


def outcome_within(test: PrimaryTest, runs: Sequence[Case]) -> Outcome:
    """Of runs that share a condition, where there is no difference to take."""
    if not isinstance(test, DifferenceTest):
        return outcome_of(test.model_copy(update={"conditions": []}), runs)
    trials, deviation, variance = _sums(runs)
    return _estimated(runs, deviation, variance, trials, tails=2)


def cautious_p(test: DifferenceTest, runs: Sequence[Case], planned_trials: int) -> float:
    """Of the difference in sums, on the scale of the `planned_trials` under each condition.

    Stopping while ahead shifts a mean, but not the expectation of a sum. A bias does shift this.
    """
    (highs, high, high_variance), (lows, low, low_variance) = _sides(test, runs)
    variance = (high_variance + low_variance) / (highs + lows) * 2 * planned_trials
    return _estimated(runs, high - low, variance, 1, test.tails).p


def condition_of(run: Case) -> str | None:
    return run.run.condition if run.run else None


def _difference(test: DifferenceTest, runs: Sequence[Case]) -> Outcome:
    """Means are compared within each session, so that its device's bias cancels exactly.

    The sessions' differences are then averaged, each weighted by its precision.
    """
    sessions: dict[object, list[Case]] = {}
    for run in runs:
        sessions.setdefault(run.file, []).append(run)
    total = variance = weights = 0.0
    compared: list[Case] = []
    for own in sessions.values():
        (highs, high, high_variance), (lows, low, low_variance) = _sides(test, own)
        if highs and lows:
            weight = highs * lows / (highs + lows)
            total += weight * (high / highs - low / lows)
            variance += weight**2 * (high_variance / highs**2 + low_variance / lows**2)
            weights += weight
            compared += own
    if not compared:
        return _untested(runs, f"no session has trials under both {test.high} and {test.low}")
    return _estimated(compared, total, variance, weights, test.tails)


def _bunching(test: BunchingTest, runs: Sequence[Case]) -> Outcome:
    tested = [run for run in runs if run.bunching and not math.isnan(run.bunching.z)]
    total = combine_bunching(run.bunching for run in tested if run.bunching)
    if math.isnan(total.p):
        return _untested(runs, "the runs hold too few events")
    return replace(_sized(tested), z=total.z, p=_sided(total.p, total.z, test.tails))


def _patterns(test: PatternTest, runs: Sequence[Case]) -> Outcome:
    p = {
        run: family.p[test.statistic]
        for run in runs
        if isinstance(family := (run.patterns or {}).get(test.family), TestedFamily)
        and not math.isnan(family.p[test.statistic])
    }
    if len(p) < test.m:
        return _untested(runs, f"C_{test.m} needs {test.m} runs that are long enough to test")
    return replace(_sized(list(p)), p=combine(list(p.values())).C[test.m - 1])


def _sides(test: DifferenceTest, runs: Sequence[Case]) -> list[tuple[int, float, float]]:
    return [_sums(run for run in runs if condition_of(run) == name) for name in test.conditions]


def _sums(runs: Iterable[Case]) -> tuple[int, float, float]:
    """The trials, their deviation from chance, and its variance under the null."""
    sums = [(r.trials, r.deviation or 0.0, r.null.variance) for r in runs if r.trials and r.null]
    return (
        sum(trials for trials, _, _ in sums),
        math.fsum(deviation for _, deviation, _ in sums),
        math.fsum(trials * variance for trials, _, variance in sums),
    )


def _estimated(
    runs: Sequence[Case], total: float, variance: float, weight: float, tails: int
) -> Outcome:
    if variance < LEAST_VARIANCE:
        return _untested(runs, "there are too few trials")
    value, sd = total / weight, math.sqrt(variance) / weight
    z = value / sd
    p = _sided(two_sided_p(z), z, tails)
    interval = value - Z_95 * sd, value + Z_95 * sd
    return replace(_sized(runs), value=value, interval=interval, z=z, p=p)


def _sided(two_sided: float, z: float, tails: int) -> float:
    if tails == 2:
        return two_sided
    return two_sided / 2 if z > 0 else 1 - two_sided / 2


def _sized(runs: Sequence[Case]) -> Outcome:
    return Outcome(len(runs), sum(run.trials or 0 for run in runs))


def _untested(runs: Sequence[Case], reason: str) -> Outcome:
    return replace(_sized(runs), reason=reason)
