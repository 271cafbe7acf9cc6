"""`Session` for Python: trials, marks and runs on demand, for the researcher's own program."""

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from streammon.api.notebook import Snapshot, recast
from streammon.api.watching import start
from streammon.app.conducting import announce, program_conductor
from streammon.app.options import ExperimentSetup, RunOptions
from streammon.app.runner import Runner
from streammon.core.option_values import PATH
from streammon.core.options import options_of, parse_options, refuse_unknown
from streammon.experiment.plan_file import read_plan
from streammon.experiment.program import Run, Trial
from streammon.monitor.settings import Settings
from streammon_drivers.errors import InputError

_LEFT_TO_THE_PROGRAM = ("pace", "trials", "seconds", "rotate", "keep")
_OPTIONS = [
    each for each in options_of(RunOptions, Settings) if each.field not in _LEFT_TO_THE_PROGRAM
]


@dataclass(frozen=True)
class Progress:
    """All that a blind session shows."""

    name: str
    trials: int
    breaks: int
    blind: bool = True


class Session:
    """A session that your program leads. It is open from here until `close`, or a `with` ends.

    `source` is a device, or None for the plan's. `plan` is a plan's file. Without `record`, a
    session with a plan is recorded under a name with the time in it, and one without is not.

    >>> with Session("sim,seed=1") as session:
    ...     [session.trial().number for _ in range(3)]
    [1, 2, 3]
    """

    def __init__(
        self,
        source: str | None,
        plan: str | os.PathLike[str] | None = None,
        record: str | os.PathLike[str] | None = None,
        participant: str | None = None,
        *,
        control: str | None = None,
        rehearse: bool = False,
        **options: Any,
    ) -> None:
        if not isinstance(source, str | None):
            raise InputError(f'A source is text, such as "truerng" or "sim", not {source!r:.80}.')
        setup = ExperimentSetup(source, control, rehearse)
        refuse_unknown("Session", _OPTIONS, options)
        given = parse_options(_OPTIONS, {"record": record, "participant": participant, **options})
        given.setdefault("no_record", plan is None and record is None)
        run = RunOptions.of(given | {"headless": True})
        written = None if plan is None else read_plan(PATH.parsed("plan", plan))
        self._conductor = program_conductor(written, setup, run)
        self._runner, self._schedule = Runner(self._conductor.engine, run), self._conductor.schedule
        self._view, self._running = self._runner.view, start(self._runner)
        try:
            self._conductor.await_sources()
            if self._schedule:
                announce(self._runner, self._schedule, "program")
        except BaseException:
            self._running.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error:
            self._running.close()  # so that no error of ours hides the program's
        else:
            self.close()

    @property
    def path(self) -> Path | None:
        """The session file, if there is one."""
        recording = self._view.recording
        return recording.path if recording else None

    @property
    def runs_left(self) -> int:
        """The plan's runs that have not begun, with practice and matched runs. 0 without a plan."""
        return self._schedule.runs_left if self._schedule else 0

    def trial(self) -> Trial:
        """Record and return a trial made only of bits that are read after this call.

        Raises DeviceError if a generator is gone or silent for 8 s. The session stays open.
        """
        return self._conductor.trial()

    def run(self, condition: str | None = None) -> AbstractContextManager[Run]:
        """Record a run around a `with` block: the plan's next, or one under this condition."""
        return self._conductor.run(None if condition is None else str(condition))

    def mark(self, text: str) -> None:
        """Record this moment under a text."""
        if self._view.finished.is_set():
            raise InputError("The session is closed: open a new one.")
        self._view.mark(str(text))

    def snapshot(self) -> Snapshot | Progress:
        """The results so far, or only the progress while the plan is blind."""
        name = self._conductor.source_name
        if snapshot := self._view.snapshot(name):
            return recast(snapshot, Snapshot)
        progress = self._view.progress(name)
        return Progress(name, progress.trials, progress.breaks)

    def close(self) -> None:
        """Close the device and the recording. Raises DeviceError if either has given out."""
        self._running.close()
        self._runner.raise_failure()
