"""The bytes between two looks, with the counts that several channels share."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.bitwise import load_word, popcount
from streammon.stats.kernels.jit import compiled
from streammon.stats.scales import Doublings

PACKET = 64
"""Bytes. A stretch is a whole number of packets."""
PACKET_BITS = 8 * PACKET
COLUMNS = 24
"""Bytes are counted by their place modulo this, which words of 8 to 64 bits divide."""
LF, CR = 0x0A, 0x0D
LEVELS = 22
"""Sums are made of up to 2^21 packets, or 128 MB."""
DENSE_BYTES, OLD_BYTES = 16 << 20, 288 << 20
"""Samples are largest up to the first of these positions, and smallest from the second."""
OLD_THINNING = 5
DENSE_LOOKS = 1 << 16, 1 << 18, 1 << 20, 4 << 20, 8 << 20, 16 << 20
COSTLY_BYTES = 24 << 20
"""The costly channels are tested at those looks, and then once in so many bytes."""
SAMPLE = 512 * COLUMNS
"""Bytes whose values are counted together."""


class ByteStretch:
    def __init__(
        self, data: NDArray[np.uint8], start: int, end_position: int, doublings: Doublings
    ) -> None:
        """`data` ends at the stream's byte `end_position`. What precedes `start` is not new.

        `doublings` has been given the packets of all earlier stretches.
        """
        self.data, self.start = data, start
        self.size = len(data) - start
        self.origin = end_position - len(data)
        """The stream's byte at which `data` begins."""
        self.ones, self.flips = np.empty((2, self.size // PACKET), np.uint16)
        """For each new packet. A flip is a bit that differs from the one before."""
        _count_packets(self.new, self.ones, self.flips)
        table = np.zeros((COLUMNS, 256), np.uint32)
        self.line_ends = _count_values(self.new, self.thinning * SAMPLE, table.ravel())
        """How often CR LF began at an even place, in the sample that `values` counts."""
        self.values = np.roll(table, (self.origin + start) % COLUMNS, axis=0)
        """How often each byte value came in each column. Of an old stream, in a sample."""
        self.levels = doublings.add(self.ones)
        """The new sums over 1, 2, 4 … packets, of the ones."""

    @property
    def new(self) -> NDArray[np.uint8]:
        return self.data[self.start :]

    @property
    def end(self) -> int:
        """How many bytes of the stream there have been."""
        return self.origin + len(self.data)

    @property
    def thinning(self) -> int:
        """How many times smaller the samples are, for the stream's age."""
        return OLD_THINNING if self.end > OLD_BYTES else 1

    @property
    def is_costly(self) -> bool:
        """Whether the costly channels are due. They are also tested to explain another's alarm."""
        if self.end <= DENSE_BYTES:
            return self.end in DENSE_LOOKS
        return self.end % (self.thinning * COSTLY_BYTES) == 0


@compiled
def _count_packets(
    data: NDArray[np.uint8], ones: NDArray[np.uint16], flips: NDArray[np.uint16]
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


@compiled
def _count_values(data: NDArray[np.uint8], step: int, table: NDArray[np.uint32]) -> int:
    line_ends = np.int32(0)
    for start in range(0, len(data), step):
        sample = data[start : start + SAMPLE]
        whole = len(sample) // COLUMNS
        for row in range(whole):
            for column in range(COLUMNS):
                value = sample[np.uint64(COLUMNS * row + column)]
                table[np.uint64(256 * column) + value] += np.uint32(1)
        for column in range(len(sample) % COLUMNS):
            table[256 * column + sample[COLUMNS * whole + column]] += np.uint32(1)
        for i in range(len(sample) // 2):
            line_ends = np.int32(line_ends + ((sample[2 * i] == CR) & (sample[2 * i + 1] == LF)))
    return int(line_ends)
