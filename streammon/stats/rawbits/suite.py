"""Runs every channel over one stream of raw bits, and weighs the evidence at planned looks.

The looks lie at fixed byte positions, so how the bits are chunked changes nothing. Each look
spends a share of the false-alarm probability, and the shares of all looks sum to 1.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from streammon.stats.evidence.spending import share_of_look
from streammon.stats.rawbits.autocorrelation import Autocorrelation
from streammon.stats.rawbits.bias import BitBias
from streammon.stats.rawbits.bursts import Bursts
from streammon.stats.rawbits.byte_stretch import LEVELS, OLD_BYTES, PACKET, ByteStretch
from streammon.stats.rawbits.byte_values import ByteValues
from streammon.stats.rawbits.channel import UNKNOWN, BitChannel, ChannelEvidence, Symptom
from streammon.stats.rawbits.diagnosis import Diagnosis
from streammon.stats.rawbits.drift import Drift
from streammon.stats.rawbits.episode import CREDIBLE, LEAST_QUIET_OF_EVENTS, FaultEpisode
from streammon.stats.rawbits.frames import Frames
from streammon.stats.rawbits.lags import Lags
from streammon.stats.rawbits.linear import Linear
from streammon.stats.rawbits.pairs import Pairs
from streammon.stats.rawbits.parity import Parity
from streammon.stats.rawbits.positions import Positions
from streammon.stats.rawbits.rank import Rank
from streammon.stats.rawbits.repeats import Repeats
from streammon.stats.rawbits.results import FALSE_ALARM_PROBABILITY, SMALLEST_P, Fault, RawBits
from streammon.stats.rawbits.scales import BitScales
from streammon.stats.rawbits.tones import Tones
from streammon.stats.rawbits.windows import Windows, WindowSums
from streammon.stats.scales import Doublings

CHANNELS = (
    Linear, Frames, Repeats, BitBias, Positions, Lags, Tones, Drift, Bursts, ByteValues,
    Autocorrelation, Parity, Rank, Pairs, BitScales,
)  # fmt: skip
"""From the narrowest to the most general."""
KB, MB = 1 << 10, 1 << 20
FIRST_LOOK = 4 * KB
LOOK_BACK = MB
"""Bytes that are kept from before a stretch."""
FINAL_SHARE = 0.1
"""Of a look's share, for a stream that ends before it. Each place it may end at has a part."""
COARSE_ENDS = 16
EXAMPLE_BYTES = 4 * KB
"""On each side of the place that shows a fault."""
BIAS_ALLOWED = "The null now allows a steady bias, so this alarm no longer applies."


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
class FaultEnd:
    """The end of a fault."""

    channel: str
    lasted: int
    """The byte up to which it is known to have gone on."""
    sentence: str


def next_look(position: int, is_quiet: bool) -> int:
    """After 4, 16, 64 and 256 kB; then after every 1 MB, from 16 MB 2, and from 64 MB 4.

    An old stream in which no fault is being followed has a look every 8 MB.
    """
    if position < MB:
        return max(FIRST_LOOK, 4 * position)
    if is_quiet and position >= OLD_BYTES and position % (8 * MB) == 0:
        return position + 8 * MB
    return position + (MB if position < 16 * MB else 2 * MB if position < 64 * MB else 4 * MB)


class RawBitTests:
    def __init__(
        self, fair: bool = True, resume_from: RawBits | None = None, going_on: Collection[str] = ()
    ) -> None:
        """`fair`: whether a steady bias is a fault.

        A resumed session gives its last result, and the channels whose alarms are not over.
        """
        self._channels: list[BitChannel] = [
            kind() for kind in CHANNELS if fair or kind is not BitBias
        ]
        names = [channel.name for channel in self._channels]
        result = resume_from or RawBits(0, 0, 1.0, {})
        channels = {**dict.fromkeys(sorted(names), 1.0), **result.channels}
        self.result = result if channels == result.channels else replace(result, channels=channels)
        causes = {fault.channel: fault.cause for fault in result.faults}
        episodes = {
            name: FaultEpisode(
                causes.get(name, UNKNOWN),
                0,
                result.quiet_needed.get(name, LEAST_QUIET_OF_EVENTS),
            )
            for name in names
            if name in going_on
        }
        self._diagnosis = Diagnosis(names, episodes)
        self._lapsed: list[Detection | FaultEnd] = []
        if not fair and BitBias.name in going_on:
            self._lapsed.append(FaultEnd(BitBias.name, 0, BIAS_ALLOWED))
        self._sums, self._doublings = WindowSums(), Doublings(LEVELS)
        self._buffer = np.empty(FIRST_LOOK, np.uint8)
        self._start = self._filled = 0
        """In the buffer: where the untested bytes begin, and where they end."""
        self._position, self._next_look = 0, FIRST_LOOK
        self._held: list[Detection] = []
        """What the latest look found but held back."""

    def update(self, data: NDArray[np.uint8]) -> list[Detection | FaultEnd]:
        """Take the next bytes. Returns the faults that they begin or end."""
        found, self._lapsed = self._lapsed, []
        while len(data):
            end = self._start + self._next_look - self._position
            if end > len(self._buffer):
                _keep_heap()
                self._buffer = np.append(self._buffer, np.empty(end - len(self._buffer), np.uint8))
            piece, data = data[: end - self._filled], data[end - self._filled :]
            self._buffer[self._filled : self._filled + len(piece)] = piece
            self._filled += len(piece)
            if self._filled == end:
                found += self._look(end, 1 - FINAL_SHARE)
                is_quiet = not (self._diagnosis.episodes or self._held)
                self._next_look = next_look(self._position, is_quiet)
        return found

    def finish(self) -> list[Detection | FaultEnd]:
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

    def _look(self, end: int, part: float, final: bool = False) -> list[Detection | FaultEnd]:
        """Test the buffer up to `end`, with this `part` of the look's share."""
        position = self._position = self._position + end - self._start
        stretch = ByteStretch(self._buffer[:end], self._start, position, self._doublings)
        result = self.result
        self.result = replace(result, bytes=result.bytes + stretch.size, looks=result.looks + 1)
        share = part * share_of_look(self.result.looks)
        windows = self._count(stretch, share)
        self._follow(stretch, windows, share)

        evidence = self._test(stretch, windows, costly=False)
        alarming = self._alarming(evidence, share)
        due = final or stretch.is_costly or self._held
        if due or self._diagnosis.unexplained(evidence, alarming):
            evidence |= self._test(stretch, windows, costly=True)
            alarming = self._alarming(evidence, share)
        news, held = self._diagnosis.news(evidence, alarming, position, final)
        self._held = [self._detection(stretch, *each) for each in held]
        found = self._announce([self._detection(stretch, *each) for each in news])
        ended = self._end_episodes(position)

        kept = self._buffer[max(0, end - LOOK_BACK) : self._filled]
        self._start, self._filled = min(end, LOOK_BACK), len(kept)
        self._buffer[: len(kept)] = kept
        return [*found, *ended]

    def _count(self, stretch: ByteStretch, share: float) -> Windows:
        episodes = self._diagnosis.episodes
        for channel in self._channels:
            channel.following, channel.consulted = channel.name in episodes, bool(self._held)
            if (
                channel.following
                and episodes[channel.name].clean_from == stretch.end - stretch.size
            ):
                channel.forget()
        counts = {channel.name: channel.count(stretch) for channel in self._channels}
        ones = int(stretch.ones.sum(dtype=np.int64))
        pinned = [stretch.end - episode.clean_from for episode in episodes.values()]
        return self._sums.add(counts, stretch.size, ones, share * SMALLEST_P, pinned)

    def _follow(self, stretch: ByteStretch, windows: Windows, share: float) -> None:
        """Test each channel whose alarm is open, on the bytes since its fault last showed."""
        for channel in self._channels:
            if episode := self._diagnosis.episodes.get(channel.name):
                found = channel.test(stretch, windows.latest(stretch.end - episode.clean_from))
                if found and found.surprise > CREDIBLE:
                    pause = stretch.end - stretch.size - episode.clean_from
                    episode.observe(found, stretch.end, pause)
                    self._alarming({channel: found}, share)

    def _end_episodes(self, position: int) -> list[FaultEnd]:
        over = self._diagnosis.end_episodes(position)
        going_on = self._diagnosis.episodes
        if over:  # the old counts hold the fault's side effects, which would ring again
            self._sums = WindowSums()
            for channel in self._channels:
                channel.forget()
            for episode in going_on.values():
                episode.clean_from = position
        needed = {name: episode.quiet for name, episode in going_on.items()}
        self.result = replace(self.result, quiet_needed=needed)
        return [FaultEnd(name, each.shown, each.ending(position)) for name, each in over.items()]

    def _test(
        self, stretch: ByteStretch, windows: Windows, costly: bool
    ) -> dict[BitChannel, ChannelEvidence]:
        chosen = (each for each in self._channels if each.costly == costly and not each.following)
        return {each: found for each in chosen if (found := each.test(stretch, windows))}

    def _alarming(
        self, evidence: dict[BitChannel, ChannelEvidence], share: float
    ) -> list[BitChannel]:
        """Update the p-values. Returns the channels whose evidence is enough for an alarm."""
        ps, alarming = dict(self.result.channels), []
        for channel, found in evidence.items():
            p = math.exp(-max(0, found.surprise)) * len(CHANNELS) / share + SMALLEST_P
            ps[channel.name] = min(p, ps.get(channel.name, 1.0))
            if p <= FALSE_ALARM_PROBABILITY:
                alarming.append(channel)
        self.result = replace(self.result, p=min(ps.values()), channels=ps)
        return alarming

    def _detection(self, stretch: ByteStretch, channel: BitChannel, finding: Symptom) -> Detection:
        tested, data = self.result.bytes, stretch.data
        fault = Fault(channel.name, finding.cause, finding.message, tested, finding.picture)
        at = len(data) - EXAMPLE_BYTES if finding.example is None else finding.example
        start = max(0, at - EXAMPLE_BYTES)
        example = data[start : start + 2 * EXAMPLE_BYTES].tobytes()
        return Detection(fault, self._position, example, stretch.origin + start)

    def _announce(self, found: list[Detection]) -> list[Detection]:
        for detection in found:
            if _kind(detection.fault) not in map(_kind, self.result.faults):
                self.result = replace(self.result, faults=(*self.result.faults, detection.fault))
        return found


@cache
def _keep_heap() -> None:
    """Make glibc keep the memory of large temporary arrays, by freeing a larger one, untouched.

    Otherwise it returns them to the system after every look, and page faults take half the time.
    """
    np.empty(30 * MB, np.uint8)


def _kind(fault: Fault) -> str:
    return fault.channel if fault.cause == UNKNOWN else fault.cause
