"""The messages that say how things stand. Each replaces the last, so none waits for a broker."""

import math
import time
from collections.abc import Sequence
from typing import Any

from streammon.core.jsonable import jsonable
from streammon.live.view import EngineView, Progress
from streammon.monitor.snapshot import Snapshot, Summary
from streammon.mqtt.topics import Message, Topics

STATES_PER_ROUND = 50
"""The most sources whose state is sent at once. More take turns."""
MAX_DETAILED_SOURCES = 32
"""The most sources whose patterns are sent. A fleet's stations publish their own."""
PATTERN_SECONDS = 5.0


class StateMessages:
    def __init__(self, engine: EngineView, topics: Topics, session: str) -> None:
        self._engine, self._topics, self._session = engine, topics, session
        self._turn = 0
        self._patterns_sent: dict[str, float] = {}

    def compose(self, final: bool) -> list[Message]:
        """Build the state messages. Takes the engine's lock, so call it off the event loop."""
        names = self._engine.names
        header = {"session": self._session, "time": time.time(), "final": final, "blind": False}

        def state(topics: Topics, numbers: dict[str, Any], **more: object) -> Message:
            return topics.json("state", header | numbers | more, qos=int(final), retain=True)

        messages = []
        for name in self._due_patterns(names, final):
            if snapshot := self._engine.snapshot(name):
                messages.append(self._topics.json("patterns", self._patterns(snapshot), int(final)))
        if len(names) > 1:
            for name in names if final else self._next_turn(names):
                messages.append(state(self._topics.below(name), self._numbers(name)))
        whole = self._numbers(names[0]) if len(names) == 1 else self._totals(names)
        return [state(self._topics, whole, recording=self._recording()), *messages]

    def _next_turn(self, names: list[str]) -> list[str]:
        start = self._turn if self._turn < len(names) else 0
        self._turn = start + STATES_PER_ROUND
        return names[start : self._turn]

    def _due_patterns(self, names: list[str], final: bool) -> list[str]:
        if not names or len(names) > MAX_DETAILED_SOURCES:
            return []
        if final:
            return names
        sent, name = min((self._patterns_sent.get(name, -math.inf), name) for name in names)
        if time.monotonic() - sent < PATTERN_SECONDS:
            return []
        self._patterns_sent[name] = time.monotonic()
        return [name]

    def _patterns(self, snapshot: Snapshot) -> dict[str, object]:
        return {
            "session": self._session,
            "source": snapshot.name,
            "trials": snapshot.trials,
            "ranked": snapshot.ranked,
            "patterns": {
                family: {"labels": snapshot.labels[family], **jsonable(result)}
                for family, result in snapshot.patterns.items()
            },
        }

    def _recording(self) -> dict[str, object] | None:
        state = self._engine.recording
        return {"head": state.head, "error": state.error} if state else None

    def _numbers(self, name: str) -> dict[str, Any]:
        if summary := self._engine.summary(name):
            numbers: dict[str, Any] = jsonable(summary)
            return {"source": numbers.pop("name"), "data_time": numbers.pop("time"), **numbers}
        progress = self._engine.progress(name)
        about = {
            "source": name,
            "kind": progress.source.kind,
            "simulated": progress.source.simulated,
        }
        return about | {"trials": progress.trials, "breaks": progress.breaks, "blind": True}

    def _totals(self, names: list[str]) -> dict[str, Any]:
        summaries = [summary for name in names if (summary := self._engine.summary(name))]
        if len(summaries) < len(names) or self._engine.blind:
            return _progress_of([self._engine.progress(name) for name in names]) | {"blind": True}
        return _progress_of(summaries) | {
            "alarm_count": sum(summary.alarm_count for summary in summaries),
            "alarmed_sources": sum(summary.evidence.alarmed for summary in summaries),
        }


def _progress_of(sources: Sequence[Summary | Progress]) -> dict[str, Any]:
    return {
        "sources": len(sources),
        "trials": sum(source.trials for source in sources),
        "breaks": sum(source.breaks for source in sources),
    }
