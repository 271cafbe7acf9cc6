"""Repeats: words that equal a neighbour, words of all zeros or ones, and data seen before.

Data seen before are found by fingerprints: the 8 bytes after each anchor byte. The content picks
the anchors, so a repeat is found at any alignment. Each further table keeps a rarer choice of
fingerprints, and so remembers for longer.
"""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.bitwise import load_word, popcount
from streammon.stats.kernels.jit import compiled, inlined
from streammon.stats.kernels.loads import bytes_beginning, load_four
from streammon.stats.kernels.simd import unsigned_range
from streammon.stats.rawbits.channel import Channel, Evidence, Finding, plotted, strongest
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.stretch import Stretch
from streammon.stats.rawbits.tails import excess
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import SHOWN, constant_run, extent, loop

ALL_ZEROS, ALL_ONES = 0, -1
COMPARISONS = np.array(
    [
        *((0, width, width) for width in (1, 2, 3)),
        (1, 2, 2),
        *((offset, 4, 4) for offset in range(4)),
        *((0, 4, distance) for distance in (8, 16, 32, 64, ALL_ZEROS, ALL_ONES)),
    ]
)
"""Made once in every four bytes: the word's offset and width, and how far back its twin lies."""
REACH = 64
CHUNK = 1 << 14
"""Bytes that stay in the processor's first cache for all the comparisons."""

ANCHOR, ANCHOR_BITS = 0b1001101, 7
"""How an anchor byte begins."""
TABLES, SLOT_BITS, RARER_BITS = 4, 14, 6
"""The tables remember about 2 MB, 128 MB, 8 GB and 512 GB."""
LOGGED = 1 << 17
"""Matches of fingerprints that are kept from a stretch, to describe the repeat."""


class Repeats(Channel):
    name = "repeats"
    preference = 3

    def __init__(self) -> None:
        self._table = np.zeros((TABLES << SLOT_BITS, 2), np.uint64)
        self._matches = np.empty((0, 2), np.int64)

    def count(self, stretch: Stretch) -> NDArray[np.int64]:
        counts = np.zeros(len(COMPARISONS) + 1, np.int64)
        _compare(stretch.data, max(stretch.start, REACH), COMPARISONS, counts)
        log = np.empty((min(LOGGED, stretch.size), 2), np.int64)
        room = np.empty(CHUNK + 2, np.int64)
        counts[-1] = _match(stretch.data, stretch.start, stretch.origin, self._table, log, room)
        self._matches = log[: counts[-1]]
        return counts

    def test(self, stretch: Stretch, windows: Windows) -> Evidence:
        counts, q = windows.counts[self.name], windows.predictability
        remembered = min(len(self._table), stretch.origin + len(stretch.data))
        chances = np.hstack([q ** (8 * COMPARISONS[:, 1]), remembered * q ** (64 + ANCHOR_BITS)])
        tries = windows.bytes / np.append(np.full(len(COMPARISONS), 4), 1)
        surprises = excess(counts, tries, chances)
        surprise, (row, kind) = strongest(surprises)
        width = COMPARISONS[kind, 1] if kind < len(COMPARISONS) else 4
        return Evidence(
            surprise,
            surprises[row, kind] * 4 / width,
            windows.bytes[row, 0],
            lambda: self._describe(stretch, kind, counts[row, kind] / tries[row, kind]),
            exact=bool(width == 4),
        )

    def _describe(self, stretch: Stretch, kind: int, rate: float) -> Finding:
        data = stretch.data
        if kind == len(COMPARISONS):
            if not len(self._matches):
                return _unplaced(data)
            distances, votes = np.unique(self._matches[:, 1], return_counts=True)
            distance = int(distances[votes.argmax()])
            places = self._matches[self._matches[:, 1] == distance, 0]
            if places[0] <= distance:
                return _distant(len(data), places, distance)
            return _repeat(data, int(places[0]), distance)
        offset, width, distance = COMPARISONS[kind].tolist()
        starts = np.arange(REACH + offset, len(data) - 4, 4)
        for byte in range(width):
            twins = data[starts + byte - distance] if distance > 0 else distance & 0xFF
            starts = starts[data[starts + byte] == twins]
        if not len(starts):
            return _unplaced(data)
        if distance <= 0:
            return constant_run(data, int(starts[-1]))
        if width < 4:
            return _short_words(data, width, rate)
        return _repeat(data, int(starts[starts >= min(stretch.start, starts[-1])][0]), distance)


def _repeat(data: NDArray[np.uint8], at: int, distance: int) -> Finding:
    """The repeat at `at`, whose original is still in `data`."""
    if not np.ptp(data[at : at + 4]):
        return constant_run(data, at)
    same = np.append(np.zeros(distance, np.bool_), data[distance:] == data[:-distance])
    start, end = extent(same, at)
    length, unfinished = end - start, end == len(data)
    step = -(-length // SHOWN)
    margin = SHOWN // 2 * step
    places = np.arange(max(start % step, start - margin), min(len(data), end + margin), step)
    picture = Picture(
        "A repeat",
        "Bytes from the start of the repeat",
        f"Equal to the byte {distance:,} before",
        plotted(places - start),
        plotted(same[places].astype(int)),
    )
    if unfinished:
        return loop(distance, picture, start, tentative=length < 4 * distance)
    if distance <= 8 and length >= distance:
        return Finding("repeated_word", _repeated_words(distance, ""), picture, start)
    if length >= distance:
        return Finding("repeated_block", _repeated_blocks(distance), picture, start)
    message = (
        f"Blocks of about {length:,} bytes repeat, {distance:,} bytes later: a driver or buffer "
        "is sending stale data twice."
    )
    return Finding("repeated_block", message, picture, start, tentative=True)  # or a frame header


def _distant(end: int, places: NDArray[np.int64], distance: int) -> Finding:
    """A repeat whose original is no longer at hand, by the places of its fingerprints."""
    matches, edges = np.histogram(places - end, SHOWN, (-end, 0))
    labels = "A repeat", "Bytes before the alarm", f"Fingerprints seen {distance:,} bytes before"
    picture = Picture(*labels, plotted(edges[:-1].astype(int)), plotted(matches))
    gaps = np.diff(places)
    if len(gaps) and end - places[-1] < 20 * gaps.mean() and gaps.max() < 50 * gaps.mean():
        return loop(distance, picture, int(places[0]), tentative=True)
    message = f"Blocks repeat, {distance:,} bytes later: a driver or buffer is sending data twice."
    return Finding("repeated_block", message, picture, int(places[0]), tentative=True)


def _short_words(data: NDArray[np.uint8], width: int, rate: float) -> Finding:
    """Chance repeats these too, so no single example shows anything."""
    often = f", {rate * 256**width:.3g} times as often as by chance"
    return Finding("repeated_word", _repeated_words(width, often), _by_distance(data))


def _unplaced(data: NDArray[np.uint8]) -> Finding:
    message = "Words repeat more often than by chance: a driver or buffer is sending data twice."
    return Finding("repeated_block", message, _by_distance(data), tentative=True)


def _by_distance(data: NDArray[np.uint8]) -> Picture:
    distances = np.arange(1, 17)
    ratios = [256 * np.mean(data[distance:] == data[:-distance]) for distance in distances]
    labels = "Equal bytes", "Distance in bytes", "Count / expected"
    return Picture(*labels, plotted(distances), plotted(ratios), 1.0, bars=True)


def _repeated_words(width: int, often: str) -> str:
    words = "Bytes" if width == 1 else f"{8 * width}-bit words"
    return f"{words} repeat the one before{often}: a register is read before it has new data."


def _repeated_blocks(size: int) -> str:
    return f"{size:,}-byte blocks repeat: a driver or buffer is sending data twice."


@compiled
def _compare(
    data: NDArray[np.uint8], start: int, comparisons: NDArray[np.int64], counts: NDArray[np.int64]
) -> None:
    for chunk in range(start, len(data), CHUNK):
        for row in range(len(comparisons)):
            first, distance = chunk + comparisons[row, 0], comparisons[row, 2]
            mask = np.uint32((1 << 8 * comparisons[row, 1]) - 1)
            words = min(CHUNK, len(data) - first) // 4
            equal = np.int32(0)  # so narrow that eight fit in a vector
            if distance > 0:
                for i in range(words):
                    word, twin = load_four(data, first + 4 * i), first - distance + 4 * i
                    equal = np.int32(
                        equal + (np.uint32((word ^ load_four(data, twin)) & mask) == 0)
                    )
            else:
                for i in range(words):
                    equal = np.int32(
                        equal + (load_four(data, first + 4 * i) == np.uint32(distance))
                    )
            counts[row] += equal


@compiled
def _match(
    data: NDArray[np.uint8],
    start: int,
    origin: int,
    table: NDArray[np.uint64],
    log: NDArray[np.int64],
    anchors: NDArray[np.int64],
) -> int:
    """Count the fingerprints that were seen before, and log their places and distances."""
    matches = free = 0
    for chunk in range(start, len(data), CHUNK):
        for index in unsigned_range(0, _find_anchors(data, chunk, anchors)):
            at = anchors[index] + 1
            if at <= free or at + 8 > len(data):  # fingerprints share no bits
                continue
            free, fingerprint = at + 8, load_word(data, at)
            mixed = fingerprint * np.uint64(0x9E37_79B9_7F4A_7C15)
            rarity = mixed >> np.uint64(32)
            level = min(_lowest_one(rarity) // RARER_BITS, TABLES - 1)
            slot = np.uint64(level << SLOT_BITS) + (mixed >> np.uint64(64 - SLOT_BITS))
            if table[slot, 0] == fingerprint and table[slot, 1]:
                if matches < len(log):
                    log[matches, 0], log[matches, 1] = at, origin + at - np.int64(table[slot, 1])
                matches += 1
            table[slot, 0], table[slot, 1] = fingerprint, origin + at
    return matches


@inlined
def _find_anchors(data: NDArray[np.uint8], chunk: int, places: NDArray[np.int64]) -> int:
    """Fill `places` with those of a chunk's anchors, and return their number."""
    count = 0
    for block in range(chunk, min(chunk + CHUNK, len(data)), 64):
        found = bytes_beginning(data, block, ANCHOR, ANCHOR_BITS)
        end = count + popcount(found)
        # Two are written even if they are not there, to save an unpredictable branch.
        places[np.uint64(count)] = block + _lowest_one(found)
        found &= found - np.uint64(1)
        places[np.uint64(count + 1)] = block + _lowest_one(found)
        for index in unsigned_range(count + 2, end):
            found &= found - np.uint64(1)
            places[index] = block + _lowest_one(found)
        count = end
    return count


@inlined
def _lowest_one(word: np.uint64) -> int:
    """The place of the lowest bit that is set, or 64."""
    return popcount(~word & (word - np.uint64(1)))
