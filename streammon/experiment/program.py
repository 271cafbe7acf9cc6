"""The conductor of a session that the researcher's own program leads, trial by trial."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from streammon.experiment.order import ScheduledRun
from streammon.experiment.runs import EngineFinished, RunRecorder
from streammon.experiment.schedule import SessionSchedule
from streammon.live.engine import Engine
from streammon.live.pace import SHORT_NAP_SECONDS
from streammon.live.pipeline import RecordedItem
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.readings import Data, Note


@dataclass(frozen=True)
class Trial:
    """One trial, as it is recorded."""

    value: float
    """A generator's number of ones, a counter's count, or an interval in seconds."""
    z: float
    """Its distance from chance in standard deviations. For ranked data, that of its rank."""
    time: float
    """When its last bit or pulse arrived, in Unix seconds."""
    number: int
    """Its place in the session, from 1. The numbers start again after practice."""


@dataclass(frozen=True)
class Run:
    """What a program needs to know of the run that it is in."""

    condition: str | None
    trials: int | None
    """As many as the plan asks for, or None without a plan."""
    practice: bool = False
    control: bool = False
    """Whether it is a matched control run, in which the participant has no task."""


class ProgramConductor:
    """Create it before the engine runs. Calls from several threads are served in turn."""

    def __init__(self, engine: Engine, schedule: SessionSchedule | None) -> None:
        self.engine, self.schedule = engine, schedule
        self._runs = RunRecorder(engine, SHORT_NAP_SECONDS, self._follow)
        self._target = self._runs.target
        self._turn = threading.Lock()
        self._in_run = False
        self._runs_begun = self._recorded_trials = 0
        self._latest: Trial | None = None
        for feed in self._runs.feeds:
            feed.on_request = True
        if schedule:
            engine.blind_while(schedule.blind)

    @property
    def source_name(self) -> str:
        return self._target.name

    def await_sources(self) -> None:
        """Wait until the running engine knows each source, so that none misses a mark."""
        with self._source_needed():
            self._runs.wait(lambda: len(self.engine.names) == len(self._runs.gates))

    def trial(self) -> Trial:
        """Record and return a trial of data that are read after this call."""
        with self._turn, self._source_needed():
            target, called, before = self._target, time.monotonic(), self._target.made
            self._runs.request(1, called)
            try:
                self._runs.wait(lambda: target.made > before or self._is_missing(called))
            finally:
                target.cancel()
            if target.made == before:
                self._give_up(time.monotonic() - called)
            self._runs.wait(lambda: self._recorded_trials >= target.made)
            assert self._latest
            return self._latest

    @contextmanager
    def run(self, condition: str | None) -> Iterator[Run]:
        """Record a run around the block. An exception in the block aborts the run."""
        with self._turn, self._source_needed():
            if self._in_run:
                raise InputError("A run is open already: leave its with block before the next.")
            labels = self._labels(condition)
            self._runs.begin(labels | {"first_tick": time.time()})
            self._in_run = True
        error = None
        try:
            control = bool(labels["control"])
            yield Run(labels["condition"], labels["trials"], labels["practice"], control)
        except BaseException as raised:
            error = type(raised).__name__  # not its message, which might hold a secret
            raise
        finally:
            with self._turn, suppress(EngineFinished):
                self._in_run = False
                aborted = self._runs.end(lambda: error is not None, error)
                if self.schedule:
                    self.schedule.end_run(aborted)

    def _labels(self, condition: str | None) -> dict[str, Any]:
        if self.schedule:
            return self.schedule.labels(self._scheduled(self.schedule, condition))
        self._runs_begun += 1
        labels = {"run": self._runs_begun, "condition": condition, "trials": None}
        return labels | {"practice": False, "control": None}

    @staticmethod
    def _scheduled(schedule: SessionSchedule, condition: str | None) -> ScheduledRun:
        if condition is None and not schedule.next_runs():
            raise InputError("The plan has no run left. To add one, name its condition.")
        if condition is None:
            return schedule.next_runs()[0]
        if condition not in (conditions := schedule.plan_file.plan.conditions):
            known = ", ".join(conditions)
            raise InputError(f"The plan has no condition {condition!r:.60}: choose from {known}.")
        return schedule.run_under(condition)

    def _is_missing(self, called: float) -> bool:
        """Whether the target has been gone or silent for too long, since the call."""
        target = self._target
        return min(target.silence, time.monotonic() - called) > target.patience

    def _give_up(self, seconds: float) -> None:
        target, silence = self._target, f"no data for {seconds:.0f} s"
        target.cancel(None if target.broken else silence)
        for gate in self._runs.gates[1:]:
            gate.cancel()
        raise DeviceError(
            f"{target.source.description} has sent {silence}: check the device and its cable. "
            "The session is still open, so ask for the trial again."
        )

    @contextmanager
    def _source_needed(self) -> Iterator[None]:
        """Turn the end of the engine into an error that says why it ended."""
        try:
            if self.engine.finished.is_set():
                raise EngineFinished
            yield
        except EngineFinished:
            if self.engine.failures:
                raise DeviceError(str(self.engine.failures[0])) from None
            if self._target.ran_out:
                ended = f"{self._target.source.description} has no more data."
                raise DeviceError(f"{ended} Give a source with more.") from None
            raise InputError("The session is closed: open a new one.") from None

    def _follow(self, recorded: RecordedItem) -> None:
        item, result = recorded.item, recorded.result
        if isinstance(item, Note) and self.schedule:
            self.schedule.follow(item)
        elif isinstance(item, Data) and result and recorded.name == self._target.name:
            self._recorded_trials += len(result.trials)
            if len(result.trials):
                value = int(result.block.unranked[-1])
                with self.engine.monitor(recorded.name) as monitor:
                    null, number = monitor.null, monitor.trials
                z = (int(result.trials[-1]) - null.mean) / math.sqrt(null.variance)
                is_interval = self._target.kind.is_timed
                self._latest = Trial(value / 1e9 if is_interval else value, z, item.time, number)
