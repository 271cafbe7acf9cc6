"""A sentence for each way in which a study, or its analysis, is not as planned."""

from collections.abc import Iterator, Sequence

from streammon.batch.options import AnalysisOptions
from streammon.core.notation import counted
from streammon.experiment.analysis.results import Planned
from streammon.experiment.analysis.sessions import PlannedSession
from streammon.experiment.primary_test import EventsTest, PrimaryTest

IF_UNRELATED = "p holds only if that had nothing to do with the results"


def in_the_data(planned: Planned, unfinished: int, copies: int) -> Iterator[str]:
    """`unfinished`: sessions that did not reach their end. `copies`: files that are left out."""
    sessions = (
        f"it has {counted(planned.sessions, 'session')} for {planned.planned_sessions:,} planned"
    )
    cut_short = (
        f"{counted(unfinished, 'session')} did not reach the end "
        f"({planned.runs:,} of {counted(planned.planned_runs, 'run')} begun)"
    )
    aborted = f"Aborted: {planned.aborted_runs:,} of {counted(planned.runs, 'run')}."
    if planned.by_session is not None:  # any number of sessions is as planned
        if unfinished:
            yield f"{cut_short}. The e-value and its interval allow for that."
        if planned.aborted_runs:
            yield f"{aborted} Their trials are kept, and the e-value allows for aborts."
    else:
        if planned.stopped_early:
            reasons = [sessions] if planned.sessions < planned.planned_sessions else []
            if unfinished:
                reasons.append(cut_short)
            why = ", and ".join(reasons)
            yield f"The study stopped early, or is not over: {why}. Its {IF_UNRELATED}."
        if planned.sessions > planned.planned_sessions:
            yield f"The study went on past its end: {sessions}. Its {IF_UNRELATED}."
        if planned.aborted_runs:
            yield f"{aborted} Their trials are kept, and the test's {IF_UNRELATED}."
    if copies:
        yield f"Left out of the test, as a copy of another session: {counted(copies, 'file')}."


def in_the_analysis(
    test: PrimaryTest | EventsTest, sessions: Sequence[PlannedSession], analysis: AnalysisOptions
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
    changed |= test.kind == "patterns" and (analysis.patterns != usual.patterns or analysis.fullsim)
    if changed:
        yield "The options given to analyze change this test, so it is NOT the planned one."
