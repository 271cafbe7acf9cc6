"""What a session records of its plan before the first trial, and how far it has come."""

import secrets
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from streammon.core.notes import PlanNote, RunStart, parse
from streammon.experiment.order import ScheduledRun, conditions_left, draw_order, next_runs
from streammon.experiment.plan_file import PlanFile
from streammon.recording.session import Session
from streammon.stats.ranking import stream_of
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Note


@dataclass
class SessionSchedule:
    plan_file: PlanFile
    id: str
    """Random, to tell a copy of a session from another session."""
    order: list[str]
    rehearsal: bool
    begun: list[ScheduledRun] = field(default_factory=list)
    complete: bool = False
    """Whether the last run has reached its end."""

    @classmethod
    def drawn(cls, plan_file: PlanFile, seed: int, rehearsal: bool) -> Self:
        order = draw_order(plan_file.plan, stream_of(seed, "the order of the runs"))
        return cls(plan_file, secrets.token_hex(8), order, rehearsal)

    @classmethod
    def recorded(cls, plan_file: PlanFile, path: Path) -> Self | None:
        """Read a session's schedule back. None if it ended before its plan was recorded."""
        with Session(path) as session:
            notes = [note for _, note in session.notes()]
            if session.settings.get("plan") != plan_file.sha256:
                raise InputError(
                    f"{path} was not recorded under this plan, whose hash any edit changes. "
                    "Use the plan as it was, or record a new session."
                )
            if session.damage:
                raise InputError(f"{path} is damaged, so it cannot go on: see streammon verify.")
        data = next((n.body for n in map(parse, notes) if isinstance(n, PlanNote)), None)
        if data is None:
            return None
        order = data["order"] or list(plan_file.plan.conditions) * plan_file.plan.runs
        schedule = cls(plan_file, data["id"], order, data["rehearsal"])
        for note in notes:
            schedule.follow(note)
        if not schedule.next_runs():
            raise InputError(f"{path} has had all its runs. Next: streammon analyze {path}")
        return schedule

    def follow(self, note: Note) -> None:
        match parse(note):
            case RunStart(int(run), str(condition), control, practice=practice) if (
                control != "device"
            ):
                self.begun.append(ScheduledRun(run, condition, bool(control), practice))

    @property
    def runs_begun(self) -> int:
        """Without practice."""
        return sum(not run.practice for run in self.begun)

    def next_runs(self) -> list[ScheduledRun]:
        return next_runs(self.plan_file.plan, self.order, self.begun)

    @property
    def runs_left(self) -> int:
        """With practice and matched runs."""
        plan, upcoming = self.plan_file.plan, self.next_runs()
        runs = len(conditions_left(self.order, self.begun))
        if plan.controls.matched_runs:
            runs = 2 * runs + sum(run.matched for run in upcoming)
        return runs + max(0, plan.practice_runs - len(self.begun))

    def run_under(self, condition: str) -> ScheduledRun:
        """The next run, under this condition whether or not the plan has it next."""
        upcoming = self.next_runs()
        for run in upcoming:
            if run.condition == condition or run.practice:
                return replace(run, condition=condition)
        is_left = condition in conditions_left(self.order, self.begun)
        return ScheduledRun(
            self.runs_begun + 1, condition, departure="out of order" if is_left else "extra"
        )

    def end_run(self, aborted: bool) -> None:
        if not (aborted or self.next_runs()):
            self.complete = True

    def blind(self) -> bool:
        return self.plan_file.plan.controls.blind and not self.complete

    def labels(self, run: ScheduledRun) -> dict[str, Any]:
        """The data of a run's `run-start`, as if it had no feedback."""
        plan = self.plan_file.plan
        labels = {
            "run": run.number,
            "of": run.of(plan),
            "practice": run.practice,
            "condition": run.condition,
            "control": "matched" if run.matched else None,
            "feedback": "none",
            "sound": "none",
            "trials": run.trials(plan),
            "rehearsal": self.rehearsal,
        }
        return labels | {"departure": run.departure} if run.departure else labels

    def as_note(self) -> dict[str, Any]:
        plan = self.plan_file.plan
        return {
            "id": self.id,
            "sha256": self.plan_file.sha256,
            "rehearsal": self.rehearsal,
            "order": None if plan.order == "choice" else self.order,
            **self.plan_file.without_secrets(),
        }
