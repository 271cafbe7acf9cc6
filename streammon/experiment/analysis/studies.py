"""Sorts sessions by their plan, makes each plan's test, and notes what did not go as planned."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import BaseModel, ValidationError

from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case, Input
from streammon.core.notation import counted
from streammon.experiment.analysis.outcomes import (
    cautious_p,
    condition_of,
    outcome_of,
    outcome_within,
)
from streammon.experiment.analysis.results import Outcome, Planned
from streammon.experiment.primary_test import PrimaryTest
from streammon.stats.combination import combine

IF_UNRELATED = "p holds only if that had nothing to do with the results"


class _Design(BaseModel):
    """As much of a plan as its analysis needs."""

    title: str
    sessions: int
    runs: int
    trials: int
    conditions: dict[str, object]
    test: PrimaryTest


class _PlanNote(BaseModel):
    id: str
    sha256: str
    rehearsal: bool
    stored: bool
    plan: _Design


@dataclass(frozen=True)
class _Session:
    found: Input
    note: _PlanNote
    runs: list[Case]
    """The controls' too."""

    def of(self, control: str | None) -> list[Case]:
        return [case for case in self.runs if case.run and case.run.control == control]


def planned_of(
    cases: Sequence[Case], inputs: Sequence[Input], analysis: AnalysisOptions
) -> tuple[Planned, ...]:
    """Real data comes before rehearsals."""
    by_file: dict[Path | None, list[Case]] = {}
    for case in cases:
        by_file.setdefault(case.file, []).append(case)
    studies: dict[tuple[bool, str], list[_Session]] = {}
    for found in inputs:
        if note := _note_of(found):
            session = _Session(found, note, by_file.get(found.path, []))
            studies.setdefault((note.rehearsal, note.sha256), []).append(session)
    return tuple(_planned(studies[key], analysis) for key in sorted(studies))


def _note_of(found: Input) -> _PlanNote | None:
    try:
        return _PlanNote.model_validate(found.plans[0]) if found.plans else None
    except ValidationError:  # some other program's note of that name
        return None


def _planned(files: list[_Session], analysis: AnalysisOptions) -> Planned:
    # Of several copies of one session, such as a backup made halfway, the fullest counts.
    by_size = sorted(files, key=lambda session: sum(run.trials or 0 for run in session.runs))
    fullest = {session.note.id: session for session in by_size}
    sessions = [session for session in files if fullest[session.note.id] is session]
    note = sessions[0].note
    design, test = note.plan, note.plan.test
    target = [run for session in sessions for run in session.of(None)]
    controls = {
        kind: [run for session in sessions for run in session.of(kind)]
        for kind in ("matched", "device")
    }
    people: dict[str, list[Case]] = {}
    for run in target:
        people.setdefault(run.participant or str(run.file), []).append(run)
    by_participant = _corrected({who: outcome_of(test, runs) for who, runs in people.items()})
    by_condition = {
        name: outcome_within(test, [run for run in target if condition_of(run) == name])
        for name in design.conditions
    }
    result, each = outcome_of(test, target), design.runs * len(design.conditions)
    unfinished = sum(len(own := s.of(None)) < each or _aborted(own[-1]) for s in sessions)
    cautious, wanted = None, design.trials * design.runs * len(sessions)
    if test.kind == "difference" and not result.reason and result.trials < 2 * wanted:
        cautious = cautious_p(test, target, wanted)
    planned = Planned(
        title=design.title,
        sha256=note.sha256,
        rehearsal=note.rehearsal,
        test=test.model_dump(),
        result=result,
        cautious_p=cautious,
        significant=result.p <= test.alpha and (cautious or 0) <= test.alpha,
        sessions=len(sessions),
        planned_sessions=design.sessions,
        runs=len(target),
        planned_runs=each * len(sessions),
        aborted_runs=sum(map(_aborted, target)),
        stopped_early=bool(unfinished) or len(sessions) < design.sessions,
        departures=(),
        controls={kind: outcome_of(test, runs) for kind, runs in controls.items() if runs},
        by_participant=by_participant,
        participants_C=combine([outcome.p for outcome in by_participant.values()]).C,
        by_condition=_corrected(by_condition),
    )
    departures = (
        *_in_the_data(planned, unfinished, copies=len(files) - len(sessions)),
        *_in_the_analysis(test, sessions, analysis),
    )
    return replace(planned, departures=departures)


def _aborted(case: Case) -> bool:
    return bool(case.run and case.run.aborted)


def _corrected(outcomes: Mapping[str, Outcome]) -> dict[str, Outcome]:
    tests = sum(not math.isnan(outcome.p) for outcome in outcomes.values())
    return {
        name: outcome if outcome.reason else replace(outcome, corrected_p=min(1, tests * outcome.p))
        for name, outcome in outcomes.items()
    }


def _in_the_data(planned: Planned, unfinished: int, copies: int) -> Iterator[str]:
    sessions = (
        f"it has {counted(planned.sessions, 'session')} for {planned.planned_sessions:,} planned"
    )
    if planned.stopped_early:
        lacks = [sessions] * (planned.sessions < planned.planned_sessions)
        if unfinished:
            lacks.append(
                f"{counted(unfinished, 'session')} did not reach the end "
                f"({planned.runs:,} of {counted(planned.planned_runs, 'run')} begun)"
            )
        why = ", and ".join(lacks)
        yield f"The study stopped early, or is not over: {why}. Its {IF_UNRELATED}."
    if planned.sessions > planned.planned_sessions:
        yield f"The study went on past its end: {sessions}. Its {IF_UNRELATED}."
    if planned.aborted_runs:
        yield (
            f"Aborted: {planned.aborted_runs:,} of {counted(planned.runs, 'run')}. Their trials "
            f"are kept, and the test's {IF_UNRELATED}."
        )
    if copies:
        yield f"Left out of the test, as a copy of another session: {counted(copies, 'file')}."


def _in_the_analysis(
    test: PrimaryTest, sessions: Sequence[_Session], analysis: AnalysisOptions
) -> Iterator[str]:
    if damaged := sum(bool(session.found.damage) for session in sessions):
        yield f"The hash chain is broken in {counted(damaged, 'session')}: run streammon verify."
    if stored := sum(s.note.stored and not s.note.rehearsal for s in sessions):
        yield (
            f"In {counted(stored, 'session')} the data came from a file, pipe or program, so it "
            "may have existed before its run."
        )
    usual = AnalysisOptions()
    changed = any(
        (session.found.settings or {}).get(name) != analysis.stated[name]
        for session in sessions
        for name in analysis.stated.keys() & {"p", "steady", "dead_time"}
    )
    changed |= test.kind == "bunching" and analysis.scales[0] != usual.scales[0]
    changed |= test.kind == "patterns" and (analysis.patterns != usual.patterns or analysis.fullsim)
    if changed:
        yield "The options given to analyze change this test, so it is NOT the planned one."
