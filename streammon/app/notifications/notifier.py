"""Turns an engine's alarms, their ends and its verdict into notices for every destination."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from streammon.app.notifications.delivery import DeliveryQueue
from streammon.app.notifications.destinations import Command, destinations
from streammon.app.notifications.notice import Notice
from streammon.app.notifications.severity import SeverityFilter
from streammon.app.options import RunOptions
from streammon.app.programs import log_program
from streammon.core.alarms import Alarm
from streammon.core.jsonable import jsonable
from streammon.core.notes import AlarmEnd, parse
from streammon.core.printable import printable
from streammon.live.pipeline import RecordedItem
from streammon.live.view import EngineView
from streammon.report.live import NETWORK

FAREWELL_SECONDS = 5.0
"""How long what is pending at the end may take."""


class Notifier:
    """Create it before the engine runs. It hears only what blinding lets out."""

    def __init__(self, engine: EngineView, options: RunOptions) -> None:
        self._engine, self._station = engine, options.station_name
        found = destinations(options)
        for destination in found:
            if isinstance(destination, Command) and options.on_alarm in options.configured:
                log_program("At each alarm, the config file", destination.words)
        self._queues = [DeliveryQueue(destination) for destination in found]
        self._filter = SeverityFilter(engine) if options.min_severity == "high" else None
        engine.listen(self._hear)

    def finish(self, lines: Sequence[str], json: Mapping[str, Any], is_bad: bool) -> None:
        """Tell how the run ended, and give all that is pending a few seconds."""
        json = {**json, "message": "\n".join(lines), "time": time.time()}
        notice = self._notice("verdict", "The run has ended", lines, json, is_bad)
        deadline = time.monotonic() + FAREWELL_SECONDS
        for queue in self._queues:
            queue.close(notice)
        for queue in self._queues:
            queue.finish(deadline)

    def _hear(self, recorded: RecordedItem) -> None:
        name, news = recorded.name, []
        if recorded.alarm:
            news = [recorded.alarm]
        elif isinstance(end := parse(recorded.item), AlarmEnd):
            news = [end.body]
        elif self._filter:
            news = self._filter.escalated(name)
        for alarm in news:
            if not self._filter or self._filter.passes(name, alarm):
                self._tell(name, alarm)

    def _tell(self, name: str, alarm: Alarm) -> None:
        if alarm.is_over:
            kind, title, lines = "alarm-end", "Alarm over", [alarm.ending or "", alarm.message]
        else:
            kind, title, lines = "alarm", "Alarm", [alarm.message]
        title = f"{title}: {name or NETWORK} ({alarm.channel})"
        json = {"source": name or None, **jsonable(alarm)}
        notice = self._notice(kind, title, lines, json, is_bad=kind == "alarm")
        for queue in self._queues:
            queue.add(notice)

    def _notice(
        self, kind: str, title: str, lines: Sequence[str], json: Mapping[str, Any], is_bad: bool
    ) -> Notice:
        header = {"schema": 1, "event": kind, "station": self._station}
        text = "\n".join(map(printable, filter(None, lines)))
        return Notice(printable(f"{title} on {self._station}"), text, header | dict(json), is_bad)
