"""A plan's power, the smallest effect that it can see, and its duration."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from streammon import __version__
from streammon.batch.power.search import Question
from streammon.core.notation import counted
from streammon.experiment.analysis.design import Design
from streammon.experiment.event_plan import EventDesign, EventPlan, length_warnings
from streammon.experiment.plan import Plan
from streammon.experiment.plan_file import AnyPlanFile
from streammon.experiment.power.curves import PowerCurve, power_curve
from streammon.experiment.power.events import UNKNOWN_SECONDS, USUAL_PACE, event_curve, length_of
from streammon.experiment.power.stopping import Endings
from streammon.experiment.primary_test import ShiftTest
from streammon.stats.ranking import stream_of
from streammon_drivers.errors import InputError
from streammon_drivers.units import format_duration

TABLE_EFFECTS = (0, 0.5, 1, 1.5)
"""The table's rows, as multiples of the smallest detectable effect."""


@dataclass(frozen=True)
class Duration:
    """Of one session's events, or of all its runs without any wait for the participant."""

    trials: int
    pauses: float
    """The seconds of its countdowns and rests."""
    seconds: float
    """NaN without a pace, when the source's own rate decides."""


@dataclass(frozen=True, kw_only=True)
class PlanPower:
    """Field names are the JSON keys."""

    schema: int = 1
    version: str = __version__
    title: str
    sha256: str
    test: Mapping[str, Any]
    trial_bits: int
    sessions: int
    effect: float | None
    """The size asked about, or else the plan's own."""
    power: float | None
    wanted_power: float
    smallest_detectable: float
    """The effect that has `wanted_power`. NaN if none has."""
    points: tuple[Endings, ...]
    session: Duration
    study_seconds: float
    warnings: tuple[str, ...]
    events: int | None = None
    """The tested events of a session, in a plan of events."""


@dataclass(frozen=True)
class _Basis:
    """What the answer takes from a plan of either sort."""

    curve: PowerCurve
    test: Mapping[str, Any]
    session: Duration
    assumptions: tuple[str, ...] = ()
    events: int | None = None


def plan_power(written: AnyPlanFile, size: float | None, question: Question) -> PlanPower:
    plan, test = written.plan, written.plan.test
    basis = _of_runs(plan, question) if isinstance(plan, Plan) else _of_events(plan, question)
    curve, session = basis.curve, basis.session
    if size is not None and not 0 <= size <= curve.largest:
        raise InputError(f"For this plan, --size lies from 0 to {curve.largest:g}; not {size:g}.")
    named = [test.effect, test.smallest_effect] if isinstance(test, ShiftTest) else [None]
    effect = named[0] if size is None else size
    smallest = _smallest_detectable(curve, question.power)
    scale = curve.largest if math.isnan(smallest) else smallest
    sizes = {min(curve.largest, float(f"{scale * multiple:.3g}")) for multiple in TABLE_EFFECTS}
    asked = {each for each in (effect, *named) if each is not None}
    sizes = {each for each in sizes if not any(math.isclose(each, a, rel_tol=0.1) for a in asked)}
    points = {each: curve.at(each) for each in sorted(sizes | asked)}
    return PlanPower(
        title=plan.title,
        sha256=written.sha256,
        test=basis.test,
        trial_bits=plan.trial_bits,
        sessions=plan.sessions,
        effect=effect,
        power=None if effect is None else points[effect].power,
        wanted_power=question.power,
        smallest_detectable=smallest,
        points=tuple(points.values()),
        session=session,
        study_seconds=plan.sessions * session.seconds,
        warnings=(*basis.assumptions, *plan.warnings),
        events=basis.events,
    )


def _smallest_detectable(curve: PowerCurve, power: float) -> float:
    """By bisection of the logarithm, to three digits."""
    low, high = 1e-9, curve.largest
    if curve.at(high).power < power:
        return math.nan
    while high / low > 1.0005:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if curve.at(middle).power < power else (low, middle)
    return float(f"{high:.3g}")


def _of_runs(plan: Plan, question: Question) -> _Basis:
    if question.length:
        raise InputError("--trials does not apply to a plan of runs: leave it out.")
    design = Design.model_validate(plan.model_dump())
    curve = power_curve(design, plan.trial_bits, stream_of(question.seed, "the power of a plan"))
    runs = plan.all_runs + plan.practice_runs
    trials = plan.all_runs * plan.trials + plan.practice_runs * plan.practice_trials
    pauses = runs * plan.countdown + (runs - 1) * plan.rest
    session = Duration(trials, pauses, pauses + trials / (plan.pace or math.nan))
    return _Basis(curve, design.test_as_json(), session)


def _of_events(plan: EventPlan, question: Question) -> _Basis:
    design, pace = (
        EventDesign.model_validate(plan.model_dump(by_alias=True)),
        plan.pace or USUAL_PACE,
    )
    known = [length_of(event, pace) for event in plan.events if event.name in design.signs]
    assumed = question.length or UNKNOWN_SECONDS * pace
    trials = [length or assumed for length in known]
    assumptions = list(length_warnings(plan.test.kind, trials))
    if unknown := known.count(None):
        assumptions.append(
            f"The plan does not tell the length of {counted(unknown, 'event')}. Each is taken as "
            f"{assumed:,.0f} trials, or {format_duration(assumed / pace)}: set that with --trials."
        )
    elif question.length:
        raise InputError("The plan tells the length of every event: leave out --trials.")
    if not plan.pace:
        assumptions.append("The plan has no pace, so one trial a second is assumed.")
    session = Duration(round(sum(trials)), 0.0, sum(trials) / pace)
    curve = event_curve(design, trials, pace)
    return _Basis(curve, design.test_as_json(), session, tuple(assumptions), len(trials))
