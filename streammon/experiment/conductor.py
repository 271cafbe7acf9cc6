"""Leads a session through its plan, on a thread of its own. Any thread may call its methods."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from streammon.core.notes import PlanNote, RunEnd, parse, to_note
from streammon.experiment.gate import RunGate, RunRequest
from streammon.experiment.order import ScheduledRun
from streammon.experiment.plan import MAX_TRIALS
from streammon.experiment.scene import Phase, Scene
from streammon.experiment.schedule import SessionSchedule
from streammon.live.engine import Engine
from streammon.live.feeds import DriverFeed
from streammon.live.pace import GENERATORS, LEAD_SECONDS, is_stored
from streammon.live.pipeline import RecordedItem
from streammon.live.view import EngineView
from streammon.monitor.monitor import UpdateResult
from streammon.stats.ranking import RANKED
from streammon_drivers.errors import DeviceError
from streammon_drivers.readings import ALL_SOURCES, Note

POLL_SECONDS = 0.25
LINGER_SECONDS = 1.0
"""How long the end of a run stays on the screen, as part of the rest."""
SILENCE_SECONDS = 5.0
"""How long the end of a run waits for a silent source."""

log = logging.getLogger(__name__)


class _Stopped(Exception):
    """The session ends before its plan does."""


class Conductor:
    """Runs a session. Create it before the engine runs: feed 1 is the target, 2 the control."""

    def __init__(self, engine: Engine, schedule: SessionSchedule, limit: int | None = None) -> None:
        """`limit`: stop after so many trials, wherever the plan has come to."""
        self.engine, self.schedule, self.plan = engine, schedule, schedule.plan_file.plan
        self.scene = Scene("welcome")
        self.on_change: Callable[[], None] = lambda: None
        """Called on any thread when there is a new scene. It must not block."""
        self.complete = False
        """The last run has reached its end."""
        self.rate = math.nan
        """The target's trials a second, in the latest run."""
        self._feeds = [feed for feed in engine.feeds if isinstance(feed, DriverFeed)]
        self._gates = [RunGate(feed, engine.settings) for feed in self._feeds]
        target = self._feeds[0].source
        self._null = engine.settings.null_for(target) if target.kind in GENERATORS else RANKED
        name = self._gates[0].name
        made = engine.summary(name).trials if name in engine.names else 0
        self._trials_left = math.inf if limit is None else limit - made
        self._changed = threading.Condition()
        self._answer: int | None = None
        self._cancelled = threading.Event()
        self._deviation = np.zeros(1)
        self._began = self._last_data = 0.0
        self._aborted: dict[str, bool] = {}
        """For each source whose part in the current run has ended, whether it was aborted."""
        engine.blind_while(self.blind)
        self.view = EngineView(engine)
        """The engine as the session's views may see it."""
        engine.listen(self._on_item)

    @property
    def ran_out(self) -> bool:
        """The target's data ended before the plan did."""
        return self._gates[0].ran_out and not self.complete

    def blind(self) -> bool:
        return self.plan.controls.blind and not self.complete

    def announce(self) -> None:
        """Record and publish the plan, once the engine runs. A resumed session repeats it."""
        participant = self.engine.settings.participant
        about = {"participant": participant, "stored": is_stored(self._feeds[0])}
        note = to_note(PlanNote(self.schedule.as_note() | about), time.time())
        self.engine.accept(ALL_SOURCES, note)
        self.engine.flush()

    def run(self, attended: bool) -> None:
        """Run the plan to its end, then stop the engine. Unless `attended`, wait for no key."""
        try:
            with suppress(_Stopped):
                if attended:
                    self._ask(Scene("welcome"))
                while runs := self.schedule.next_runs():
                    self._conduct(runs[self._ask(Scene("ready", tuple(runs))) if attended else 0])
        finally:
            self.engine.stop()
            self._show(Scene("stopped" if self.schedule.next_runs() else "finished"))

    def proceed(self, choice: int | None = None) -> None:
        """The participant is ready. `choice`: a condition's place in the plan, from 0."""
        with self._changed:
            places = [list(self.plan.conditions).index(t.condition) for t in self.scene.runs]
            if choice in places or (choice is None and len(places) < 2):
                self._answer = 0 if choice is None else places.index(choice)
                self._changed.notify_all()

    def abort_run(self) -> None:
        """Abort the current run. It stays in the recording, and is not made again."""
        with self._changed:
            self._cancelled.set()
            self._changed.notify_all()

    def stop_session(self) -> bool:
        """Stop, and return True, except during a run, which a stray key must not cost."""
        if self.scene.phase == "run":
            return False
        self.engine.stop()
        return True

    def _ask(self, scene: Scene) -> int:
        with self._changed:
            self._answer = None
            self._show(scene)
            self._wait(lambda: self._answer is not None)
            return self._answer or 0

    def _conduct(self, run: ScheduledRun) -> None:
        trials = min(run.trials(self.plan), self._trials_allowed())
        self._pause(time.monotonic() + self.plan.countdown, "countdown", run)
        aborted = self._record(run, trials)
        is_last = not self.schedule.next_runs()
        self.complete = is_last and not aborted
        rested = time.monotonic() + self.plan.rest
        if not aborted:
            self._pause(min(rested, time.monotonic() + LINGER_SECONDS))
        if not is_last and self._trials_allowed():
            self._pause(rested, "rest", run)

    def _trials_allowed(self) -> int:
        """The most trials that the next run may have. With none, the session stops here."""
        if self._trials_left <= 0 or self._gates[0].ended:
            raise _Stopped
        return int(min(MAX_TRIALS, self._trials_left))

    def _record(self, run: ScheduledRun, trials: int) -> bool:
        """Make one run, and return whether it was aborted."""
        target, title = self._gates[0], run.start(self.plan).title
        gates = self._gates[: 1 if run.matched or run.practice else None]
        with self._changed:
            self._cancelled, self._deviation = threading.Event(), np.zeros(trials + 1)
            self._began = self._last_data = time.monotonic()
            self._aborted = {}
            self._show(self._first_scene(run))
            for gate in gates:
                start = self._last_data + LEAD_SECONDS
                gate.open_for(RunRequest(self._labels(run, gate), trials, start, self._cancelled))
            self._wait(lambda: target.name in self._aborted or self._cancelled.is_set())
            self._wait(
                lambda: (
                    all(gate.ended or gate.name in self._aborted for gate in gates)
                    or time.monotonic() > self._last_data + SILENCE_SECONDS
                )
            )
            self._cancelled.set()
        aborted = self._aborted.get(target.name, True)
        log.info("%s %s.%s", title, "was aborted" if aborted else "is over", self._hash_text())
        return aborted

    def _first_scene(self, run: ScheduledRun) -> Scene:
        scene, plan = Scene("run", (run,), last_data=self._last_data), self.plan
        clicks = plan.flash.click and plan.feedback == "flash" and plan.sound == "none"
        sound = "click" if clicks else plan.sound
        return scene if run.matched else replace(scene, feedback=plan.feedback, sound=sound)

    def _labels(self, run: ScheduledRun, gate: RunGate) -> dict[str, Any]:
        control = "matched" if run.matched else None if gate is self._gates[0] else "device"
        return {
            "run": run.number,
            "of": run.of(self.plan),
            "practice": run.practice,
            "condition": run.condition,
            "control": control,
            "feedback": "none" if control else self.plan.feedback,
            "sound": "none" if control else self.scene.sound,
            "trials": run.trials(self.plan),
            "first_tick": time.time() + self._last_data + LEAD_SECONDS - time.monotonic(),
            "rehearsal": self.schedule.rehearsal,
        }

    def _hash_text(self) -> str:
        with suppress(DeviceError):  # the writer has said so, and keeps trying
            self.engine.flush()
            if recording := self.engine.recording:
                return f" Hash: {recording.head}"
        return ""

    def _pause(self, until: float, phase: Phase | None = None, *runs: ScheduledRun) -> None:
        with self._changed:
            if phase and until > time.monotonic():
                self._show(Scene(phase, runs, until))
            self._wait(lambda: time.monotonic() >= until, until)

    def _wait(self, done: Callable[[], bool], until: float = math.inf) -> None:
        """Wait until `done`, or raise if the engine finishes. The lock must be held."""
        while not done():
            # The target's last data may still be in the ring when its gate ends.
            if self._gates[0].ended:
                self.engine.stop()
            if self.engine.finished.is_set():
                raise _Stopped
            self._changed.wait(min(POLL_SECONDS, until - time.monotonic()))

    def _show(self, scene: Scene) -> None:
        self.scene = scene
        self.on_change()

    def _on_item(self, event: RecordedItem) -> None:
        with self._changed:
            if isinstance(note := event.item, Note):
                self.schedule.follow(note)
                # A silent source may end a run long after the session has gone on.
                current = [(run.number, run.practice) for run in self.scene.runs]
                if isinstance(end := parse(note), RunEnd) and (end.run, end.practice) in current:
                    self._aborted[event.name] = end.aborted
                    self._changed.notify_all()
            elif event.result:
                self._last_data = time.monotonic()
                if event.name != self._gates[0].name:
                    return
                self._trials_left -= len(event.result.trials)
                if self.scene.phase == "run" and self.scene.runs[0] in self.schedule.begun[-1:]:
                    self._show(self._scene_after(event.result))

    def _scene_after(self, step: UpdateResult) -> Scene:
        """The scene after new trials. It holds no result that the feedback does not show."""
        scene, null = self.scene, self._null
        trials = scene.trials + len(step.trials)
        scene = replace(scene, trials=trials, last_data=self._last_data)
        self.rate = trials / max(self._last_data - self._began, LEAD_SECONDS)
        if scene.feedback == "flash" or scene.sound == "click":
            scene = replace(scene, events=scene.events + int(np.count_nonzero(step.events)))
        if scene.feedback == "curve" or scene.sound == "tone":
            sums = np.cumsum(step.trials - null.mean) / math.sqrt(null.variance)
            self._deviation[len(scene.deviation) : trials + 1] = scene.deviation[-1] + sums
            scene = replace(scene, deviation=self._deviation[: trials + 1])
        return scene
