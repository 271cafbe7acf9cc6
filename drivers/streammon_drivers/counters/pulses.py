"""A home-made counter that sends something for each pulse: a time, an interval, or anything."""

import re
from collections.abc import Iterator
from decimal import Decimal

from streammon_drivers.counters.clock import DeviceClock, HostClock
from streammon_drivers.decoding import Decoder, LineDecoder, Moment
from streammon_drivers.errors import InputError
from streammon_drivers.options import Options
from streammon_drivers.readings import Break, Reading, Source
from streammon_drivers.serial_driver import SerialDriver
from streammon_drivers.units import SECONDS_PER_UNIT

DELIMITERS = {"newline": b"", "comma": b",", "semicolon": b";", "space": b" \t"}
HOST_RESOLUTION = 0.02
"""USB adapters hold bytes back for up to 16 ms, so finer times would be the adapter's."""
LAST_NANOSECOND = 1 << 62

_NUMBER = re.compile(r"\d{1,20}(?:\.\d{1,12})?")
_BETWEEN_COLUMNS = re.compile(r"[ \t,;]+")


class _Numbers(LineDecoder):
    kind = "pulses"
    ends_at_pause = True

    def __init__(self, tick: Decimal, column: int | None, ends: bytes) -> None:
        super().__init__(ends)
        self.tick, self._column = tick, column

    def number(self, line: str) -> Decimal:
        if self._column:
            line = "".join(_BETWEEN_COLUMNS.split(line)[self._column - 1 : self._column])
        if not _NUMBER.fullmatch(line) or Decimal(line) * self.tick > LAST_NANOSECOND:
            raise ValueError(line)
        return Decimal(line)


class Timestamps(_Numbers):
    """The device's clock at each pulse, as from `micros()`. `tick` is in nanoseconds."""

    def __init__(
        self, tick: Decimal, bits: int = 32, column: int | None = None, ends: bytes = b"\r\n"
    ) -> None:
        super().__init__(tick, column, ends)
        self._clock = DeviceClock(tick, bits)

    def parse(self, line: str, now: Moment) -> Iterator[int | Break]:
        return self._clock.read(self.number(line), now, self.joined_midway)

    def forget(self) -> None:
        self._clock.forget()


class Intervals(_Numbers):
    """The time since the pulse before."""

    def __init__(self, tick: Decimal, column: int | None = None, ends: bytes = b"\r\n") -> None:
        super().__init__(tick, column, ends)
        self._ticks: Decimal | None = None

    def parse(self, line: str, now: Moment) -> Iterator[int]:
        interval = self.number(line)
        if self._ticks is None:
            self._ticks = Decimal(0)
            yield 0
            if self.joined_midway:  # The number may be cut short, but its pulse was real.
                return
        if (self._ticks + interval) * self.tick > LAST_NANOSECOND:
            raise ValueError(line)
        self._ticks += interval
        yield int(self._ticks * self.tick)

    def forget(self) -> None:
        self._ticks = None


class LineArrivals:
    """A pulse for each line that is not empty."""

    def __init__(self, resolution: float, ends: bytes = b"\r\n") -> None:
        self._clock = HostClock(resolution)
        self._last_letter = re.compile(b"[^%(ends)s][%(ends)s]" % {b"ends": re.escape(ends)})
        self._previous = b""

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        data = self._previous + data
        self._previous = data[-1:]
        return self._clock.stamp(len(self._last_letter.findall(data)), now)


class ByteArrivals:
    """A pulse for each byte, whatever its value."""

    def __init__(self, resolution: float) -> None:
        self._clock = HostClock(resolution)

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        return self._clock.stamp(len(data), now)


class PulseInput(SerialDriver):
    title = "Pulse counter"
    kind = "pulses"

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._form = options.choice("as", ("times", "intervals", "lines", "bytes"), "times")
        self._details = {"as": self._form}
        if self._form != "bytes":
            self._ends = b"\r\n" + DELIMITERS[options.choice("delimiter", DELIMITERS, "newline")]
        self._timed_by = "device" if self._form in ("times", "intervals") else "host"
        self._resolution: float | None
        if self._timed_by == "host":
            self.times_arrivals = True
            self._resolution = options.duration("resolution", 1e-6, 1, HOST_RESOLUTION)
            return
        unit = _read_unit(options)
        self._tick = Decimal(f"{unit * 1e9:.12g}")
        self._details["unit"] = f"{self._tick:f}ns"
        # Seconds come with decimals, and how many is not known beforehand.
        self._resolution = options.duration("resolution", 1e-9, 1, unit if unit < 1 else None)
        self._column = options.integer("column", 1, 64, None)
        if self._form == "times":
            self._bits = options.integer("wrap", 16, 64, 32)

    def start(self) -> tuple[Source, Decoder]:
        source = self.source(
            clock=self._timed_by, resolution=self._resolution, details=self._details
        )
        if self._form == "times":
            return source, Timestamps(self._tick, self._bits, self._column, self._ends)
        if self._form == "intervals":
            return source, Intervals(self._tick, self._column, self._ends)
        step = self._resolution or HOST_RESOLUTION
        if self._form == "bytes":
            return source, ByteArrivals(step)
        return source, LineArrivals(step, self._ends)


def _read_unit(options: Options) -> float:
    """Seconds in "us", or in a clock's tick such as "125ns"."""
    text = options.text("unit")
    if text is None:
        raise InputError(
            "pulses must be told what the device sends: add unit=us (or ns, ms, s) for a time on "
            "each line, or as=lines or as=bytes to time each arrival by the computer's clock."
        )
    if text in SECONDS_PER_UNIT and SECONDS_PER_UNIT[text] <= 1:
        return SECONDS_PER_UNIT[text]
    return options.duration("unit", 1e-9, 1, 1.0)
