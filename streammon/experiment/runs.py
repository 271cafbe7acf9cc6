"""Begins and ends runs on a session's sources, for the plan's conductor and a program's alike."""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from streammon.core.notes import RunEnd, RunStart, parse
from streammon.experiment.gate import RunGate
from streammon.live.engine import Engine
from streammon.live.feeds import DriverFeed
from streammon.live.pipeline import RecordedItem

POLL_SECONDS = 0.25
SILENCE_SECONDS = 5.0
"""How long the end of a run waits for a silent control device."""


class EngineFinished(Exception):
    """The engine has finished, so what was waited for will not come."""


class RunRecorder:
    """Create it before the engine runs: feed 1 is the target, and feed 2 the control device."""

    def __init__(self, engine: Engine, nap: float, follow: Callable[[RecordedItem], None]) -> None:
        """`follow` gets each recorded item, with `changed` held. `nap` is the gates'."""
        self.changed = threading.Condition()
        """Guards the conductor's state. Never hold it while calling a gate, which may wait."""
        self.feeds = [feed for feed in engine.feeds if isinstance(feed, DriverFeed)]
        self.gates = [RunGate(feed, engine.settings, nap, self.notify) for feed in self.feeds]
        self.target = self.gates[0]
        self._engine, self._follow = engine, follow
        self._in_run = [self.target]
        self._recorded_boundaries: Counter[str] = Counter()
        engine.listen(self._on_item)

    def begin(self, labels: Mapping[str, Any]) -> None:
        """Record the start of a run. The control device has no part in practice or matched runs."""
        self._in_run = [self.target] if labels["control"] or labels["practice"] else self.gates
        self.target.begin(labels)
        for gate in self._in_run[1:]:
            gate.begin({**labels, "control": "device", "feedback": "none", "sound": "none"})
        self._await_boundaries()

    def request(self, trials: int, start: float) -> None:
        for gate in self._in_run:
            gate.request(trials, start)

    def end(self, cancelled: Callable[[], bool], error: str | None = None) -> bool:
        """Record the end of a run, and return whether it was aborted.

        Unless `cancelled`, a control device first makes the trials that it still owes.
        """
        self.target.end(error)
        controls, self._in_run = self._in_run[1:], [self.target]
        try:
            self.wait(lambda: cancelled() or not any(map(_is_working, controls)))
        finally:
            for gate in controls:
                gate.end(error)
        self._await_boundaries()
        return self.target.aborted

    def wait(self, done: Callable[[], bool], until: float = math.inf) -> None:
        """Wait until `done`, which is also asked at the monotonic time `until`."""
        with self.changed:
            while not done():
                # The target's last data may still be in the ring when its gate ends.
                if self.target.ended:
                    self._engine.stop()
                if self._engine.finished.is_set():
                    raise EngineFinished
                self.changed.wait(min(POLL_SECONDS, until - time.monotonic()))

    def notify(self) -> None:
        with self.changed:
            self.changed.notify_all()

    def _await_boundaries(self) -> None:
        recorded = self._recorded_boundaries
        self.wait(lambda: all(recorded[gate.name] >= gate.boundaries for gate in self.gates))

    def _on_item(self, recorded: RecordedItem) -> None:
        with self.changed:
            self._follow(recorded)
            note = parse(recorded.item)
            if isinstance(note, RunStart | RunEnd) and not note.remote:
                self._recorded_boundaries[recorded.name] += 1
            self.changed.notify_all()


def _is_working(gate: RunGate) -> bool:
    return gate.busy and gate.silence < SILENCE_SECONDS
