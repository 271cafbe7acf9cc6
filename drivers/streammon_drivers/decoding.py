"""Decoders turn bytes into readings. They are pure: even the time is handed to them."""

import logging
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple, Protocol, Self

import numpy as np

from streammon_drivers.readings import (
    Bits,
    Break,
    Counts,
    Pulses,
    Reading,
    Samples,
    SourceKind,
    Trials,
)

log = logging.getLogger(__name__)

MAX_LINE_BYTES = 512
PAUSE_SECONDS = 0.2
"""White space and then so long a pause end a record, as a line end does."""
HINT_SECONDS = 3.0
"""After so long, bytes that have given no record are shown to the user."""


class Moment(NamedTuple):
    """A time on two clocks: `unix` labels readings, and the monotonic `steady` times them."""

    unix: float
    steady: float

    @classmethod
    def now(cls) -> Self:
        return cls(time.time(), time.perf_counter())  # On Windows `monotonic` has 16 ms steps.


class Decoder(Protocol):
    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        """Decode `data`, which is empty after a silence. DeviceError restarts the driver."""


class RawBytes:
    """Unframed random bytes, after `skip` bytes that a device needs to settle."""

    def __init__(self, skip: int = 0) -> None:
        self._skip = skip

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        data, self._skip = data[self._skip :], max(0, self._skip - len(data))
        return [bits_of(data, now)] if data else []


class LineDecoder(ABC):
    """Text, a record a line. A line that cannot be parsed becomes a break."""

    kind: SourceKind
    lost_per_line: int | None = 1
    encoding = "ascii"
    ends_at_pause = False
    """Whether the device's format is open, so that it may end its records with a space."""

    def __init__(self, ends: bytes = b"\r\n") -> None:
        self._end = re.compile(b"[%s]" % re.escape(ends))
        self._unfinished = b""
        self._began = self._latest = Moment(0, 0)
        """When the first and the last of the unfinished bytes came."""
        self._has_warned = False
        self.joined_midway = True
        """Until a line end or a silence, the port may have been opened in the middle of a line."""

    @abstractmethod
    def parse(self, line: str, now: Moment) -> Iterable[int | Break]:
        """A line's trials, counts or pulse times in nanoseconds. ValueError says it is garbled."""

    def forget(self) -> None:  # noqa: B027
        """Drop whatever links the next line to the last. Called after a garbled line."""

    def report_unfinished(self, text: str, now: Moment) -> None:
        """Called while bytes have waited for seconds for the end of their line."""
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "The device sends %a, but no line end: check the baud rate, and what it prints.",
                text[:80],
            )

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        readings = []
        if not data and self._is_ended_by_pause(now):
            record, self._unfinished = self._unfinished, b""
            readings = assemble(self.kind, self._parse_all([record], self._latest), self._latest)
        if not data and not self._unfinished:
            self.joined_midway = False
        *lines, rest = self._end.split(self._unfinished + data)
        if lines or not self._unfinished:
            self._began = now
        if data:
            self._latest = now
        self._unfinished = rest[: MAX_LINE_BYTES + 1]
        if rest.strip() and now.steady - self._began.steady > HINT_SECONDS:
            self.report_unfinished(self._unfinished.decode("latin-1"), self._began)
        return readings + assemble(self.kind, self._parse_all(lines, now), now)

    def _is_ended_by_pause(self, now: Moment) -> bool:
        """A label that waits for its number, such as "CPM: ", is no record yet."""
        has_paused = self.ends_at_pause and now.steady - self._latest.steady >= PAUSE_SECONDS
        return has_paused and bool(re.search(rb"\d[^:=]*[ \t]\Z", self._unfinished))

    def _parse_all(self, lines: list[bytes], now: Moment) -> Iterator[int | Break]:
        for line in lines:
            try:
                if len(line) > MAX_LINE_BYTES:
                    raise ValueError
                if text := line.decode(self.encoding).strip():
                    yield from self.parse(text, now)
            except ValueError:
                self.forget()
                if not self.joined_midway:
                    cause = f"an unreadable line, {line[:24].decode('latin-1')!a}"
                    yield Break(cause, now.unix, self.lost_per_line)
            self.joined_midway = False


def bits_of(data: bytes, now: Moment) -> Bits:
    return Bits(np.frombuffer(bytearray(data), np.uint8), now.unix)


def assemble(kind: SourceKind, values: Iterable[int | Break], now: Moment) -> list[Reading]:
    """Group values into readings: one for each run of values, one for each run of breaks."""
    readings: list[Reading] = []
    for _, group in groupby(values, lambda value: isinstance(value, Break)):
        run = list(group)
        if breaks := [value for value in run if isinstance(value, Break)]:
            known = [each.lost for each in breaks if each.lost is not None]
            readings.append(replace(breaks[0], lost=sum(known) if known else None))
        elif kind == "pulses":
            readings.append(Pulses(np.array(run, np.int64), now.unix))
        elif kind == "counts":
            readings.append(Counts(np.array(run, np.uint32), now.unix))
        elif kind == "values":
            readings.append(Samples(np.array(run, np.int64), now.unix))
        elif kind == "trials":
            readings.append(Trials(np.array(run, np.uint16), now.unix))
        else:
            readings.append(Bits(np.array(run, np.uint8), now.unix))
    return readings


def natural(text: str, most: int) -> int:
    """Parse plain digits up to `most`. `int` would take a sign or underscore from line noise."""
    if not text.isdecimal() or int(text) > most:
        raise ValueError(text)
    return int(text)
