"""Takes any labelled cases as the sessions and runs of a plan that is given afterwards."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from streammon.batch.results import Case, Run
from streammon.core.notation import counted, folded
from streammon.experiment.analysis.design import Design
from streammon.experiment.analysis.sessions import PlannedSession
from streammon.stats.null import Null
from streammon.stats.ranking import RANKED
from streammon_drivers.errors import InputError


def as_sessions(design: Design, files: Sequence[PlannedSession]) -> list[PlannedSession]:
    """A session is a participant's part of a file, or all their files of one condition each."""
    sessions: dict[tuple[Path | None, str | None], PlannedSession] = {}
    for file in files:
        named = [(case, name) for case in file.runs if (name := _condition_in(design, case))]
        conditions = Counter(who for who, _ in {(case.participant, name) for case, name in named})
        for case, name in named:
            is_whole = case.run or conditions[case.participant] > 1 or len(design.conditions) == 1
            key = case.file if is_whole else None, case.participant
            session = sessions.setdefault(key, replace(file, runs=[]))
            session.runs.append(_as_run(case, name, len(session.runs) + 1, session=str(key)))
    if not sessions:
        labels = {case.condition for file in files for case in file.runs if case.condition}
        found = f"theirs are {', '.join(sorted(labels)[:12])}" if labels else "they have no labels"
        raise InputError(
            f"The data have none of the plan's conditions, {', '.join(design.conditions)}: "
            f"{found}. Name the column of conditions with --by, or label files with --manifest."
        )
    return list(sessions.values())


def departures(design: Design, files: Sequence[PlannedSession], sessions: int) -> Iterator[str]:
    cases = [case for file in files for case in file.runs if not case.is_control]
    if others := [case for case in cases if not _condition_in(design, case)]:
        labels = sorted({case.condition or "no label" for case in others})
        yield (
            f"Left out of the test, with a condition that the plan does not have "
            f"({', '.join(labels[:12])}): {counted(len(others), 'case')}."
        )
    trials = sum(case.trials or case.length or 0 for case in cases if _condition_in(design, case))
    if trials != (planned := sessions * design.condition_trials * len(design.conditions)):
        yield (
            f"The data hold {counted(trials, 'trial')}, where the plan has {planned:,} for "
            f"{counted(sessions, 'session')}. Its p holds only if their number had nothing to do "
            "with the results."
        )


def _condition_in(design: Design, case: Case) -> str | None:
    """The plan's name for the case's condition. A plan's only condition needs no label."""
    label = case.run.condition if case.run and case.run.control else case.condition
    if label is None:
        return next(iter(design.conditions)) if len(design.conditions) == 1 else None
    if label in design.conditions:
        return label
    return next((name for name in design.conditions if folded(name) == folded(label)), None)


def _as_run(case: Case, condition: str, number: int, session: str) -> Case:
    if case.kind == "sweeps":
        raise InputError("A plan's test takes trials, counts or values, and these data are sweeps.")
    run = case.run or Run(number, aborted=False, first_trial=0, details={})
    run = replace(run, condition=condition, details={**run.details, "session": session})
    return replace(case if case.length is None else _with_trials(case), run=run)


def _with_trials(case: Case) -> Case:
    """Values, z-scores and event slots, with what the tests of a shift read of a run of trials."""
    assert case.value_counts and case.length
    total = float(case.value_counts.values @ case.value_counts.counts)
    case = replace(case, trials=case.length, null=RANKED)
    if case.kind == "zscores":
        return replace(case, deviation=total * math.sqrt(RANKED.variance), value_counts=None)
    if case.whole_series and (p := case.whole_series.event_probability):
        deviation = total - p * (case.trials or 0)
        return replace(case, null=Null(1, p), deviation=deviation, value_counts=None)
    return replace(case, ranked=True)
