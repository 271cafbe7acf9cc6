"""Runs every channel over one stream of raw bits, and weighs the evidence at planned looks.

The looks lie at fixed byte positions, so how the bits are chunked changes nothing. Each look
spends a share of the false-alarm probability, and the shares of all looks sum to 1.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.bias import Bias
from streammon.stats.rawbits.bursts import Bursts
from streammon.stats.rawbits.byte_values import ByteValues
from streammon.stats.rawbits.channel import Channel, Evidence, Finding
from streammon.stats.rawbits.diagnosis import CREDIBLE, Diagnosis
from streammon.stats.rawbits.drift import Drift
from streammon.stats.rawbits.frames import Frames
from streammon.stats.rawbits.lags import Lags
from streammon.stats.rawbits.linear import Linear
from streammon.stats.rawbits.positions import Positions
from streammon.stats.rawbits.repeats import Repeats
from streammon.stats.rawbits.results import FALSE_ALARM_PROBABILITY, SMALLEST_P, Fault, RawBits
from streammon.stats.rawbits.stretch import PACKET, Stretch
from streammon.stats.rawbits.tones import Tones
from streammon.stats.rawbits.windows import Windows, WindowSums

CHANNELS = ByteValues, Positions, Lags, Repeats, Frames, Bursts, Tones, Drift, Linear, Bias
KB, MB = 1 << 10, 1 << 20
FIRST_LOOK = 4 * KB
LOOK_BACK = MB
"""Bytes that are kept from before a stretch."""
FINAL_SHARE = 0.1
"""Of a look's share, for a stream that ends before it. Each place it may end at has a part."""
COARSE_ENDS = 16
EXAMPLE_BYTES = 4 * KB
"""On each side of the place that shows a fault."""


@dataclass(frozen=True)
class Detection:
    """A new fault, and the bytes that show it."""

    fault: Fault
    position: int
    """How many of the bytes that these tests were given had been tested."""
    example: bytes
    example_start: int
    """How many of them precede the example."""


@dataclass(frozen=True)
class Recovery:
    """The end of a fault."""

    channel: str
    lasted: int
    """The byte up to which it is known to have gone on."""
    position: int


def next_look(position: int) -> int:
    """After 4, 16, 64 and 256 kB; then after every 1 MB, from 16 MB 2, and from 64 MB 4."""
    if position < MB:
        return max(FIRST_LOOK, 4 * position)
    return position + (MB if position < 16 * MB else 2 * MB if position < 64 * MB else 4 * MB)


def share_of_look(look: int) -> float:
    """For the looks 1, 2, 3 …, which sum to 1."""
    return math.log(2) * (1 / math.log(look + 1) - 1 / math.log(look + 2))


class RawBitTests:
    def __init__(
        self, fair: bool = True, resume_from: RawBits | None = None, going_on: Collection[str] = ()
    ) -> None:
        """`fair`: whether a steady bias is a fault.

        A resumed session gives its last result, and the channels whose alarms are not over.
        """
        self._kinds = [kind for kind in CHANNELS if fair or kind is not Bias]
        self.result = resume_from or RawBits(0, 0, 1.0, {kind.name: 1.0 for kind in self._kinds})
        self._diagnosis = Diagnosis(
            (fault.channel, fault.cause)
            for fault in self.result.faults
            if fault.channel in going_on
        )
        self._buffer = np.empty(FIRST_LOOK, np.uint8)
        self._start = self._filled = 0
        """In the buffer: where the untested bytes begin, and where they end."""
        self._position, self._next_look = 0, FIRST_LOOK
        self._held: list[Detection] = []
        """What the latest look found but held back."""
        self._forget()

    def update(self, data: NDArray[np.uint8]) -> list[Detection | Recovery]:
        """Take the next bytes. Returns the faults that they begin or end."""
        found = []
        while len(data):
            end = self._start + self._next_look - self._position
            if end > len(self._buffer):
                self._buffer = np.append(self._buffer, np.empty(end - len(self._buffer), np.uint8))
            piece, data = data[: end - self._filled], data[end - self._filled :]
            self._buffer[self._filled : self._filled + len(piece)] = piece
            self._filled += len(piece)
            if self._filled == end:
                found += self._look(end, 1 - FINAL_SHARE)
                self._next_look = next_look(self._position)
        return found

    def finish(self) -> list[Detection | Recovery]:
        """The stream has ended: test its last whole packets, and hold no finding back."""
        interval, found = self._next_look - self._position, []
        # Each place where it might have ended costs evidence, so a few coarse ones come first.
        for step in (max(interval // COARSE_ENDS, 16 * KB), PACKET):
            if size := (self._filled - self._start) // step * step:
                part = FINAL_SHARE / 2 / (interval // step)
                last = self._filled - self._start - size < PACKET
                found += self._look(self._start + size, part, final=last)
        held, self._held = self._held, []
        return found + self._announce(held)

    def _forget(self) -> None:
        self._channels: list[Channel] = [kind() for kind in self._kinds]
        self._sums = WindowSums()

    def _look(self, end: int, part: float, final: bool = False) -> list[Detection | Recovery]:
        """Test the buffer up to `end`, with this `part` of the look's share."""
        position = self._position = self._position + end - self._start
        stretch = Stretch(self._buffer[:end], self._start, position)
        result = self.result
        self.result = replace(result, bytes=result.bytes + stretch.size, looks=result.looks + 1)
        share = part * share_of_look(self.result.looks)
        counts = {channel.name: channel.count(stretch) for channel in self._channels}
        ones = int(stretch.ones.sum(dtype=np.int64))
        windows = self._sums.add(counts, stretch.size, ones, share * SMALLEST_P)

        evidence = self._test(stretch, windows, costly=False)
        alarming = self._alarming(evidence, share)
        if final or _costly_look(position) or self._diagnosis.unexplained(evidence, alarming):
            evidence |= self._test(stretch, windows, costly=True)
            alarming = self._alarming(evidence, share)
        news, held = self._diagnosis.news(evidence, alarming, position, final)
        self._held = [self._detection(stretch, *each) for each in held]
        found = [self._detection(stretch, *each) for each in news]
        ended = (
            {} if final else self._diagnosis.ended(partial(self._shows, stretch, windows), position)
        )
        if ended:
            self._forget()  # or the old counts would raise the alarm again

        kept = self._buffer[max(0, end - LOOK_BACK) : self._filled]
        self._start, self._filled = min(end, LOOK_BACK), len(kept)
        self._buffer[: len(kept)] = kept
        return [*self._announce(found), *(Recovery(*each, position) for each in ended.items())]

    def _test(self, stretch: Stretch, windows: Windows, costly: bool) -> dict[Channel, Evidence]:
        chosen = (channel for channel in self._channels if channel.costly == costly)
        return {each: found for each in chosen if (found := each.test(stretch, windows))}

    def _alarming(self, evidence: dict[Channel, Evidence], share: float) -> list[Channel]:
        """Update the p-values. Returns the channels whose evidence is enough for an alarm."""
        ps, alarming = dict(self.result.channels), []
        for channel, found in evidence.items():
            p = math.exp(-max(0, found.surprise)) * len(CHANNELS) / share + SMALLEST_P
            ps[channel.name] = min(p, ps.get(channel.name, 1.0))
            if p <= FALSE_ALARM_PROBABILITY:
                alarming.append(channel)
        self.result = replace(self.result, p=min(ps.values()), channels=ps)
        return alarming

    def _shows(self, stretch: Stretch, windows: Windows, name: str, size: float) -> bool:
        tests = (
            each.test(stretch, windows.latest(size)) for each in self._channels if each.name == name
        )
        return any(found and found.surprise > CREDIBLE for found in tests)

    def _detection(self, stretch: Stretch, channel: Channel, finding: Finding) -> Detection:
        tested, data = self.result.bytes, stretch.data
        fault = Fault(channel.name, finding.cause, finding.message, tested, finding.picture)
        at = len(data) - EXAMPLE_BYTES if finding.example is None else finding.example
        start = max(0, at - EXAMPLE_BYTES)
        example = data[start : start + 2 * EXAMPLE_BYTES].tobytes()
        return Detection(fault, self._position, example, stretch.origin + start)

    def _announce(self, found: list[Detection]) -> list[Detection]:
        for detection in found:
            if all(known.cause != detection.fault.cause for known in self.result.faults):
                self.result = replace(self.result, faults=(*self.result.faults, detection.fault))
        return found


def _costly_look(position: int) -> bool:
    """Whether the costly channels are due. They are also tested to explain another's alarm."""
    if position <= MB:
        return position >= 64 * KB
    return position % (4 * MB if position <= 16 * MB else 24 * MB) == 0
