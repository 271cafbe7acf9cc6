"""A home-made counter that prints a line with a count: `CPM: 30`, a bare number, or JSON."""

import re
import threading
from collections.abc import Iterator

from streammon_drivers.counters.reported_counts import ReportedCounts
from streammon_drivers.decoding import Decoder, LineDecoder, Moment
from streammon_drivers.options import Options
from streammon_drivers.readings import Break, Reading, Source
from streammon_drivers.serial_driver import SerialDriver

_NOISE = re.compile(r"[\0-\x08\x0e-\x1a\x1c-\x1f\x7f]")
"""Control characters that no sketch prints."""


class ReportLines(LineDecoder):
    """Hands each whole line to `counts`. Only line noise is a break of its own."""

    kind = "counts"
    encoding = "latin-1"
    lost_per_line = None
    ends_at_pause = True

    def __init__(self, counts: ReportedCounts) -> None:
        super().__init__()
        self._counts = counts

    def parse(self, line: str, now: Moment) -> Iterator[Break]:
        if _NOISE.search(line):
            self._counts.note_unread(line, now)
            raise ValueError(line)
        if not self.joined_midway:
            self._counts.add(line, now)
        return iter(())

    def report_unfinished(self, text: str, now: Moment) -> None:
        if self._counts.has_reports:
            super().report_unfinished(text, now)
        else:
            self._counts.note_unread(text, now)


class CountLines(SerialDriver):
    title = "Counter"
    kind = "counts"
    times_arrivals = listens_first = True

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._counts = ReportedCounts(options, "check that it prints lines, and its baud rate")

    def start(self) -> tuple[Source, Decoder]:
        self._counts.interrupt()
        return self.source(clock="device"), ReportLines(self._counts)

    def describe(self, opened: Source, stop: threading.Event) -> Source:
        return self._counts.describe(opened, super().read, stop)

    def held_readings(self) -> list[Reading]:
        return self._counts.take()

    def read(self) -> list[Reading]:
        return [*super().read(), *self._counts.take()]
