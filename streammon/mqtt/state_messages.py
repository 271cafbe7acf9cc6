"""The messages that say how things stand. Each replaces the last, so none waits for a broker."""

import math
import time
from dataclasses import fields
from typing import Any

from streammon.core.jsonable import jsonable
from streammon.live.station_state import source_state, station_state
from streammon.live.view import EngineView
from streammon.methods import registry
from streammon.monitor.snapshot import Snapshot, Summary
from streammon.mqtt.topics import Message, Topics

STATES_PER_ROUND = 50
"""The most sources whose state is sent at once. More take turns."""
MAX_DETAILED_SOURCES = 32
"""The most sources whose patterns are sent. A fleet's stations publish their own."""
PATTERN_SECONDS = 5.0
_IN_STATE = {field.name for field in fields(Summary)}


class StateMessages:
    def __init__(self, engine: EngineView, topics: Topics, session: str) -> None:
        self._engine, self._topics, self._session = engine, topics, session
        self._turn = 0
        self._patterns_sent: dict[str, float] = {}

    def compose(self, final: bool) -> list[Message]:
        """Build the state messages. Takes the engine's lock, so call it off the event loop."""
        names = self._engine.names
        view, session = self._engine, self._session

        def state(topics: Topics, numbers: dict[str, Any]) -> Message:
            return topics.json("state", numbers, qos=int(final), retain=True)

        messages = []
        for name in self._due_patterns(names, final):
            if snapshot := self._engine.snapshot(name):
                messages.append(self._topics.json("patterns", self._patterns(snapshot), int(final)))
                messages.append(self._topics.json("results", self._results(snapshot), int(final)))
        if len(names) > 1:
            for name in names if final else self._next_turn(names):
                numbers = source_state(view, name, session, final)
                messages.append(state(self._topics.below(name), numbers))
        return [state(self._topics, station_state(view, session, final)), *messages]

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

    def _results(self, snapshot: Snapshot) -> dict[str, object]:
        """The result of every live method that no other topic has."""
        results = {
            key: jsonable(result)
            for method, _ in registry.applied(snapshot)
            for key in (method.key, *method.more_keys)
            if key not in _IN_STATE and not method.own_table
            if (result := snapshot.result_of(key)) is not None
        }
        about = {"session": self._session, "source": snapshot.name, "trials": snapshot.trials}
        return about | results
