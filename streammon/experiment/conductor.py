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
from streammon.experiment.gate import Gate, Request
from streammon.experiment.order import Turn
from streammon.experiment.scene import Phase, Scene
from streammon.experiment.schedule import SessionSchedule
from streammon.live.blinding import Blinding
from streammon.live.engine import Engine, RecordedItem
from streammon.live.feeds import DriverFeed
from streammon.live.pace import GENERATORS, LEAD_SECONDS, is_stored
from streammon.monitor.monitor import UpdateResult
from streammon.stats.ranking import RANKED
from streammon_drivers.errors import DeviceError
from streammon_drivers.readings import ALL_SOURCES, Note

POLL_SECONDS = 0.25
LINGER_SECONDS = 1.0
"""So much of a rest still shows how the run ended."""
PATIENCE_SECONDS = 5.0
"""With a silent source whose run is to end."""

log = logging.getLogger(__name__)


class _Stopped(Exception):
    """The session ends before its plan does."""


class Conductor:
    """Create it before the engine runs. Its first feed is the target, and a second the control."""

    def __init__(self, engine: Engine, protocol: SessionSchedule, limit: int | None = None) -> None:
        """`limit`: stop after so many trials, wherever the plan has come to."""
        self.engine, self.protocol, self.plan = engine, protocol, protocol.written.plan
        self.scene = Scene("welcome")
        self.on_change: Callable[[], None] = lambda: None
        """Called on any thread when there is a new scene. It must not block."""
        self.complete = False
        """The last run has reached its end."""
        self._feeds = [feed for feed in engine.feeds if isinstance(feed, DriverFeed)]
        self._gates = [Gate(feed, engine.settings) for feed in self._feeds]
        target = self._feeds[0].source
        self._null = engine.settings.null_for(target) if target.kind in GENERATORS else RANKED
        self._limit = math.inf if limit is None else limit
        self._changed = threading.Condition()
        self._answer: int | None = None
        self._cancelled = threading.Event()
        self._walk = np.zeros(1)
        self._heard = 0.0
        self._ended: dict[tuple[str, int | None], bool] = {}
        """Whether each source's run was aborted."""
        engine.blinding = Blinding(self.blind)
        engine.listen(self._hear, unblinded=True)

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
        note = to_note(PlanNote(self.protocol.as_note() | about), time.time())
        self.engine.accept(ALL_SOURCES, note)
        if self.engine.writer:
            self.engine.writer.flush()

    def run(self, attended: bool) -> None:
        """To the end of the plan or of the engine, which it stops. Unattended, it needs no key."""
        try:
            with suppress(_Stopped):
                if attended:
                    self._ask(Scene("welcome"))
                while turns := self.protocol.next_turns():
                    self._conduct(turns[self._ask(Scene("ready", tuple(turns))) if attended else 0])
        finally:
            self.engine.stop()
            self._show(Scene("stopped" if self.protocol.next_turns() else "finished"))

    def proceed(self, choice: int | None = None) -> None:
        """The participant is ready. `choice`: a condition's place in the plan, from 0."""
        with self._changed:
            places = [list(self.plan.conditions).index(t.condition) for t in self.scene.turns]
            if choice in places or (choice is None and len(places) < 2):
                self._answer = 0 if choice is None else places.index(choice)
                self._changed.notify_all()

    def abort_run(self) -> None:
        """It stays in the recording, and is not made again."""
        with self._changed:
            self._cancelled.set()
            self._changed.notify_all()

    def _ask(self, scene: Scene) -> int:
        with self._changed:
            self._answer = None
            self._show(scene)
            self._wait(lambda: self._answer is not None)
            return self._answer or 0

    def _conduct(self, turn: Turn) -> None:
        trials = self._trials_allowed()
        self._pause(time.monotonic() + self.plan.countdown, "countdown", turn)
        aborted = self._record(turn, trials)
        is_last = not self.protocol.next_turns()
        self.complete = is_last and not aborted
        rested = time.monotonic() + self.plan.rest
        if not aborted:
            self._pause(min(rested, time.monotonic() + LINGER_SECONDS))
        if not is_last and self._trials_allowed():
            self._pause(rested, "rest", turn)

    def _trials_allowed(self) -> int:
        """For the next run. If there can be none, the session stops here."""
        target = self._gates[0]
        made = self.engine.summary(target.name).trials if target.name in self.engine.names else 0
        if made >= self._limit or target.ended:
            raise _Stopped
        return int(min(self.plan.trials, self._limit - made))

    def _record(self, turn: Turn, trials: int) -> bool:
        """Returns whether the run was aborted."""
        target, number = self._gates[0], turn.number
        what = f"{turn.condition}{', matched control' * turn.matched}"
        log.info("Run %d of %d: %s", number, self.plan.all_runs, what)
        gates = self._gates[: 1 if turn.matched else None]
        with self._changed:
            self._cancelled, self._walk = threading.Event(), np.zeros(trials + 1)
            self._heard = time.monotonic()
            self._show(Scene("run", (turn,), heard=self._heard))
            for gate in gates:
                start = self._heard + LEAD_SECONDS
                gate.open_for(Request(self._labels(turn, gate), trials, start, self._cancelled))
            self._wait(lambda: (target.name, number) in self._ended or self._cancelled.is_set())
            self._wait(
                lambda: (
                    all(gate.ended or (gate.name, number) in self._ended for gate in gates)
                    or time.monotonic() > self._heard + PATIENCE_SECONDS
                )
            )
            self._cancelled.set()
        aborted = self._ended.get((target.name, number), True)
        log.info("Run %d %s.%s", number, "was aborted" if aborted else "is over", self._head())
        return aborted

    def _labels(self, turn: Turn, gate: Gate) -> dict[str, Any]:
        control = "matched" if turn.matched else None if gate is self._gates[0] else "device"
        return {
            "run": turn.number,
            "of": self.plan.all_runs,
            "condition": turn.condition,
            "control": control,
            "feedback": "none" if control else self.plan.feedback,
            "trials": self.plan.trials,
            "first_tick": time.time() + self._heard + LEAD_SECONDS - time.monotonic(),
            "rehearsal": self.protocol.rehearsal,
        }

    def _head(self) -> str:
        if writer := self.engine.writer:
            with suppress(DeviceError):  # the writer has said so, and keeps trying
                writer.flush()
                return f" Chain head: {writer.state.head}"
        return ""

    def _pause(self, until: float, phase: Phase | None = None, *turns: Turn) -> None:
        with self._changed:
            if phase and until > time.monotonic():
                self._show(Scene(phase, turns, until))
            self._wait(lambda: time.monotonic() >= until, until)

    def _wait(self, done: Callable[[], bool], until: float = math.inf) -> None:
        """With the lock held."""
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

    def _hear(self, event: RecordedItem) -> None:
        with self._changed:
            if isinstance(note := event.item, Note):
                self.protocol.follow(note)
                if isinstance(end := parse(note), RunEnd):
                    self._ended[event.name, end.run] = end.aborted
                    self._changed.notify_all()
            elif event.step:
                self._heard = time.monotonic()
                on_show = (
                    self.scene.phase == "run" and self.scene.turns[0] in self.protocol.begun[-1:]
                )
                if on_show and event.name == self._gates[0].name:
                    self._show(self._after(event.step))

    def _after(self, step: UpdateResult) -> Scene:
        """A scene holds no result that its run's feedback does not show."""
        scene, null = self.scene, self._null
        trials = scene.trials + len(step.trials)
        scene = replace(scene, trials=trials, heard=self._heard)
        feedback = "none" if scene.turns[0].matched else self.plan.feedback
        if feedback == "flash":
            return replace(scene, events=scene.events + int(np.count_nonzero(step.events)))
        if feedback == "curve":
            steps = (step.trials - null.mean) / math.sqrt(null.variance)
            self._walk[len(scene.walk) : trials + 1] = scene.walk[-1] + np.cumsum(steps)
            return replace(scene, walk=self._walk[: trials + 1])
        return scene
