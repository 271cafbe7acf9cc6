"""Finds data that were seen before, at any distance and any alignment of the bits.

A fingerprint is the 64 bits after an anchor, which is a one, eight zeros and a one. The content
picks the anchors, so a copy has the same ones wherever it lies. Each further table keeps a rarer
choice of fingerprints, and so remembers for longer.
"""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.bitwise import load_word, popcount
from streammon.stats.kernels.jit import compiled, inlined
from streammon.stats.kernels.simd import unsigned_range
from streammon.stats.rawbits.byte_stretch import ByteStretch

ANCHOR_BITS, FINGERPRINT_BITS = 10, 64
SPACING = (1 << ANCHOR_BITS) // 8
"""The mean bytes between anchors."""
TABLES, SLOT_BITS, RARER_BITS = 4, 14, 6
"""The tables remember about 2 MB, 128 MB, 8 GB and 512 GB."""
SLOTS = TABLES << SLOT_BITS
LOGGED = 1 << 16
"""The most matches that are kept from a stretch, to describe the repeat."""

_WORDS = 1 << 10
"""Searched for anchors at a time."""


class Fingerprints:
    def __init__(self) -> None:
        self._table = np.zeros((SLOTS, 2), np.uint64)

    def match(self, stretch: ByteStretch) -> tuple[int, NDArray[np.int64]]:
        """How many of the new fingerprints were seen before, and a row for the first of those.

        A row has the bit of the stretch's data at which it begins, and how many bits back it was.
        """
        log = np.empty((min(LOGGED, stretch.size), 2), np.int64)
        room = np.empty(_WORDS, np.uint64), np.empty(_WORDS + 1, np.int64)
        count = _match(stretch.data, stretch.start, stretch.origin, self._table, log, *room)
        return count, log[:count]


@compiled
def _match(
    data: NDArray[np.uint8],
    start: int,
    origin: int,
    table: NDArray[np.uint64],
    log: NDArray[np.int64],
    anchors: NDArray[np.uint64],
    anchored: NDArray[np.int64],
) -> int:
    matches = free = 0
    for chunk in range(start, len(data) - 24, 8 * _WORDS):
        words = min(_WORDS, (len(data) - 24 - chunk) // 8)
        for i in range(words):
            anchors[i] = _anchors(
                load_word(data, chunk + 8 * i), load_word(data, chunk + 8 * i + 8)
            )
        count = 0
        for i in unsigned_range(0, words):  # with no branch, which would be unpredictable
            anchored[np.uint64(count)] = i
            count += anchors[i] != 0
        for index in unsigned_range(0, count):
            word = anchored[index]
            found = anchors[np.uint64(word)]
            # The word's last anchor: its other ones are too near for a fingerprint of their own.
            anchor = 8 * chunk + 64 * word + 63 - _lowest_one(found)
            if anchor < free:  # fingerprints share no bits
                continue
            at = anchor + ANCHOR_BITS
            free, fingerprint = at + FINGERPRINT_BITS, _bits_at(data, at)
            mixed = fingerprint * np.uint64(0x9E37_79B9_7F4A_7C15)
            level = min(_lowest_one(mixed >> np.uint64(32)) // RARER_BITS, TABLES - 1)
            slot = np.uint64(level << SLOT_BITS) + (mixed >> np.uint64(64 - SLOT_BITS))
            if table[slot, 0] == fingerprint and table[slot, 1]:
                if matches < len(log):
                    log[matches, 0] = at
                    log[matches, 1] = 8 * origin + at - np.int64(table[slot, 1])
                matches += 1
            table[slot, 0], table[slot, 1] = fingerprint, 8 * origin + at
    return matches


@inlined
def _anchors(word: np.uint64, following: np.uint64) -> np.uint64:
    """The bits of a word at which an anchor begins."""
    ones = _shifted(word, following, 1) | _shifted(word, following, 2)
    later = following << np.uint64(1) | following << np.uint64(2)
    ones, later = ones | _shifted(ones, later, 2), later | later << np.uint64(2)
    ones |= _shifted(ones, later, 4)
    return word & ~ones & _shifted(word, following, ANCHOR_BITS - 1)


@inlined
def _bits_at(data: NDArray[np.uint8], bit: int) -> np.uint64:
    return _shifted(load_word(data, bit >> 3), load_word(data, (bit >> 3) + 8), bit & 7)


@inlined
def _shifted(word: np.uint64, following: np.uint64, bits: int) -> np.uint64:
    return word << np.uint64(bits) | following >> np.uint64(1) >> np.uint64(63 - bits)


@inlined
def _lowest_one(word: np.uint64) -> int:
    """The place of the lowest bit that is set, or 64."""
    return popcount(~word & (word - np.uint64(1)))
