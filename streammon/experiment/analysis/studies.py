"""Makes each plan's test on its sessions: the confirmatory result, and the exploratory ones."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case, Input
from streammon.batch.verdict import data_alarms
from streammon.experiment.analysis import departures
from streammon.experiment.analysis.design import Design
from streammon.experiment.analysis.outcomes import cautious_p, outcome_of, outcome_under
from streammon.experiment.analysis.results import Interim, Outcome, Planned
from streammon.experiment.analysis.sequential import interims
from streammon.experiment.analysis.sessions import PlannedSession, sessions_by_plan, without_copies
from streammon.experiment.primary_test import ShiftTest
from streammon.methods.registry import faults
from streammon.stats.combination import combine

OTHER_DEVICE = (
    "The control is another device, so it cannot show whether this is the target's own bias: see "
    "controls.matched_runs."
)


def planned_of(
    cases: Sequence[Case], inputs: Sequence[Input], analysis: AnalysisOptions
) -> tuple[Planned, ...]:
    """The result of each plan among the inputs."""
    return tuple(_planned(files, analysis) for files in sessions_by_plan(cases, inputs))


def _planned(files: list[PlannedSession], analysis: AnalysisOptions) -> Planned:
    sessions, note, seed = without_copies(files), files[0].note, analysis.seed
    design, test = note.plan, note.plan.test
    target = [run for session in sessions for run in session.of(None)]
    controls = {
        kind: outcome_of(design, runs, seed)
        for kind in ("matched", "device")
        if (runs := [run for session in sessions for run in session.of(kind)])
    }
    people: dict[str, list[Case]] = {}
    for run in target:
        people.setdefault(run.participant or str(run.file), []).append(run)
    by_participant = _corrected({who: outcome_of(design, own, seed) for who, own in people.items()})
    by_condition = {name: outcome_under(name, design, target, seed) for name in design.conditions}
    result = outcome_of(design, target, seed)
    cautious = _cautious_p(design, result, target, len(sessions))
    significant = result.p <= test.alpha and (cautious or 0) <= test.alpha
    by_session = None
    if isinstance(test, ShiftTest) and test.effect:
        in_order = ((session.found.path, session.of(None)) for session in sessions)
        by_session = () if result.reason else tuple(interims(design, in_order))
        result = _concluded(result, by_session)
        significant = result.conclusion in ("effect", "both")
    each = design.runs * len(design.conditions)
    unfinished = sum(len(own := s.of(None)) < each or _is_short(own[-1]) for s in sessions)
    planned = Planned(
        title=design.title,
        sha256=note.sha256,
        rehearsal=note.rehearsal,
        test=design.test_as_json(),
        result=result,
        cautious_p=cautious,
        significant=significant,
        sessions=len(sessions),
        planned_sessions=design.sessions,
        runs=len(target),
        planned_runs=each * len(sessions),
        aborted_runs=sum(map(_aborted, target)),
        stopped_early=bool(unfinished) or len(sessions) < design.sessions,
        departures=(),
        controls=controls,
        by_participant=by_participant,
        participants_C=combine([outcome.p for outcome in by_participant.values()]).C,
        by_condition=_corrected(by_condition),
        faulty_runs=sum(map(_faulty, target)),
        ranked=any(run.ranked for run in target),
        warnings=tuple(_warnings(design, controls, significant)),
        by_session=by_session,
    )
    found = (
        *departures.in_the_data(planned, unfinished, copies=len(files) - len(sessions)),
        *departures.in_the_analysis(test, sessions, analysis),
    )
    return replace(planned, departures=found)


def _cautious_p(
    design: Design, result: Outcome, target: Sequence[Case], sessions: int
) -> float | None:
    """The cautious p of a mean or a difference that lacks some of its trials."""
    planned_trials = sessions * design.condition_trials * (len(design.signs) or 2)
    if not isinstance(design.test, ShiftTest) or result.reason or result.trials >= planned_trials:
        return None
    return cautious_p(design.shift_in(target), sessions * design.session_weight, design.test.tails)


def _concluded(result: Outcome, by_session: Sequence[Interim]) -> Outcome:
    if not by_session:
        return replace(result, conclusion="go on")
    last = by_session[-1]
    e, interval = last.e_value, last.anytime_interval
    return replace(result, e_value=e, anytime_interval=interval, conclusion=last.conclusion)


def _warnings(design: Design, controls: Mapping[str, Outcome], significant: bool) -> Iterator[str]:
    yield from design.test.warnings(controlled=bool(controls))
    if significant and list(controls) == ["device"] and sum(design.signs.values()) != 0:
        yield OTHER_DEVICE


def _faulty(case: Case) -> bool:
    return bool(faults(case)) or any(alarm.kind == "health" for alarm in data_alarms(case))


def _is_short(case: Case) -> bool:
    return bool(case.run and (case.run.aborted or case.run.in_progress))


def _aborted(case: Case) -> bool:
    return bool(case.run and case.run.aborted)


def _corrected(outcomes: Mapping[str, Outcome]) -> dict[str, Outcome]:
    """The outcomes with Bonferroni's correction for their number."""
    tests = sum(not math.isnan(outcome.p) for outcome in outcomes.values())
    return {
        name: outcome if outcome.reason else replace(outcome, corrected_p=min(1, tests * outcome.p))
        for name, outcome in outcomes.items()
    }
