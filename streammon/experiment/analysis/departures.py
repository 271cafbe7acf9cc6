"""A sentence for each way in which a study, or its analysis, is not as planned."""

from collections.abc import Callable, Iterator, Sequence

from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Run
from streammon.core.notation import counted
from streammon.experiment.analysis.results import Planned
from streammon.experiment.analysis.sessions import PlannedSession
from streammon.experiment.primary_test import EventsTest, PrimaryTest

IF_UNRELATED = "p holds only if that had nothing to do with the results"
RUNS_NAMED = 4

Detail = Callable[[Run, int], str | None]
"""Takes a run and its trials. It gives the words on how they depart from the plan, if they do."""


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


def in_the_runs(sessions: Sequence[PlannedSession]) -> Iterator[str]:
    """Feedback that nobody saw, and whatever a program that led the runs did differently."""
    runs = [case for session in sessions for case in session.of(None)]
    spans = (span for case in runs if case.run for span in case.run.unseen or ())
    if unseen := sum(last - first + 1 for first, last in spans):
        trials = counted(sum(case.trials or 0 for case in runs), "trial")
        where = _runs_with(sessions, _unseen)
        yield (
            f"Nobody could see the feedback of {unseen:,} of {trials}, which are tested all the "
            f"same: {where}."
        )
    if any(plan.get("display") == "program" for s in sessions for plan in s.found.plans or ()):
        yield from _of_a_program(sessions)


def _of_a_program(sessions: Sequence[PlannedSession]) -> Iterator[str]:
    for heading, detail in (
        ("Fewer trials than planned", _too_few),
        ("More trials than planned", _too_many),
        ("Ended by an exception in the program", _error),
        ("Out of the plan's order", _out_of_order),
        ("Beyond the planned runs of their condition", _extra),
    ):
        if where := _runs_with(sessions, detail):
            yield f"{heading}: {where}."
    if any(_runs_with(sessions, detail) for detail in (_too_many, _extra, _out_of_order)):
        yield f"Such runs are tested whole, and the test's {IF_UNRELATED}."
    if outside := sum(case.trials_outside_runs or 0 for s in sessions for case in s.runs):
        yield f"Recorded, and not tested: {counted(outside, 'trial')} outside any run."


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


def _runs_with(sessions: Sequence[PlannedSession], detail: Detail) -> str:
    """The runs to which a detail applies, each with that detail."""
    named = []
    for session in sessions:
        file = f"{session.found.path.name} " if len(sessions) > 1 else ""
        for case in (*session.of(None), *session.of("matched")):
            if case.run and (text := detail(case.run, case.trials or 0)) is not None:
                named.append(f"{file}run {case.run.number} ({text})")
    if len(named) > RUNS_NAMED:
        more = counted(len(named) - RUNS_NAMED, "more run")
        named[RUNS_NAMED:] = [f"and {more}, which the JSON has"]
    return "; ".join(named)


def _unseen(run: Run, trials: int) -> str | None:
    return run.unseen_in_words if run.unseen else None


def _too_few(run: Run, trials: int) -> str | None:
    planned = run.details["trials"]
    return f"{trials:,} of {planned:,}" if run.aborted and trials < planned else None


def _too_many(run: Run, trials: int) -> str | None:
    planned = run.details["trials"]
    return f"{trials:,} for {planned:,}" if trials > planned else None


def _error(run: Run, trials: int) -> str | None:
    return run.error


def _out_of_order(run: Run, trials: int) -> str | None:
    return run.condition if run.details.get("departure") == "out of order" else None


def _extra(run: Run, trials: int) -> str | None:
    return run.condition if run.details.get("departure") == "extra" else None
