"""The TrueRNG (v1 to v3), which just streams, and the TrueRNGpro, which has modes."""

import re
import time
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from streammon_drivers.decoding import Decoder, Moment, RawBytes
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.options import Options
from streammon_drivers.readings import Bits, Break, Reading, Samples, Source
from streammon_drivers.serial_driver import SerialDriver

BASIC_ID = "04d8:f5fe"
PRO_IDS = {"16d0:0aa0": "TrueRNGpro", "04d8:ebb5": "TrueRNGpro V2"}
BASIC_RATE, PRO_RATE = 350_000, 3_200_000

MODE_BAUDS = {"normal": 300, "rng1": 4800, "rng2": 9600, "raw": 19_200}
KNOCK = (110, 0.5), (300, 0.2), (110, 0.2)
"""Baud rates, each held for some seconds. The rate that follows them selects the mode."""
SETTLE_SECONDS = 1.0
CHECKED_BYTES = 32
SAMPLE_BITS = 10
RAW_BIT = 1
"""The bit of a raw sample that is used by default. The lowest carries the converter's bias."""

_PACKETS = re.compile(b"(?:[\x00-\x3f][\x40-\x7f][\x80-\xbf][\xc0-\xff])+")
"""Two 10-bit samples in four bytes. The top two bits of each byte give its place."""
_UNFINISHED = re.compile(b"(?:[\x00-\x3f](?:[\x40-\x7f][\x80-\xbf]?)?)?\\Z")
_TEXT = frozenset(b"0123456789ABCDEFabcdefx, \r\n")


def is_raw_mode(head: bytes) -> bool:
    return len(head) >= CHECKED_BYTES and sum(map(len, _PACKETS.findall(head))) >= len(head) - 4


class RawPackets(ABC):
    """Raw mode. Bytes that make no packet are a break, once the stream has been in step."""

    def __init__(self) -> None:
        self._unfinished = b""
        self._held = np.empty(0, np.int64)
        self._in_step = False

    @abstractmethod
    def reading(self, samples: NDArray[np.int64], now: Moment) -> Reading:
        """What to make of a multiple of eight samples, from the two generators in turn."""

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        data = self._unfinished + data
        tail = _UNFINISHED.search(data, max(0, len(data) - 3))
        end = tail.start() if tail else len(data)
        self._unfinished = data[end:]
        readings: list[Reading] = []
        position = 0
        for packets in _PACKETS.finditer(data, 0, end):
            if packets.start() > position:
                readings += self._lose_step(now)
            readings += self._take(packets[0], now)
            position = packets.end()
        return readings + (self._lose_step(now) if position < end else [])

    def _take(self, packets: bytes, now: Moment) -> list[Reading]:
        high, low = np.frombuffer(packets, np.uint8).reshape(-1, 2).T.astype(np.int64)
        samples = np.concatenate([self._held, (high & 0x0F) << 6 | low & 0x3F])
        whole, self._held = np.split(samples, [len(samples) // 8 * 8])
        if not len(whole):
            return []
        self._in_step = True  # One packet is not enough: noise often looks like one.
        return [self.reading(whole, now)]

    def _lose_step(self, now: Moment) -> list[Reading]:
        was_in_step, self._in_step, self._held = self._in_step, False, self._held[:0]
        return [Break("a damaged raw packet", now.unix)] if was_in_step else []


class RawSamples(RawPackets):
    """One bit of each sample, from the two generators in turn."""

    def __init__(self, bit: int) -> None:
        super().__init__()
        self._bit = bit

    def reading(self, samples: NDArray[np.int64], now: Moment) -> Reading:
        return Bits(np.packbits(samples >> self._bit & 1), now.unix)


class RawValues(RawPackets):
    """The whole samples of one generator. The two differ, so in turn they would seem dependent."""

    def __init__(self, generator: int) -> None:
        super().__init__()
        self._generator = generator

    def reading(self, samples: NDArray[np.int64], now: Moment) -> Reading:
        return Samples(samples[self._generator - 1 :: 2].copy(), now.unix)


class WhitenedBytes(RawBytes):
    """Random bytes, the first of them checked, since a pro stays in the mode it was left in."""

    def __init__(self) -> None:
        super().__init__()
        self._head: bytes | None = b""

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        if self._head is not None:
            data = self._head = self._head + data
            if len(data) < CHECKED_BYTES:
                return []
            head = data[:CHECKED_BYTES]
            framed = is_raw_mode(head)
            if framed or (set(head) <= _TEXT and len(set(head)) > 2):
                raise DeviceError(
                    f"The TrueRNG sends {'raw packets' if framed else 'text'}, not random bytes "
                    "(the driver truerngpro selects a mode)"
                )
            self._head = None
        return super().feed(data, now)


class TrueRng(SerialDriver):
    """Any TrueRNG. It is taken for a pro if its USB ID says so, or if a mode is asked for."""

    title = "TrueRNG"
    usb_ids: tuple[str, ...] = (BASIC_ID, *PRO_IDS)
    baud = MODE_BAUDS["normal"]
    fixed_baud = True
    default_mode: str | None = None

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._bit = self._generator = None
        if options.choice("as", ("bytes", "values"), "bytes") == "values":
            self.kind = "values"
            self._mode: str | None = options.choice("mode", ("raw",), "raw")
            self._generator = options.integer("generator", 1, 2, 1)
            options.integer("bits", SAMPLE_BITS, SAMPLE_BITS, None)
            return
        self._mode = options.choice("mode", MODE_BAUDS, self.default_mode)
        if self._mode == "raw":
            self._bit = options.integer("bit", 0, SAMPLE_BITS - 1, RAW_BIT)

    def start(self) -> tuple[Source, Decoder]:
        usb_id = self.usb.id if self.usb else ""
        if usb_id == BASIC_ID and self._mode not in (None, "normal"):
            unwanted = "as=values" if self._generator else "the mode"
            raise InputError(f"The TrueRNG on {self.port.path} is no pro: leave {unwanted} out.")
        if usb_id == BASIC_ID or not (self._mode or usb_id in PRO_IDS):
            return self.source(bits_per_second=BASIC_RATE), WhitenedBytes()
        self.title = PRO_IDS.get(usb_id, "TrueRNGpro")
        mode = self._mode or "normal"
        if self.port.has_settings:
            self._select(mode)
        elif mode != "normal":
            self.require_settings(mode)
        if self._generator:
            details = {"mode": mode, "as": "values", "generator": str(self._generator)}
            return self.source(sample_bits=SAMPLE_BITS, details=details), RawValues(self._generator)
        if self._bit is None:
            return self.source(bits_per_second=PRO_RATE, details={"mode": mode}), WhitenedBytes()
        return self.source(details={"mode": mode, "bit": str(self._bit)}), RawSamples(self._bit)

    def _select(self, mode: str) -> None:
        for baud, seconds in KNOCK:
            self.port.open(self.port.path, baud)
            time.sleep(seconds)
        self.port.open(self.port.path, MODE_BAUDS[mode])
        settled = time.monotonic() + SETTLE_SECONDS
        while time.monotonic() < settled:
            self.port.read()


class TrueRngPro(TrueRng):
    title = "TrueRNGpro"
    usb_ids = tuple(PRO_IDS)
    default_mode = "normal"
