"""Counters with the Rad Pro firmware. Only GET is ever sent: other commands alter the device."""

import re
import time
from collections.abc import Iterator

from streammon_drivers.decoding import Decoder, LineDecoder, Moment, natural
from streammon_drivers.errors import DeviceError
from streammon_drivers.options import Options
from streammon_drivers.readings import Break, Source
from streammon_drivers.serial_driver import SerialDriver
from streammon_drivers.transports import IDLE_SECONDS

WRAP = 1 << 32
MOST_PER_SECOND = 100_000
"""The largest credible count. A larger step means that someone has set the total."""
PERIOD_TOLERANCE = 0.1
REPLY_SECONDS = 1.0
RANDOM_SECONDS = 0.25
"""Seconds between requests for random data, of which the device buffers 128 bits."""


class Totals(LineDecoder):
    """Counts, as the steps of the lifetime total between replies one period apart."""

    kind = "counts"
    lost_per_line = None

    def __init__(self, period: float) -> None:
        super().__init__()
        self._period = period
        self._previous: tuple[int, float] | None = None

    def parse(self, line: str, now: Moment) -> Iterator[int | Break]:
        if not line.startswith("OK "):
            raise ValueError(line)
        total = natural(line[3:], WRAP - 1)
        previous, self._previous = self._previous, (total, now.steady)
        if previous is None:
            return
        count, periods = (total - previous[0]) % WRAP, (now.steady - previous[1]) / self._period
        if abs(periods - 1) > PERIOD_TOLERANCE:
            yield Break("the counter was not read on time", now.unix, round(periods))
        elif count > MOST_PER_SECOND * self._period:
            yield Break("the lifetime counter restarted or was set", now.unix, 1)
        else:
            yield count

    def forget(self) -> None:
        self._previous = None


class RandomData(LineDecoder):
    """Up to 16 bytes in hexadecimal, or a bare OK when the device has none."""

    kind = "bits"
    lost_per_line = None

    def parse(self, line: str, now: Moment) -> bytes:
        if not re.fullmatch(r"OK(?: (?:[0-9a-fA-F]{2}){1,16})?", line):
            raise ValueError(line)
        return bytes.fromhex(line[2:])


class RadPro(SerialDriver):
    title = "Rad Pro"
    usb_ids = ("0483:5740",)
    shares_usb_id = True  # It is that of ST's stock serial port.
    baud = 115_200

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        if options.choice("as", ("counts", "bytes"), "counts") == "counts":
            self.kind, self._request = "counts", b"GET tubePulseCount\r\n"
            self._period = options.duration("period", 0.2, 3600, 1.0)
        else:
            self._request, self._period = b"GET randomData\r\n", RANDOM_SECONDS

    def start(self) -> tuple[Source, Decoder]:
        self.port.drain()
        # A first request may be spoilt by what the device had received before.
        identity = self._get("deviceId") or self._get("deviceId")
        if not identity or "Rad Pro" not in identity:
            raise DeviceError(f"No Rad Pro answers on {self.port.path} at {self.baud} baud")
        details = {"firmware": identity}
        if bound := self._get("tubeDeadTime"):
            details["dead_time_at_most"] = f"{bound}s"
        self._due = time.monotonic()
        if self.kind == "bits":
            return self.source(details=details), RandomData()
        return self.source(clock="host", period=self._period, details=details), Totals(self._period)

    def prompt(self) -> float:
        now = time.monotonic()
        if now >= self._due:
            self.port.write(self._request)
            # On a fixed grid, so that the periods do not stretch.
            self._due += self._period * (1 + (now - self._due) // self._period)
        return min(IDLE_SECONDS, self._due - now)

    def _get(self, name: str) -> str | None:
        request = f"GET {name}\r\n".encode()
        reply = self.port.ask(request, lambda reply: reply.endswith(b"\n"), REPLY_SECONDS)
        found = re.search(rb"OK ([ -~]+)\r\n", reply)
        return found[1].decode() if found else None
