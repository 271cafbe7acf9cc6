"""The messages that say how things stand. Each replaces the last, so none waits for a broker."""

import math
import time
from collections.abc import Sequence
from typing import Any

from streammon.core.jsonable import jsonable
from streammon.live.engine import Engine
from streammon.monitor.snapshot import Summary
from streammon.mqtt.topics import Message, Topics

STATES_PER_ROUND = 50
"""The most sources whose state is sent at once. More take turns."""
MAX_DETAILED_SOURCES = 32
"""The most sources whose patterns are sent. A fleet's stations publish their own."""
PATTERN_SECONDS = 5.0


class StateMessages:
    def __init__(self, engine: Engine, topics: Topics, session: str) -> None:
        self._engine, self._topics, self._session = engine, topics, session
        self._turn = 0
        self._patterns_sent: dict[str, float] = {}

    def compose(self, final: bool) -> list[Message]:
        """Build the state messages. Takes the engine's lock, so call it off the event loop."""
        names = self._engine.names
        summaries = [self._engine.summary(name) for name in names]
        patterns = [self._patterns(name) for name in self._due_patterns(names, final)]
        blinding = self._engine.blinding
        header = {"session": self._session, "time": time.time(), "final": final, "blind": False}

        def state(topics: Topics, numbers: dict[str, Any], **more: object) -> Message:
            shown = blinding.json(numbers)
            return topics.json("state", header | shown | more, qos=int(final), retain=True)

        messages = [
            self._topics.json("patterns", p, int(final)) for p in blinding.results(patterns) or ()
        ]
        if len(summaries) > 1:
            for summary in summaries if final else self._next_turn(summaries):
                messages.append(state(self._topics.below(summary.name), _numbers(summary)))
        whole = _numbers(summaries[0]) if len(summaries) == 1 else _totals(summaries)
        return [state(self._topics, whole, recording=self._recording()), *messages]

    def _next_turn(self, summaries: list[Summary]) -> list[Summary]:
        start = self._turn if self._turn < len(summaries) else 0
        self._turn = start + STATES_PER_ROUND
        return summaries[start : self._turn]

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

    def _patterns(self, name: str) -> dict[str, object]:
        snapshot = self._engine.snapshot(name)
        return {
            "session": self._session,
            "source": name,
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


def _numbers(summary: Summary) -> dict[str, Any]:
    numbers: dict[str, Any] = jsonable(summary)
    return {"source": numbers.pop("name"), "data_time": numbers.pop("time"), **numbers}


def _totals(summaries: Sequence[Summary]) -> dict[str, Any]:
    return {
        "sources": len(summaries),
        "trials": sum(summary.trials for summary in summaries),
        "breaks": sum(summary.breaks for summary in summaries),
        "alarm_count": sum(summary.alarm_count for summary in summaries),
        "alarmed_sources": sum(summary.evidence.alarmed for summary in summaries),
    }
