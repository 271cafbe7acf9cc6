"""GQ GMC counters. Each second a heartbeat sends a big-endian count, with no framing at all."""

import re

from streammon_drivers.decoding import Decoder, Moment, assemble
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.options import Options
from streammon_drivers.readings import Break, Reading, Source
from streammon_drivers.serial_driver import SerialDriver

BAUDS = 115_200, 57_600
WIDTHS = {"3": 2, "5": 4, "6": 4, "8": 4}
"""Bytes in a count, by the first digit of the model."""
ATTEMPTS = 2
"""Some firmware ignores the first request."""
REPLY_SECONDS = 0.7
SILENCE_SECONDS = 0.15
"""A pause this long ends a heartbeat."""
JITTER_SECONDS = 0.1
MOST = 1_000_000
"""Far more than any tube counts in a second."""
MAX_BURST_BYTES = 4096

_VERSION = re.compile(rb"GMC-?(\d)\d\d[ -~]*")


class Heartbeats:
    """The silence between heartbeats frames them, so a lost byte spoils only its own."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._burst = b""
        self._first = self._latest = Moment(0, 0)
        self._previous: float | None = None

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        readings: list[Reading] = []
        ended = now.steady - self._latest.steady >= SILENCE_SECONDS
        if self._burst and (ended or len(self._burst) > MAX_BURST_BYTES):
            elapsed = 1.0 if self._previous is None else self._first.steady - self._previous
            readings = assemble("counts", self._decode(self._burst, elapsed), self._first)
            self._burst, self._previous = b"", self._first.steady
        if data:
            self._first = self._first if self._burst else now
            self._burst, self._latest = self._burst + data, now
        return readings

    def _decode(self, burst: bytes, elapsed: float) -> list[int | Break]:
        """Several heartbeats come as one burst when the computer was held up that long."""
        due, width = max(1, int(elapsed + JITTER_SECONDS)), self._width
        if due == 1 and len(burst) == 4 and burst.startswith(b"\0\0"):
            width = 4  # Whatever the model was taken for.
        counts = [int.from_bytes(burst[i : i + width]) for i in range(0, len(burst), width)]
        if width == 2:
            counts = [count & 0x3FFF for count in counts]  # The top two bits are reserved.
        if len(burst) % width or len(counts) not in (1, due) or max(counts) > MOST:
            return [Break("a damaged heartbeat", self._first.unix, due)]
        if missing := due - len(counts):
            return [Break("missing heartbeats", self._first.unix, missing), *counts]
        return list(counts)


class Gmc(SerialDriver):
    title = "GQ GMC"
    kind = "counts"
    usb_ids = ("1a86:7523",)
    shares_usb_id = True  # The CH340 adapter is in many Arduino boards too.
    baud = BAUDS[0]

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._bauds = (self.baud,) if options.text("baud") else BAUDS
        self._width = options.choice("bytes", ("2", "4"), None)

    def start(self) -> tuple[Source, Decoder]:
        found = self._ask_version()
        version = found[0].decode().strip()
        width = int(self._width) if self._width else WIDTHS.get(found[1].decode())
        if width is None:
            raise InputError(
                f"The count format of the {version} on {self.port.path} is not known: "
                "add bytes=2 or bytes=4, as its manual says."
            )
        self.port.write(b"<HEARTBEAT1>>")
        details = {"firmware": version, "bytes": str(width)}
        return self.source(clock="device", details=details), Heartbeats(width)

    def stop(self) -> None:
        self.port.write(b"<HEARTBEAT0>>")

    def _ask_version(self) -> re.Match[bytes]:
        for baud in self._bauds:
            self.baud = baud
            self.port.open(self.port.path, self.baud)
            for _ in range(ATTEMPTS):
                self.stop()
                self.port.drain()
                reply = self.port.ask(b"<GETVER>>", lambda reply: len(reply) >= 13, REPLY_SECONDS)
                if found := _VERSION.search(reply.replace(b"\0", b"")):
                    return found
        tried = " or ".join(map(str, self._bauds))
        raise DeviceError(f"No GMC counter answers on {self.port.path} at {tried} baud")
