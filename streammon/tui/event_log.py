"""The screen's log, filled from any thread: alarms, breaks, marks and messages."""

import logging
import math
import threading
import time
from collections import deque
from dataclasses import dataclass
from operator import itemgetter

from streammon.core.alarms import Alarm
from streammon.core.notes import AlarmEnd, Mark, Playback, RunStart, parse
from streammon.core.printable import printable
from streammon.live.pipeline import RecordedItem
from streammon.live.view import EngineView, Progress
from streammon_drivers.readings import ALL_SOURCES, Break, Note

KEPT = 2000
LONGEST_TEXT = 1200
LOGGERS = ("streammon", "streammon_drivers")


@dataclass(frozen=True)
class Entry:
    serial: int
    time: float
    kind: str
    """alarm, drift, break, mark, or a log record's level."""
    name: str
    trial: int | None
    text: str


class EventLog(logging.Handler):
    """The latest entries, from the engine's past and present and, while attached, the loggers."""

    def __init__(self, engine: EngineView) -> None:
        super().__init__(logging.INFO)
        self.count = 0
        self.played_out = False
        """Whether a replay waits at its end."""
        self._engine = engine
        self._entries: deque[Entry] = deque(maxlen=KEPT)
        self._guard = threading.Lock()
        self._levels: dict[logging.Logger, int] = {}
        engine.listen(self._on_item)
        for place, name in enumerate(engine.names):
            progress = engine.progress(name)
            if place == 0 or progress.alarms or progress.breaks:
                self._add_earlier(progress, with_marks=place == 0)
        network = engine.network()
        for alarm in network.alarms if network else ():
            self._add(alarm.time or math.nan, "alarm", alarm.message)

    @property
    def has_several_sources(self) -> bool:
        return len(self._engine.names) > 1

    def entries(self) -> list[Entry]:
        """The newest first."""
        with self._guard:
            return list(self._entries)

    def say(self, text: str) -> None:
        self._add(time.time(), "info", text)

    def attach(self) -> None:
        for logger in map(logging.getLogger, LOGGERS):
            self._levels[logger] = logger.level
            logger.setLevel(min(logger.getEffectiveLevel(), self.level))
            logger.addHandler(self)

    def detach(self) -> None:
        for logger, level in self._levels.items():
            logger.removeHandler(self)
            logger.setLevel(level)

    def emit(self, record: logging.LogRecord) -> None:
        try:
            text = record.getMessage()
        except (TypeError, ValueError):
            text = str(record.msg)
        if record.exc_info and record.exc_info[1]:
            text += f" ({record.exc_info[1]!r})"
        self._add(record.created, record.levelname.lower(), text)

    def _on_item(self, recorded: RecordedItem) -> None:
        name, item = recorded.name, recorded.item
        if not isinstance(item, Break | Note):
            return
        match parse(item) or item:
            case Alarm(trial, message=message) as alarm:
                self._add(item.time, alarm.shown_as, message, name, trial)
            case AlarmEnd(Alarm(end=end, ending=ending)):
                self._add(item.time, "over", ending or "The alarm is over.", name, end)
            case Playback(what):
                self._follow_playback(what)
            case Mark(text):
                self._add(item.time, "mark", str(text), name, self._trials_of(name))
            case RunStart(int(), str()) as start:
                self._add(item.time, "info", start.title, name, self._trials_of(name))
            case Break(cause, when, lost):
                text = f"{cause} ({lost:,} lost)" if lost else cause
                self._add(when, "break", text, name, self._trials_of(name))

    def _follow_playback(self, event: str) -> None:
        self.played_out = event == "end"
        if event == "rewind":
            with self._guard:
                self.count += 1
                self._entries.clear()

    def _add_earlier(self, progress: Progress, with_marks: bool) -> None:
        """Add what happened before the screen opened. Every source holds every mark."""
        name, marks = progress.name, progress.marks if with_marks else ()
        alarms = progress.alarms
        earlier: list[tuple[int, float, str, str, str]]
        earlier = [(a.trial, a.time or math.nan, a.shown_as, a.message, name) for a in alarms]
        earlier += [(b.trial, b.time, "break", b.text, name) for b in progress.latest_breaks]
        earlier += [(m.trial, m.time, "mark", m.text, ALL_SOURCES) for m in marks]
        known = {(entry.kind, entry.name, entry.trial) for entry in self.entries()}
        for trial, when, kind, text, source in sorted(earlier, key=itemgetter(0)):
            if (kind, source, trial) not in known:
                self._add(when, kind, text, source, trial)

    def _trials_of(self, name: str) -> int | None:
        names = self._engine.names if name == ALL_SOURCES else [name]
        return self._engine.progress(names[0]).trials if len(names) == 1 else None

    def _add(
        self, when: float, kind: str, text: str, name: str = ALL_SOURCES, trial: int | None = None
    ) -> None:
        with self._guard:
            self.count += 1
            text = printable(text[:LONGEST_TEXT])
            self._entries.appendleft(Entry(self.count, when, kind, name, trial, text))
