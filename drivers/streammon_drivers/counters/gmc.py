"""GQ GMC counters. Each second a heartbeat sends a big-endian count, with no framing at all."""

import re
import time
from typing import NamedTuple

from streammon_drivers.decoding import Decoder, Moment, assemble
from streammon_drivers.errors import DeviceError
from streammon_drivers.options import Options
from streammon_drivers.readings import Break, Reading, Source
from streammon_drivers.serial_driver import SerialDriver

BAUDS = 115_200, 57_600
WIDTHS = 2, 4
USUAL_WIDTHS = {"2": 2, "3": 2, "S": 2, "5": 4, "6": 4, "8": 4}
"""Bytes in a count, by the model's first character. Older 500 and 600 firmware sends 2."""
ATTEMPTS = 2
"""How often the version is asked for. Some firmware ignores the first request."""
REPLY_SECONDS = 0.7
TAIL_SECONDS = 1.3
"""How long to wait for the end of the version, which can come a second after its start."""
SILENCE_SECONDS = 0.15
"""A pause this long ends a heartbeat."""
JITTER_SECONDS = 0.1
MOST = 1_000_000
"""Far more than any tube counts in a second."""
MAX_BURST_BYTES = 4096

_VERSION = re.compile(rb"GMC-? ?(\w)(?:(?!GMC)[ -~]){3,40}")
_TEXT = re.compile(rb"[ -~]+\0*")


class _Burst(NamedTuple):
    data: bytes
    due: int
    """How many heartbeats there was time for since the last burst."""
    start: Moment


class Heartbeats:
    """Decodes heartbeats. The silence between them frames them, so a lost byte spoils only one."""

    def __init__(self, width: int | None, stated: bool = False) -> None:
        """`width` is the model's usual one. Unless it is `stated`, two heartbeats overrule it."""
        self._width = width
        self._agreeing = 2 * stated
        """Heartbeats that have had this width."""
        self._held: _Burst | None = None
        self._burst = b""
        self._first = self._latest = Moment(0, 0)
        self._previous: float | None = None

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        readings: list[Reading] = []
        ended = now.steady - self._latest.steady >= SILENCE_SECONDS
        if self._burst and (ended or len(self._burst) > MAX_BURST_BYTES):
            readings, self._burst = self._end_burst(self._burst), b""
        if data:
            self._first = self._first if self._burst else now
            self._burst, self._latest = self._burst + data, now
        return readings

    def _end_burst(self, data: bytes) -> list[Reading]:
        if self._previous is None and _TEXT.fullmatch(data):
            return [Break("text came in place of the first heartbeat", self._first.unix)]
        elapsed = 1.0 if self._previous is None else self._first.steady - self._previous
        self._previous = self._first.steady
        burst = _Burst(data, max(1, int(elapsed + JITTER_SECONDS)), self._first)
        return [
            reading
            for each in self._settle_width(burst)
            for reading in assemble("counts", self._decode(each), each.start)
        ]

    def _settle_width(self, burst: _Burst) -> list[_Burst]:
        """The bursts to decode now. One of an unexpected width waits for the next to agree."""
        held, self._held, size = [self._held] if self._held else [], None, len(burst.data)
        if self._agreeing < 2 and burst.due == 1 and size in WIDTHS:
            if size == self._width:
                self._agreeing += 1
            elif held and len(held[0].data) == size:
                self._width, self._agreeing = size, 2
            elif size == 4 and burst.data.startswith(b"\0\0") and not self._agreeing:
                self._width = size
            else:
                self._held = burst
                return held
        return [*held, burst]

    def _decode(self, burst: _Burst) -> list[int | Break]:
        """A burst's counts. It has several when the computer was held up that long."""
        data, due, width = burst.data, burst.due, self._width
        if due == 1 and len(data) == 4 and data.startswith(b"\0\0"):
            width = 4  # Whatever the model was taken for.
        damaged: list[int | Break] = [Break("a damaged heartbeat", burst.start.unix, due)]
        if width is None or len(data) % width:
            return damaged
        counts = [int.from_bytes(data[i : i + width]) for i in range(0, len(data), width)]
        if width == 2:
            counts = [count & 0x3FFF for count in counts]  # The top two bits are reserved.
        if len(counts) not in (1, due) or max(counts) > MOST:
            return damaged
        if missing := due - len(counts):
            return [Break("missing heartbeats", burst.start.unix, missing), *counts]
        return list(counts)


class Gmc(SerialDriver):
    title = "GQ GMC"
    kind = "counts"
    usb_ids = ("1a86:7523",)
    shares_usb_id = True  # The CH340 adapter is in many Arduino boards too.
    baud = BAUDS[0]
    times_arrivals = True

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._bauds = (self.baud,) if options.text("baud") else BAUDS
        self._width = options.choice("bytes", ("2", "4"), None)

    def start(self) -> tuple[Source, Decoder]:
        found = self._ask_version()
        width = int(self._width) if self._width else USUAL_WIDTHS.get(found[1].decode())
        self.port.write(b"<HEARTBEAT1>>")
        details = {"firmware": found[0].decode().strip(), "bytes": self._width or "as sent"}
        return self.source(clock="device", details=details), Heartbeats(width, bool(self._width))

    def stop(self) -> None:
        self.port.write(b"<HEARTBEAT0>>")

    def _ask_version(self) -> re.Match[bytes]:
        for baud in self._bauds:
            self.baud = baud
            self.port.open(self.port.path, self.baud)
            for _ in range(ATTEMPTS):
                self.stop()
                self.port.drain()
                reply = self.port.ask(b"<GETVER>>", lambda reply: b"GMC" in reply, REPLY_SECONDS)
                deadline = time.monotonic() + TAIL_SECONDS
                while b"GMC" in reply and time.monotonic() < deadline:
                    reply += self.port.read()
                if found := _VERSION.search(reply.replace(b"\0", b"")):
                    return found
        tried = " or ".join(map(str, self._bauds))
        raise DeviceError(f"No GMC counter answers on {self.port.path} at {tried} baud")
