"""What a converter's samples look like: their figures, histogram, spectrum and faults."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.core.jsonable import NOT_IN_JSON
from streammon.stats.samples.faults import faults_of, missing_codes, stuck_bits
from streammon.stats.samples.histogram import CodeHistogram
from streammon.stats.samples.spectrum import power

WINDOW = 16_384
"""Samples that are judged together, so that a long healthy past hides no new fault."""
FIRST_LOOK = 256
"""The first window is judged at this length, and again whenever that has doubled."""
QUIET_LOOKS = 4
"""A fault is over when so many windows in a row do not show it."""
SEGMENT = 256
MOST_BARS = 256
WHOLE_RANGE_SHARE = 16
"""The histogram shows the converter's whole range, unless the samples fill under 1/16 of it."""
KEPT_CHANGES = 1000

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Codes:
    samples: int
    bits: int | None
    """The stated width."""
    mean: float
    sd: float
    lowest: int
    highest: int
    clipped: int | None
    """The samples at either end of the stated range."""
    missing: int | None
    """The missing codes. None without a stated width, or if the samples span over 65,536."""
    stuck_bits: tuple[int, ...]
    bit_bias: tuple[float, ...]
    """Each bit's proportion of ones, less ½, from the lowest bit up."""
    commonest: int | None
    """How often the commonest code came. None if the samples span over 65,536 codes."""
    faults: Mapping[str, str]
    """A sentence for each, by its alarm's channel."""
    edges: Floats = field(metadata=NOT_IN_JSON, compare=False)
    counts: Floats = field(metadata=NOT_IN_JSON, compare=False)
    """The histogram, in bars that each hold as many codes."""
    spectrum: Floats = field(metadata=NOT_IN_JSON, compare=False)
    """The power at equal steps up to half the sampling rate. Empty with too few samples."""


class FaultChange(NamedTuple):
    sample: int
    channel: str
    sentence: str | None
    """What is wrong, or None where the fault is over."""


class CodeCounter:
    """Follows a stream's codes over the whole run, and its faults window by window."""

    def __init__(self, bits: int | None, signed: bool = False) -> None:
        self.changes: deque[FaultChange] = deque(maxlen=KEPT_CHANGES)
        self._bits, self._signed = bits, signed
        self._whole = CodeHistogram(bits, signed)
        self._window, self._filled = np.zeros(WINDOW, np.int64), 0
        self._look = FIRST_LOOK
        self._power, self._segments = np.zeros(SEGMENT // 2), 0
        self._quiet_looks: dict[str, int] = {}
        """For each fault that is going on."""

    def update(self, samples: NDArray[np.int64]) -> None:
        while len(samples):
            piece, samples = np.split(samples, [self._look - self._filled])
            part = self._window[self._filled : self._filled + len(piece)]
            part[:] = piece
            self._whole.update(part)
            self._filled += len(piece)
            if self._filled < self._look:
                return
            if self._bits:
                self._judge()
            if self._filled == WINDOW:
                self._power, self._segments = self._summed_power()
                self._filled = 0
            self._look = min(WINDOW, 2 * self._look)

    def result(self) -> Codes | None:
        if not self._whole.samples:
            return None
        total, segments = self._summed_power()
        return _described(self._whole, total / segments if segments else np.empty(0))

    def _summed_power(self) -> tuple[Floats, int]:
        if not (segments := self._filled // SEGMENT):
            return self._power, self._segments
        latest = segments * power(self._window[: self._filled], SEGMENT)
        return self._power + latest, self._segments + segments

    def _judge(self) -> None:
        window = CodeHistogram(self._bits, self._signed)
        window.update(self._window[: self._filled])
        found, now = faults_of(window), self._whole.samples
        if sentence := faults_of(self._whole).get("missing_codes"):  # One window may be too few.
            found.setdefault("missing_codes", sentence)
        for channel, sentence in found.items():
            if channel not in self._quiet_looks:
                self.changes.append(FaultChange(now, channel, sentence))
            self._quiet_looks[channel] = 0
        for channel in sorted(self._quiet_looks.keys() - found.keys()):
            self._quiet_looks[channel] += 1
            if self._quiet_looks[channel] == QUIET_LOOKS:
                del self._quiet_looks[channel]
                self.changes.append(FaultChange(now, channel, None))


def codes_of(samples: NDArray[np.int64], bits: int | None, signed: bool = False) -> Codes:
    """The same figures for a finished series of at least one sample."""
    histogram = CodeHistogram(bits, signed)
    histogram.update(samples)
    return _described(
        histogram, power(samples, SEGMENT) if len(samples) >= SEGMENT else np.empty(0)
    )


def _described(histogram: CodeHistogram, spectrum: Floats) -> Codes:
    stated, by_code = histogram.bits is not None, not histogram.shift
    edges, counts = _bars(histogram)
    return Codes(
        samples=histogram.samples,
        bits=histogram.bits,
        mean=histogram.mean,
        sd=histogram.sd,
        lowest=histogram.lowest,
        highest=histogram.highest,
        clipped=int(histogram.edges[:, 0].sum()) if stated else None,
        missing=len(missing_codes(histogram)) if stated and by_code else None,
        stuck_bits=tuple(stuck_bits(histogram)) if stated else (),
        bit_bias=tuple(ones / histogram.samples - 0.5 for ones in histogram.ones),
        commonest=int(histogram.counts.max()) if by_code else None,
        faults=faults_of(histogram),
        edges=edges,
        counts=counts,
        spectrum=spectrum,
    )


def _bars(histogram: CodeHistogram) -> tuple[Floats, Floats]:
    low, high = histogram.lowest, histogram.highest
    if (limits := histogram.limits) and WHOLE_RANGE_SHARE * (high - low) >= limits[1] - limits[0]:
        low, high = min(low, limits[0]), max(high, limits[1])
    shift = max(histogram.shift, math.ceil(math.log2((high - low + 1) / MOST_BARS)))
    bins = np.arange(low >> shift, (high >> shift) + 2)
    counts, found = np.zeros(len(bins) - 1), histogram.coarser(shift)
    counts[(histogram.lowest >> shift) - bins[0] :][: len(found)] = found
    return (bins << shift).astype(np.float64), counts
