"""Options that every driver of a kind gets: `xor=` for bits, `filter=` for pulses."""

import logging
import re
from dataclasses import replace

import numpy as np

from streammon_drivers.driver import Driver
from streammon_drivers.options import Options
from streammon_drivers.readings import Bits, Break, Note, Pulses, Reading, Source
from streammon_drivers.units import format_duration

log = logging.getLogger(__name__)

MAX_MASK_BYTES = 4096
TALLY_SECONDS = 10


def adapted(driver: Driver, options: Options) -> Driver:
    if driver.kind == "bits" and (text := options.text("xor")) is not None:
        digits = text.lower().removeprefix("0x")
        if not re.fullmatch(f"([0-9a-f]{{2}}){{1,{MAX_MASK_BYTES}}}", digits):
            options.refuse("xor", f"1 to {MAX_MASK_BYTES} bytes in hexadecimal, such as 55 or 0xAA")
        return Masked(driver, bytes.fromhex(digits))
    if driver.kind == "pulses" and (seconds := options.duration("filter", 0, 10, None)):
        return Filtered(driver, seconds)
    return driver


class _Adapter(Driver):
    def __init__(self, inner: Driver) -> None:
        self._inner = inner
        self.kind, self.waits, self.reconnects = inner.kind, inner.waits, inner.reconnects

    def close(self) -> None:
        self._inner.close()


class Masked(_Adapter):
    """XORs a repeating mask onto the bits. It starts afresh whenever the device is opened."""

    def __init__(self, inner: Driver, mask: bytes) -> None:
        super().__init__(inner)
        self._mask = np.frombuffer(mask, np.uint8)
        self._phase = 0

    def open(self) -> Source:
        source = self._inner.open()
        self._phase = 0
        return replace(source, details={**source.details, "xor": self._mask.tobytes().hex()})

    def read(self) -> list[Reading]:
        return [self._apply(r) if isinstance(r, Bits) else r for r in self._inner.read()]

    def _apply(self, bits: Bits) -> Bits:
        size, period = len(bits.data), len(self._mask)
        mask = np.tile(np.roll(self._mask, -self._phase), size // period + 1)[:size]
        self._phase = (self._phase + size) % period
        return replace(bits, data=bits.data ^ mask)


class Filtered(_Adapter):
    """Drops pulses that come too soon after the last one kept, and notes how many."""

    def __init__(self, inner: Driver, seconds: float) -> None:
        super().__init__(inner)
        self._seconds, self._nanoseconds = seconds, round(seconds * 1e9)
        self._kept: int | None = None
        self._dropped = self._noted = self._logged = 0
        self._noted_at = 0.0

    def open(self) -> Source:
        source = self._inner.open()
        self._kept = None
        # An unknown dead time stays unknown: the tube's own may be the longer one.
        dead_time = None if source.dead_time is None else max(source.dead_time, self._seconds)
        details = {**source.details, "filter": f"{self._nanoseconds}ns"}
        return replace(source, dead_time=dead_time, details=details)

    def read(self) -> list[Reading]:
        passed: list[Reading] = []
        for reading in self._inner.read():
            if isinstance(reading, Break):
                self._kept = None
            passed += self._apply(reading) if isinstance(reading, Pulses) else [reading]
        return passed

    def close(self) -> None:
        super().close()
        if self._dropped > self._logged:
            self._logged = self._dropped
            within = format_duration(self._seconds)
            log.info("The filter dropped %d pulses within %s of another.", self._dropped, within)

    def _apply(self, pulses: Pulses) -> list[Reading]:
        kept = []
        for nanoseconds in pulses.nanoseconds.tolist():
            if self._kept is None or nanoseconds - self._kept >= self._nanoseconds:
                kept.append(nanoseconds)
                self._kept = nanoseconds
        self._dropped += len(pulses.nanoseconds) - len(kept)
        passed: list[Reading] = [Pulses(np.array(kept, np.int64), pulses.time)] if kept else []
        if self._dropped > self._noted and abs(pulses.time - self._noted_at) >= TALLY_SECONDS:
            self._noted, self._noted_at = self._dropped, pulses.time
            passed.append(Note("filter", {"dropped": self._dropped}, pulses.time))
        return passed
