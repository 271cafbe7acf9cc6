"""Sorts a study's sessions by the plan that they were run under."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, ValidationError

from streammon.batch.results import Case, Input
from streammon.experiment.analysis.design import Design
from streammon.experiment.event_plan import EventDesign


class RecordedPlan(BaseModel):
    """A session's `plan` note."""

    id: str
    sha256: str
    rehearsal: bool
    stored: bool
    plan: Design | EventDesign


@dataclass(frozen=True)
class PlannedSession:
    found: Input
    note: RecordedPlan
    runs: list[Case]
    """The target's and the controls'."""

    def of(self, control: str | None) -> list[Case]:
        """The runs of one kind of control, or with None the target's."""
        return [case for case in self.runs if case.run and case.run.control == control]

    @property
    def start(self) -> float:
        """The Unix time of the first run."""
        ticks = (case.run.details.get("first_tick") for case in self.runs if case.run)
        return min((tick for tick in ticks if isinstance(tick, float)), default=0.0)

    @property
    def repeats_data(self) -> bool:
        """Whether another file holds the target's data, and counts in its place."""
        target = [case for case in self.runs if not case.is_control]
        return any(run.overlaps for run in target) if target else bool(self.found.duplicates)


def sessions_by_plan(cases: Sequence[Case], inputs: Sequence[Input]) -> list[list[PlannedSession]]:
    """Each plan's sessions in the order of recording. Rehearsals come apart, after real data."""
    by_file = _by_file(cases)
    studies: dict[tuple[bool, str], list[PlannedSession]] = {}
    for found in inputs:
        if note := _note_of(found):
            session = PlannedSession(found, note, by_file.get(found.path, []))
            studies.setdefault((note.rehearsal, note.sha256), []).append(session)
    return [sorted(studies[key], key=lambda session: session.start) for key in sorted(studies)]


def files_under(
    note: RecordedPlan, cases: Sequence[Case], inputs: Sequence[Input]
) -> list[PlannedSession]:
    """Every file with data of its own, as if it had been recorded under this plan."""
    by_file = _by_file([case for case in cases if not case.overlaps])
    return [PlannedSession(one, note, by_file[one.path]) for one in inputs if one.path in by_file]


def without_copies(files: Sequence[PlannedSession]) -> list[PlannedSession]:
    """Of several copies of one session, such as a backup made halfway, the fullest counts."""
    by_size = sorted(files, key=lambda s: (not s.repeats_data, sum(r.trials or 0 for r in s.runs)))
    fullest = {session.note.id: session for session in by_size}
    return [s for s in files if fullest[s.note.id] is s and not s.repeats_data]


def _by_file(cases: Sequence[Case]) -> dict[Path | None, list[Case]]:
    by_file: dict[Path | None, list[Case]] = {}
    for case in cases:
        by_file.setdefault(case.file, []).append(case)
    return by_file


def _note_of(found: Input) -> RecordedPlan | None:
    try:
        return RecordedPlan.model_validate(found.plans[0]) if found.plans else None
    except ValidationError:  # some other program's note of that name
        return None
