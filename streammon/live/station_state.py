"""How a station and its sources stand, as the JSON of MQTT's `state` and of `/json`."""

import time
from collections.abc import Sequence
from typing import Any

from streammon.core.alarms import Alarm, any_severe
from streammon.core.jsonable import jsonable
from streammon.live.view import EngineView, Progress
from streammon.monitor.snapshot import Summary

MAX_ACTIVE_ALARMS = 200
"""The most that the state of a station lists. Each source's own state has all of its alarms."""


def station_state(view: EngineView, session: str, final: bool) -> dict[str, Any]:
    """The state of its one source, or else the totals over its sources."""
    names = view.names
    whole = _numbers(view, names[0]) if len(names) == 1 else _totals(view, names)
    return _header(session, final) | whole | {"recording": _recording(view)}


def source_state(view: EngineView, name: str, session: str, final: bool) -> dict[str, Any]:
    return _header(session, final) | _numbers(view, name)


def _header(session: str, final: bool) -> dict[str, Any]:
    return {"session": session, "time": time.time(), "final": final, "blind": False}


def _recording(view: EngineView) -> dict[str, object] | None:
    state = view.recording
    return {"head": state.head, "error": state.error} if state else None


def _numbers(view: EngineView, name: str) -> dict[str, Any]:
    numbers: dict[str, Any]
    if known := view.summary(name):
        numbers, active = jsonable(known), known.active_alarms
        numbers = {"source": numbers.pop("name"), "data_time": numbers.pop("time"), **numbers}
    else:
        progress = view.progress(name)
        source, active = progress.source, progress.active_alarms
        numbers = {"source": name, "kind": source.kind, "simulated": source.simulated}
        numbers |= {"trials": progress.trials, "breaks": progress.breaks, "blind": True}
    return numbers | {
        "active_alarms": jsonable(active),
        "alarmed_sources": int(any_severe(active)),
    }


def _totals(view: EngineView, names: list[str]) -> dict[str, Any]:
    summaries = [summary for name in names if (summary := view.summary(name))]
    if len(summaries) < len(names) or view.blind:
        totals = _progress_of([view.progress(name) for name in names]) | {"blind": True}
    else:
        totals = _progress_of(summaries)
        totals["alarm_count"] = sum(summary.alarm_count for summary in summaries)
    active = view.active_alarms()
    listed: list[tuple[str | None, Alarm]] = []
    if network := view.network():
        totals["network"] = jsonable(network)
        totals["alarm_count"] = totals.get("alarm_count", 0) + network.alarm_count
        listed += [(None, alarm) for alarm in network.active_alarms]
    listed += [(name, alarm) for name, alarms in active.items() for alarm in alarms]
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
