"""Each kind of planned test, made on any set of runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from streammon.batch.results import Case
from streammon.batch.verdict import data_alarms
from streammon.experiment.analysis.design import Design
from streammon.experiment.analysis.results import Outcome
from streammon.experiment.analysis.shifts import (
    Shift,
    against_chance,
    condition_of,
    difference,
    session_of,
)
from streammon.experiment.primary_test import (
    NO_CHANCE_LEVEL,
    BunchingTest,
    DifferenceTest,
    MeanTest,
    PatternTest,
    ShiftTest,
)
from streammon.methods.bunching import strung_together
from streammon.methods.moments import EffectSize
from streammon.methods.patterns import tested_families
from streammon.methods.registry import faults
from streammon.stats.bunching import Bunching, combine_bunching
from streammon.stats.combination import combine
from streammon.stats.normal import two_sided_p
from streammon.stats.normal_scores import MIN_VARYING

LEAST_VARIANCE = 25
"""The least variance at which a sum of trials counts as normal: that of 100 fair bits."""

AnyOutcome = TypeVar("AnyOutcome", bound=Outcome)


def outcome_of(design: Design, runs: Sequence[Case], seed: int) -> Outcome:
    """The plan's test on those of the runs that it names."""
    test = design.test
    named = design.signs or test.conditions
    runs = [run for run in runs if not named or condition_of(run) in named]
    match test:
        case MeanTest() if any(run.ranked for run in runs):
            return _untested(runs, _why_no_chance_level(runs))
        case MeanTest():
            return _estimated(design.shift_in(runs), runs, test.tails, "there are no trials")
        case DifferenceTest():
            unmatched = f"no session has trials under both {test.high} and {test.low}"
            return _estimated(design.shift_in(runs), runs, test.tails, unmatched)
        case BunchingTest():
            return _bunching(test, runs, seed)
        case PatternTest():
            return _patterns(test, runs)


def outcome_under(condition: str, design: Design, runs: Sequence[Case], seed: int) -> Outcome:
    """The test on one condition. A shift is from chance, or for ranked runs from all the others."""
    own = [run for run in runs if condition_of(run) == condition]
    if not isinstance(design.test, ShiftTest):
        test = design.test.model_copy(update={"conditions": []})
        return outcome_of(design.model_copy(update={"test": test}), own, seed)
    if not any(run.ranked for run in runs):
        return _estimated(against_chance(own, {condition: 1}), own, 2, "there are no trials")
    others = design.conditions.keys() - {condition}
    shift = difference(runs, condition, others, design.condition_trials)
    outcome = _estimated(shift, own, 2, "no session has trials under it and another condition")
    return replace(outcome, runs=len(own), trials=_sized(own).trials)


def cautious_p(shift: Shift, planned_weight: float, tails: int) -> float:
    """The p of the summed deviations, on the scale of the planned trials.

    Stopping while ahead shifts a mean, but not the expectation of a sum. A bias does shift this.
    """
    z = shift.cautious_deviation / math.sqrt(planned_weight)
    return _sided(two_sided_p(z), z, tails)


def corrected(outcomes: Mapping[str, AnyOutcome]) -> dict[str, AnyOutcome]:
    """The outcomes with Bonferroni's correction for their number."""
    tests = sum(not math.isnan(outcome.p) for outcome in outcomes.values())
    return {
        name: outcome if outcome.reason else replace(outcome, corrected_p=min(1, tests * outcome.p))
        for name, outcome in outcomes.items()
    }


def is_faulty(case: Case) -> bool:
    return bool(faults(case)) or any(alarm.kind == "health" for alarm in data_alarms(case))


def _estimated(shift: Shift, runs: Sequence[Case], tails: int, if_empty: str) -> Outcome:
    if not shift.trials:
        return _untested(runs, if_empty)
    if shift.varying < MIN_VARYING:
        return _untested(runs, f"fewer than {MIN_VARYING} values differ from the commonest one")
    variance = next(run.null.variance for run in runs if run.null)
    if shift.weight * variance < LEAST_VARIANCE:
        return _untested(runs, "there are too few trials")
    size, sd = EffectSize.of(shift.deviation, shift.weight), math.sqrt(variance)
    interval = sd * size.interval[0], sd * size.interval[1]
    p = _sided(two_sided_p(size.z), size.z, tails)
    return Outcome(shift.runs, shift.trials, sd * size.value, interval, size.z, p, effect_size=size)


def _why_no_chance_level(runs: Sequence[Case]) -> str:
    if any(run.counter for run in runs):
        return NO_CHANCE_LEVEL
    if any(run.kind == "events" for run in runs):
        return "the chance of an event is not known: give it with --p"
    if any(run.kind == "values" for run in runs):
        return 'measured values have no known chance level: test kind = "difference"'
    return "ranked trials have no known chance level: leave out --null steady"


def _bunching(test: BunchingTest, runs: Sequence[Case], seed: int) -> Outcome:
    units: dict[object, list[Case]] = {}
    for run in runs:
        # A counter's rate differs between sessions, which would look like bunching.
        session = session_of(run) if run.counter else run.null
        units.setdefault(session if test.strung_together else run, []).append(run)
    found = [(_bunching_in(unit, test.scale, seed), unit) for unit in units.values()]
    tested = [(result, unit) for result, unit in found if result and not math.isnan(result.z)]
    total = combine_bunching(result for result, _ in tested)
    if math.isnan(total.p):
        return _untested(runs, "the runs hold too few events")
    size = _sized([run for _, unit in tested for run in unit])
    return replace(size, z=total.z, p=_sided(total.p, total.z, test.tails))


def _bunching_in(runs: Sequence[Case], scale: float, seed: int) -> Bunching | None:
    first = runs[0].bunching
    if len(runs) == 1 and first and math.isclose(first.scale, scale):
        return first
    return strung_together([run.whole_series for run in runs if run.whole_series], scale, seed)


def _patterns(test: PatternTest, runs: Sequence[Case]) -> Outcome:
    p = {
        run: family.p[test.statistic]
        for run in runs
        if (family := tested_families(run.patterns).get(test.family))
        and not math.isnan(family.p[test.statistic])
    }
    if len(p) < test.m:
        return _untested(runs, f"C_{test.m} needs {test.m} runs that are long enough to test")
    return replace(_sized(list(p)), p=combine(list(p.values())).C[test.m - 1])


def _sided(two_sided: float, z: float, tails: int) -> float:
    if tails == 2:
        return two_sided
    return two_sided / 2 if z > 0 else 1 - two_sided / 2


def _sized(runs: Sequence[Case]) -> Outcome:
    return Outcome(len(runs), sum(run.trials or 0 for run in runs))


def _untested(runs: Sequence[Case], reason: str) -> Outcome:
    return replace(_sized(runs), reason=reason)
