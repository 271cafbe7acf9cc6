"""The messages that say how things stand. Each replaces the last, so none waits for a broker."""

import math
import time
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from streammon.core.alarms import any_severe
from streammon.core.jsonable import jsonable
from streammon.live.view import EngineView, Progress
from streammon.methods import registry
from streammon.monitor.snapshot import Snapshot, Summary
from streammon.mqtt.topics import Message, Topics

STATES_PER_ROUND = 50
"""The most sources whose state is sent at once. More take turns."""
MAX_DETAILED_SOURCES = 32
"""The most sources whose patterns are sent. A fleet's stations publish their own."""
PATTERN_SECONDS = 5.0
MAX_ACTIVE_ALARMS = 200
"""The most that the state of a station lists. Each source's own state has all of its alarms."""
_IN_STATE = {field.name for field in fields(Summary)}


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
                messages.append(self._topics.json("results", self._results(snapshot), int(final)))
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

    def _recording(self) -> dict[str, object] | None:
        state = self._engine.recording
        return {"head": state.head, "error": state.error} if state else None

    def _numbers(self, name: str) -> dict[str, Any]:
        numbers: dict[str, Any]
        if known := self._engine.summary(name):
            numbers, active = jsonable(known), known.active_alarms
            numbers = {"source": numbers.pop("name"), "data_time": numbers.pop("time"), **numbers}
        else:
            progress = self._engine.progress(name)
            source, active = progress.source, progress.active_alarms
            numbers = {"source": name, "kind": source.kind, "simulated": source.simulated}
            numbers |= {"trials": progress.trials, "breaks": progress.breaks, "blind": True}
        return numbers | {
            "active_alarms": jsonable(active),
            "alarmed_sources": int(any_severe(active)),
        }

    def _totals(self, names: list[str]) -> dict[str, Any]:
        summaries = [summary for name in names if (summary := self._engine.summary(name))]
        if len(summaries) < len(names) or self._engine.blind:
            totals = _progress_of([self._engine.progress(name) for name in names]) | {"blind": True}
        else:
            totals = _progress_of(summaries)
            totals["alarm_count"] = sum(summary.alarm_count for summary in summaries)
        active = self._engine.active_alarms()
        listed = [(name, alarm) for name, alarms in active.items() for alarm in alarms]
        listed.sort(key=lambda pair: pair[1].severity != "high")
        return totals | {
            "alarmed_sources": sum(map(any_severe, active.values())),
            "active_alarms": [
                {"source": name, **jsonable(alarm)} for name, alarm in listed[:MAX_ACTIVE_ALARMS]
            ],
        }


def _progress_of(sources: Sequence[Summary | Progress]) -> dict[str, Any]:
    return {
        "sources": len(sources),
        "trials": sum(source.trials for source in sources),
        "breaks": sum(source.breaks for source in sources),
    }
