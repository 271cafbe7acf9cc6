"""Makes each plan's test on its sessions: the confirmatory result, and the exploratory ones."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case, Input
from streammon.experiment.analysis import departures, labelled
from streammon.experiment.analysis.design import Design
from streammon.experiment.analysis.events import planned_events
from streammon.experiment.analysis.outcomes import (
    cautious_p,
    corrected,
    is_faulty,
    outcome_of,
    outcome_under,
)
from streammon.experiment.analysis.results import Interim, Outcome, Planned
from streammon.experiment.analysis.sequential import interims
from streammon.experiment.analysis.sessions import (
    PlannedSession,
    RecordedPlan,
    files_under,
    sessions_by_plan,
    without_copies,
)
from streammon.experiment.plan_file import AnyPlanFile
from streammon.experiment.primary_test import ShiftTest
from streammon.stats.combination import combine
from streammon_drivers.errors import InputError

NOT_RECORDED = "the plan was not recorded before the data"
OTHER_DEVICE = (
    "The control is another device, so it cannot show whether this is the target's own bias: see "
    "controls.matched_runs."
)


def planned_of(
    cases: Sequence[Case],
    inputs: Sequence[Input],
    analysis: AnalysisOptions,
    given: AnyPlanFile | None = None,
) -> tuple[Planned, ...]:
    """The result of the `given` plan, then that of each other plan that the sessions recorded."""
    results = [_of_recorded(files, analysis) for files in sessions_by_plan(cases, inputs)]
    if given is None:
        return tuple(results)
    hashes = {f.plans[0].get("sha256") if f.plans else None for f in inputs if not f.error}
    if hashes != {given.sha256}:
        return _of_given(given, cases, inputs, analysis), *results
    if errors := [planned.error for planned in results if planned.error]:
        raise InputError(errors[0])
    return tuple(results)


def _of_recorded(files: Sequence[PlannedSession], analysis: AnalysisOptions) -> Planned:
    sessions, design = without_copies(files), files[0].note.plan
    planned, unfinished = _blank(files[0].note, len(sessions), recorded_first=True), 0
    if isinstance(design, Design):
        planned = _of_runs(planned, design, sessions, analysis.seed)
        unfinished = sum(_is_unfinished(design, session) for session in sessions)
        planned = replace(planned, stopped_early=planned.stopped_early or bool(unfinished))
    else:
        try:
            planned = planned_events(planned, design, sessions, analysis)
        except InputError as error:  # the data still get their other tests
            untested = Outcome(0, 0, reason="its events do not fit the data")
            planned = replace(planned, result=untested, error=str(error), by_event={})
    backups = sum(twin.whole for one in sessions for twin in one.found.duplicates or ())
    found = (
        *departures.in_the_data(planned, unfinished, len(files) - len(sessions) + backups),
        *departures.in_the_runs(sessions),
        *departures.in_the_analysis(design.test, sessions, analysis),
    )
    return replace(planned, departures=found)


def _of_given(
    given: AnyPlanFile, cases: Sequence[Case], inputs: Sequence[Input], analysis: AnalysisOptions
) -> Planned:
    """The result of a plan on data that did not record it."""
    simulated = any(case.source and case.source.simulated for case in cases)
    plan = given.plan.model_dump(by_alias=True)
    note = RecordedPlan.model_validate(
        {"id": "", "sha256": given.sha256, "rehearsal": simulated, "stored": False, "plan": plan}
    )
    files, design = files_under(note, cases, inputs), note.plan
    found: list[str] = []
    if isinstance(design, Design):
        sessions = labelled.as_sessions(design, files)
        planned = _blank(note, len(sessions), recorded_first=False)
        planned = _of_runs(planned, design, sessions, analysis.seed)
        found += labelled.departures(design, files, len(sessions))
    else:
        planned = _blank(note, len(files), recorded_first=False)
        planned = planned_events(planned, design, files, analysis)
    found += departures.in_the_data(planned, 0, copies=0)
    if analysis.stretch:  # the plan may have been recorded with the whole
        planned = replace(planned, why_exploratory=("only a chosen stretch of the data is tested",))
    return replace(planned, departures=tuple(found))


def _blank(note: RecordedPlan, sessions: int, recorded_first: bool) -> Planned:
    """What is known of a plan's result before its test is made."""
    return Planned(
        title=note.plan.title,
        sha256=note.sha256,
        rehearsal=note.rehearsal,
        recorded_first=recorded_first,
        confirmatory=recorded_first,
        why_exploratory=() if recorded_first else (NOT_RECORDED,),
        test=note.plan.test_as_json(),
        sessions=sessions,
        planned_sessions=note.plan.sessions,
    )


def _of_runs(
    blank: Planned, design: Design, sessions: Sequence[PlannedSession], seed: int
) -> Planned:
    test = design.test
    target = [run for session in sessions for run in session.of(None)]
    controls = {
        kind: outcome_of(design, runs, seed)
        for kind in ("matched", "device")
        if (runs := [run for session in sessions for run in session.of(kind)])
    }
    people: dict[str, list[Case]] = {}
    for run in target:
        people.setdefault(run.participant or str(run.file), []).append(run)
    by_participant = corrected({who: outcome_of(design, own, seed) for who, own in people.items()})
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
    return replace(
        blank,
        result=result,
        cautious_p=cautious,
        significant=significant,
        runs=len(target),
        planned_runs=design.runs * len(design.conditions) * len(sessions),
        aborted_runs=sum(map(_aborted, target)),
        stopped_early=len(sessions) < design.sessions,
        controls=controls,
        by_participant=by_participant,
        participants_C=combine([outcome.p for outcome in by_participant.values()]).C,
        by_condition=corrected(by_condition),
        faulty_runs=sum(map(is_faulty, target)),
        ranked=any(run.ranked for run in target),
        warnings=tuple(_warnings(design, controls, significant)),
        by_session=by_session,
    )


def _cautious_p(
    design: Design, result: Outcome, target: Sequence[Case], sessions: int
) -> float | None:
    """The cautious p of a mean or a difference that lacks some of its trials."""
    conditions = len(design.signs) if design.signs else 2
    planned_trials = sessions * design.condition_trials * conditions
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


def _is_unfinished(design: Design, session: PlannedSession) -> bool:
    runs = [case.run for case in session.of(None) if case.run]
    if len(runs) < design.runs * len(design.conditions):
        return True
    return runs[-1].aborted or runs[-1].in_progress


def _aborted(case: Case) -> bool:
    return bool(case.run and case.run.aborted)
