"""Repeats: words that equal an earlier one nearby, constant words, and data seen long before."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits import fingerprints
from streammon.stats.rawbits.byte_stretch import ByteStretch
from streammon.stats.rawbits.channel import (
    NATS_PER_BYTE,
    UNKNOWN,
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
    strongest,
    strongest_of,
)
from streammon.stats.rawbits.delays import (
    LEAD,
    ONES,
    RUN_COLUMNS,
    ZEROS,
    count_runs,
    delayed,
    offsets_of,
)
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.tails import excess
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import SHOWN, constant_run, extent, loop, possibly

USUAL = np.array([8, 16, 24, 32, 64, 128])
"""The distances in bits that are tried on all the data."""
OTHERS = np.setdiff1d([*range(8, 129), *range(136, 513, 8)], USUAL)
SPARSE = 97
"""In a long run the others, and the constants, are tried on one block in so many."""
CONSTANTS = 0x00, 0xFF
WIDTHS = np.array([1, 2, 3, 4, 4, 4, 4, 4])
STRIDES = np.array([1, 1, 1, 1, 4, 4, 4, 4])
"""For each column of runs: the bytes that agree, and those between the places that are tried."""
EVENT_GAP = 1 << 14
"""Bits between matches of fingerprints, from which they count as separate events."""
STALE = "a driver or buffer that sends data twice"

_DISTANCES = np.concatenate([OTHERS, USUAL])
_SAMPLED = np.concatenate([[ZEROS, ONES], offsets_of(OTHERS)])


class Repeats(BitChannel):
    name = "repeats"

    def __init__(self) -> None:
        self._fingerprints = fingerprints.Fingerprints()
        self._matches = np.empty((0, 2), np.int64)

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        """The runs of each constant and at each distance, and a row for the fingerprints."""
        every = 1 if self.is_dense(stretch) else SPARSE * stretch.thinning
        usual = count_runs(stretch.data, stretch.start, 1, offsets_of(USUAL))
        others = count_runs(stretch.data, stretch.start, every, _SAMPLED)
        matches, self._matches = self._fingerprints.match(stretch)
        last_row = np.zeros(RUN_COLUMNS, np.int64)
        last_row[:2] = matches, _events(self._matches)
        return np.vstack([others, usual, last_row])

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence | None:
        # The few usual distances have as large a share of the false alarms as all the others.
        groups = slice(0, len(_SAMPLED)), slice(len(_SAMPLED), -1)
        near = [self._near(stretch, windows, twins) for twins in groups]
        return strongest_of([*near, self._anywhere(stretch, windows)])

    def _near(self, stretch: ByteStretch, windows: Windows, twins: slice) -> ChannelEvidence:
        table = windows.counts[self.name][:, twins]
        runs, places = table[:, :, :-1].astype(float), np.maximum(table[:, :1, -1:], 1)
        if not twins.start:
            runs[:, : len(CONSTANTS), :2] = 0  # those are the concern of `bytes` and `pairs`
        tries, chances = places / STRIDES, windows.predictability[:, :, None] ** (8 * WIDTHS)
        # Only each column's greatest count can give the least p.
        most = runs.max(axis=1, keepdims=True)
        surprises = excess(most, tries, chances)
        surprise, best = strongest(surprises)
        row, _, column = best
        twin, width = int(runs[row, :, column].argmax()), int(WIDTHS[column])
        span, times = windows.bytes[row, 0], most[best] / tries[best] * 256**width
        information = surprises[best] * span / places[row, 0, 0]
        return ChannelEvidence(
            surprise - math.log(runs.shape[1]),
            information,
            span,
            lambda: _describe_near(stretch, twins.start + twin, width, times),
            exact=width == 4,
            events=table[row, twin, 3] if width == 4 else 0,
        )

    def _anywhere(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence:
        matches, events = np.hsplit(windows.counts[self.name][:, -1, :2], 2)
        remembered = min(fingerprints.SLOTS, stretch.end)
        bits = fingerprints.ANCHOR_BITS + fingerprints.FINGERPRINT_BITS
        surprises = excess(matches, 8 * windows.bytes, remembered * windows.predictability**bits)
        surprise, (row, _) = strongest(surprises)
        return ChannelEvidence(
            surprise,
            matches[row, 0] * fingerprints.SPACING * NATS_PER_BYTE,
            windows.bytes[row, 0],
            lambda: _describe_matches(stretch.data, self._matches),
            exact=True,
            events=events[row, 0],
        )


def _events(matches: NDArray[np.int64]) -> int:
    """How many separate repeats the matches belong to."""
    gaps, changes = np.diff(matches, axis=0).T
    return min(1, len(matches)) + int(((gaps > EVENT_GAP) | (changes != 0)).sum())


def _describe_near(stretch: ByteStretch, twin: int, width: int, times: float) -> Symptom:
    data = stretch.data
    distance = int(_DISTANCES[twin - len(CONSTANTS)])
    equal = data == (CONSTANTS[twin] if twin < len(CONSTANTS) else delayed(data, distance))
    if width < 4 and twin >= len(CONSTANTS):
        return _short_words(data, distance, width, times)
    starts = LEAD + np.flatnonzero(equal[LEAD:-4])
    for byte in range(1, width):
        starts = starts[equal[starts + byte]]
    if not len(starts):
        return _unplaced(data)
    if twin < len(CONSTANTS):
        return constant_run(data, int(starts[-1]))
    return _repeat(data, int(starts[starts >= min(stretch.start, starts[-1])][0]), distance)


def _describe_matches(data: NDArray[np.uint8], matches: NDArray[np.int64]) -> Symptom:
    if not len(matches):
        return _unplaced(data)
    distances, votes = np.unique(matches[:, 1], return_counts=True)
    distance = int(distances[votes.argmax()])
    places = matches[matches[:, 1] == distance, 0] // 8 + 1
    if 2 * votes.max() <= len(matches):
        seen = "Stretches of at least 9 bytes come again, at many different distances"
        causes = "too little noise behind a hash", "buffers that are used again"
        message, example = possibly(seen, *causes), int(places[0])
        return Symptom(UNKNOWN, message, _distances(matches), example, tentative=len(matches) < 8)
    if 8 * places[0] <= distance + 8:
        return _distant(len(data), places, distance)
    return _repeat(data, int(places[0]), distance)


def _repeat(data: NDArray[np.uint8], at: int, distance: int) -> Symptom:
    """The repeat at the byte `at`, whose original is still in `data`, `distance` bits before."""
    if not np.ptp(data[at : at + 4]):
        return constant_run(data, at)
    same = data == delayed(data, distance)
    same[: distance // 8] = False
    start, end = extent(same, at)
    bits, apart = 8 * (end - start), _length(distance)
    step = -(-(end - start) // SHOWN)
    margin = SHOWN // 2 * step
    places = np.arange(max(start % step, start - margin), min(len(data), end + margin), step)
    labels = "A repeat", "Bytes from the start of the repeat", f"Equal to the data {apart} before"
    picture = Picture(*labels, plotted(places - start), plotted(same[places].astype(int)))
    if end == len(data):
        return loop(apart, picture, start, tentative=bits < 4 * distance)
    # Up to seven bits at each end of a copy share their byte with other data.
    if bits + 14 < distance:
        seen = f"Stretches of about {end - start:,} bytes come again, {apart} later"
        causes = STALE, "a frame header", "too little noise behind a hash"
        return Symptom(UNKNOWN, possibly(seen, *causes), picture, start, tentative=True)
    if distance <= 64:
        return Symptom("repeated_word", _repeated_words(distance, ""), picture, start)
    seen = f"{distance // 8:,}-byte blocks repeat"
    if distance % 8:
        seen = f"Blocks of about {end - start:,} bytes repeat, {apart} later"
    return Symptom("repeated_block", possibly(seen, STALE, "a bus that slips"), picture, start)


def _distant(end: int, places: NDArray[np.int64], distance: int) -> Symptom:
    """A repeat whose original is no longer at hand, by the places of its fingerprints."""
    matches, edges = np.histogram(places - end, SHOWN, (-end, 0))
    apart = _length(distance)
    labels = "A repeat", "Bytes before the alarm", f"Fingerprints seen {apart} before"
    picture = Picture(*labels, plotted(edges[:-1].astype(int)), plotted(matches))
    gaps = np.diff(places)
    if len(gaps) > 8 and end - places[-1] < 20 * gaps.mean() and gaps.max() < 50 * gaps.mean():
        return loop(apart, picture, int(places[0]), tentative=True)
    seen = f"Stretches of at least 9 bytes come again, {apart} later"
    message = possibly(seen, STALE, "too little noise behind a hash")
    return Symptom(UNKNOWN, message, picture, int(places[0]), tentative=True)


def _short_words(data: NDArray[np.uint8], distance: int, width: int, times: float) -> Symptom:
    """Chance repeats these too, so no single example shows anything."""
    often = f"{times:.3g} times as often as by chance"
    surplus = (times - 1) * len(data) / 256**width
    if 0 <= distance - 8 * width <= 14 and _surplus_of_words(data, distance) > surplus / 8:
        return Symptom("repeated_word", _repeated_words(distance, f", {often}"), _by_distance(data))
    seen = f"Groups of {8 * width} bits equal those {_length(distance)} before {often}"
    message = possibly(seen, "a part of each word or frame that changes too seldom")
    return Symptom(UNKNOWN, message, _by_distance(data))


def _surplus_of_words(data: NDArray[np.uint8], bits: int) -> float:
    """An upper estimate of how many more whole words equal the one before than chance gives."""
    agreeing, length = ~(data ^ delayed(data, bits)), 1
    while length < bits:
        step = min(length, bits - length)
        agreeing, length = agreeing & delayed(agreeing, step), length + step
    runs = int(np.bitwise_count(agreeing & ~delayed(agreeing, 1)).sum())
    return runs - 4 * len(data) / (1 << bits) + 2 * math.sqrt(runs + 1)


def _unplaced(data: NDArray[np.uint8]) -> Symptom:
    message = possibly("Words repeat more often than chance allows", STALE)
    return Symptom(UNKNOWN, message, _by_distance(data), tentative=True)


def _by_distance(data: NDArray[np.uint8]) -> Picture:
    distances = np.arange(1, 17)
    ratios = [256 * np.mean(data[distance:] == data[:-distance]) for distance in distances]
    labels = "Equal bytes", "Distance in bytes", "Count / expected"
    return Picture(*labels, plotted(distances), plotted(ratios), 1.0, bars=True)


def _distances(matches: NDArray[np.int64]) -> Picture:
    counts, edges = np.histogram(matches[:, 1] // 8, 50)
    labels = "Distances of the repeats", "Bytes back to the original", "Repeats"
    return Picture(*labels, plotted(edges[:-1].astype(int)), plotted(counts), bars=True)


def _repeated_words(bits: int, often: str) -> str:
    words = "Bytes" if bits == 8 else f"{bits}-bit words"
    seen = f"{words} repeat the one before{often}"
    return possibly(seen, "a register that is read before it has new data")


def _length(bits: int) -> str:
    return f"{bits:,} bits" if bits % 8 or bits == 8 else f"{bits // 8:,} bytes"
