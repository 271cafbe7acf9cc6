"""Leads a session through its plan, on a thread of its own. Any thread may call its methods."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from streammon.experiment.order import ScheduledRun
from streammon.experiment.plan import MAX_TRIALS
from streammon.experiment.runs import EngineFinished, RunRecorder
from streammon.experiment.scene import Phase, Scene
from streammon.experiment.schedule import SessionSchedule
from streammon.live.engine import Engine
from streammon.live.pace import LEAD_SECONDS, NAP_SECONDS
from streammon.live.pipeline import RecordedItem
from streammon.live.view import EngineView
from streammon.monitor.monitor import UpdateResult
from streammon.stats.ranking import RANKED
from streammon_drivers.errors import DeviceError
from streammon_drivers.readings import Note

LINGER_SECONDS = 1.0
"""How long the end of a run stays on the screen, as part of the rest."""
GONE_SECONDS = 1.0
"""A device that sends nothing for this long after a break is gone."""
LENGTH_TELLS_RATE = (
    "The plan is blind, but a run ends after a set number of pulses, so its length still tells "
    "the rate. A counter that reports counts has runs of a fixed length."
)

log = logging.getLogger(__name__)


class _Stopped(Exception):
    """The session may make no more trials."""


class Conductor:
    """Runs a session. Create it before the engine runs."""

    def __init__(self, engine: Engine, schedule: SessionSchedule, limit: int | None = None) -> None:
        """`limit`: stop after so many trials, wherever the plan has come to."""
        self.engine, self.schedule, self.plan = engine, schedule, schedule.plan_file.plan
        self.scene = Scene("welcome")
        self.on_change: Callable[[], None] = lambda: None
        """Called on any thread when there is a new scene. It must not block."""
        self.rate = math.nan
        """The target's trials a second, in the latest run."""
        self._runs = RunRecorder(engine, NAP_SECONDS, self._follow)
        self._target = target = self._runs.target
        self._null = engine.settings.null_for(target.source) if target.kind.is_generator else RANKED
        # A pulse counter's trials are its pulses, so to count them is to show the result.
        self._hides_count = self.plan.controls.blind and target.kind.is_timed
        made = engine.summary(target.name).trials if target.name in engine.names else 0
        self._trials_left = math.inf if limit is None else limit - made
        self._answer: int | None = None
        self._cancelled = False
        self._deviation = np.zeros(1)
        self._began = 0.0
        engine.blind_while(schedule.blind)
        self.view = EngineView(engine)
        """The engine as the session's views may see it."""

    @property
    def ran_out(self) -> bool:
        """The target's data ended before the plan did."""
        return self._target.ran_out and not self.schedule.complete

    @property
    def warnings(self) -> list[str]:
        """What the experimenter should know of how this session looks to the participant."""
        plan, warnings = self.plan, []
        if words := plan.words.left_in_english(plan.language):
            warnings.append(
                f'The plan has language = "{plan.language}", but leaves these in English: '
                f"{', '.join(words)}. Give them under [words]."
            )
        if self._hides_count:
            warnings.append(LENGTH_TELLS_RATE)
        return warnings

    @property
    def lacks_data(self) -> bool:
        """Whether a device is gone or silent."""
        for gate in self._runs.gates:
            if gate.broken and gate.silence > GONE_SECONDS:
                return True
            tells_rate = self.schedule.blind() and gate.kind.is_timed
            if gate.silence > gate.patience and not (tells_rate or gate.ended):
                return True
        return False

    def run(self, attended: bool) -> None:
        """Run the plan to its end, then stop the engine. Unless `attended`, wait for no key."""
        try:
            with suppress(_Stopped, EngineFinished):
                if attended:
                    self._ask(Scene("welcome"))
                while runs := self.schedule.next_runs():
                    self._conduct(runs[self._ask(Scene("ready", tuple(runs))) if attended else 0])
        finally:
            self.engine.stop()
            self._show(Scene("stopped" if self.schedule.next_runs() else "finished"))

    def proceed(self, choice: int | None = None) -> None:
        """The participant is ready. `choice`: a condition's place in the plan, from 0."""
        with self._runs.changed:
            places = [list(self.plan.conditions).index(t.condition) for t in self.scene.runs]
            if choice in places or (choice is None and len(places) < 2):
                self._answer = 0 if choice is None else places.index(choice)
                self._runs.notify()

    def abort_run(self) -> None:
        """Abort the run or its countdown. The run is recorded as aborted, and is not made again."""
        with self._runs.changed:
            if self.scene.phase in ("countdown", "run"):
                self._cancelled = True
                self._runs.notify()

    def stop_session(self) -> bool:
        """Stop, and return True, except during a run, which a stray key must not cost."""
        if self.scene.phase == "run":
            return False
        self.engine.stop()
        return True

    def _ask(self, scene: Scene) -> int:
        with self._runs.changed:
            self._answer = None
            self._show(scene)
            self._runs.wait(lambda: self._answer is not None)
            return self._answer or 0

    def _conduct(self, run: ScheduledRun) -> None:
        trials = min(run.trials(self.plan), self._trials_allowed())
        self._pause(time.monotonic() + self.plan.countdown, "countdown", run)
        aborted = self._record(run, trials)
        self.schedule.end_run(aborted)
        rested = time.monotonic() + self.plan.rest
        if not aborted:
            self._pause(min(rested, time.monotonic() + LINGER_SECONDS))
        if self.schedule.next_runs() and self._trials_allowed():
            self._pause(rested, "rest", run)

    def _trials_allowed(self) -> int:
        """The most trials that the next run may have. With none, the session stops here."""
        if self._trials_left <= 0 or self._target.ended:
            raise _Stopped
        return int(min(MAX_TRIALS, self._trials_left))

    def _record(self, run: ScheduledRun, trials: int) -> bool:
        """Make one run, and return whether it was aborted."""
        scene, labels = self._first_scene(run), self.schedule.labels(run)
        with self._runs.changed:
            self._deviation, self._began = np.zeros(trials + 1), time.monotonic()
            self._show(scene)
        labels |= {"feedback": scene.feedback, "sound": scene.sound}
        self._runs.begin(labels | {"first_tick": time.time() + LEAD_SECONDS})
        if not self._cancelled:
            self._runs.request(trials, self._began + LEAD_SECONDS)
        self._runs.wait(lambda: self._cancelled or not self._target.busy)
        aborted = self._runs.end(lambda: self._cancelled)
        title = run.start(self.plan).title
        log.info("%s %s.%s", title, "was aborted" if aborted else "is over", self._hash_text())
        return aborted

    def _first_scene(self, run: ScheduledRun) -> Scene:
        plan = self.plan
        scene = Scene("run", (run,), counts_trials=not self._hides_count)
        clicks = plan.flash.click and plan.feedback == "flash" and plan.sound == "none"
        sound = "click" if clicks else plan.sound
        return scene if run.matched else replace(scene, feedback=plan.feedback, sound=sound)

    def _hash_text(self) -> str:
        with suppress(DeviceError):  # the writer has said so, and keeps trying
            self.engine.flush()
            if recording := self.engine.recording:
                return f" Hash: {recording.head}"
        return ""

    def _pause(self, until: float, phase: Phase | None = None, *runs: ScheduledRun) -> None:
        """Wait until a monotonic time, or until a countdown is aborted."""
        with self._runs.changed:
            self._cancelled = False
            if phase and until > time.monotonic():
                self._show(Scene(phase, runs, until))
            self._runs.wait(lambda: self._cancelled or time.monotonic() >= until, until)

    def _show(self, scene: Scene) -> None:
        self.scene = scene
        self.on_change()

    def _follow(self, recorded: RecordedItem) -> None:
        if isinstance(recorded.item, Note):
            self.schedule.follow(recorded.item)
        elif recorded.result and recorded.name == self._target.name:
            self._trials_left -= len(recorded.result.trials)
            if self.scene.phase == "run" and self.scene.counts_trials:
                self._show(self._scene_after(recorded.result))

    def _scene_after(self, result: UpdateResult) -> Scene:
        """The scene after new trials. It holds no result that the feedback does not show."""
        scene, null = self.scene, self._null
        trials = scene.trials + len(result.trials)
        scene = replace(scene, trials=trials)
        self.rate = trials / max(time.monotonic() - self._began, LEAD_SECONDS)
        if scene.feedback == "flash" or scene.sound == "click":
            scene = replace(scene, events=scene.events + int(np.count_nonzero(result.events)))
        if scene.feedback == "curve" or scene.sound == "tone":
            sums = np.cumsum(result.trials - null.mean) / math.sqrt(null.variance)
            self._deviation[len(scene.deviation) : trials + 1] = scene.deviation[-1] + sums
            scene = replace(scene, deviation=self._deviation[: trials + 1])
        return scene
