"""Decoders turn bytes into readings. They are pure: even the time is handed to them."""

import re
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple, Protocol, Self

import numpy as np

from streammon_drivers.readings import Bits, Break, Counts, Pulses, Reading, SourceKind, Trials

MAX_LINE_BYTES = 512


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

    def __init__(self, ends: bytes = b"\r\n") -> None:
        self._end = re.compile(b"[%s]" % re.escape(ends))
        self._unfinished = b""
        self.joined_midway = True
        """Until a line end or a silence, the port may have been opened in the middle of a line."""

    @abstractmethod
    def parse(self, line: str, now: Moment) -> Iterable[int | Break]:
        """A line's trials, counts or pulse times in nanoseconds. ValueError says it is garbled."""

    def forget(self) -> None:  # noqa: B027
        """Drop whatever links the next line to the last. Called after a garbled line."""

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        if not data and not self._unfinished:
            self.joined_midway = False
        *lines, rest = self._end.split(self._unfinished + data)
        self._unfinished = rest[: MAX_LINE_BYTES + 1]
        return assemble(self.kind, self._parse_all(lines, now), now)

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
