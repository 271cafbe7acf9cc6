"""The bytes between two looks, with the counts that several channels share."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.bitwise import load_word, popcount
from streammon.stats.kernels.jit import compiled

PACKET = 64
"""Bytes. A stretch is a whole number of packets."""
PACKET_BITS = 8 * PACKET
COLUMNS = 24
"""Bytes are counted by their place modulo this, which words of 8 to 64 bits divide."""


class Stretch:
    def __init__(self, data: NDArray[np.uint8], start: int, end_position: int) -> None:
        """`data` ends at the stream's byte `end_position`. What precedes `start` is not new."""
        self.data, self.start = data, start
        self.size = len(data) - start
        self.origin = end_position - len(data)
        """The stream's byte at which `data` begins."""
        self.ones, self.flips = np.empty((2, self.size // PACKET), np.uint16)
        """For each new packet. A flip is a bit that differs from the one before."""
        table = np.zeros((COLUMNS, 256), np.uint32)
        _count(data[start:], table.ravel(), self.ones, self.flips)
        self.values = np.roll(table, (self.origin + start) % COLUMNS, axis=0)
        """How often each byte value came in each column."""

    @property
    def new(self) -> NDArray[np.uint8]:
        return self.data[self.start :]


@compiled
def _count(
    data: NDArray[np.uint8],
    table: NDArray[np.uint32],
    ones: NDArray[np.uint16],
    flips: NDArray[np.uint16],
) -> None:
    last = np.uint64(0)
    for packet in range(len(ones)):
        packet_ones = packet_flips = 0
        for i in range(PACKET // 8):
            word = load_word(data, packet * PACKET + 8 * i)
            packet_ones += popcount(word)
            packet_flips += popcount(word ^ (word >> np.uint64(1) | last << np.uint64(63)))
            last = word
        ones[packet], flips[packet] = packet_ones, packet_flips
    whole = len(data) // COLUMNS
    for row in range(whole):
        for column in range(COLUMNS):
            table[np.uint64(256 * column) + data[np.uint64(COLUMNS * row + column)]] += np.uint32(1)
    for column in range(len(data) % COLUMNS):
        table[256 * column + data[COLUMNS * whole + column]] += np.uint32(1)
