"""Packed bits become trials: the number of ones in each stretch of `bits` bits."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.bitwise import load_word, popcount
from streammon.stats.jit import compiled, inlined
from streammon.stats.null import Null
from streammon_drivers.errors import InputError

_WORD_BYTES = 8


class TrialMaker:
    """Feed it bytes, most significant bit first, in pieces of any size.

    >>> TrialMaker(4).update(bytes([0b1111_0001, 0b0110_0000]))
    array([4, 1, 2, 0], dtype=uint16)
    """

    def __init__(self, bits: int) -> None:
        self.bits = Null(bits).bits
        self.pending = 0
        """Bits held toward the next trial."""
        self._ones = 0

    def update(self, data: NDArray[np.uint8] | bytes, spare: int = 0) -> NDArray[np.uint16]:
        """The trials that `data` completes. The `spare` low bits of its last byte are unused."""
        packed = data if isinstance(data, np.ndarray) else np.frombuffer(data, np.uint8)
        if packed.dtype != np.uint8 or packed.ndim != 1:
            raise InputError("Packed bits must be bytes, or a one-dimensional array of uint8.")
        if not 0 <= spare <= min(7, 8 * len(packed)):
            raise InputError(f"The last byte can have 0 to 7 spare bits, not {spare}.")
        length = 8 * len(packed) - spare
        count, pending = divmod(self.pending + length, self.bits)
        trials = np.empty(count, np.uint16)
        # Always read-only, so that the kernel is compiled once and no input is copied.
        packed = np.ascontiguousarray(packed).view()
        packed.flags.writeable = False
        self._ones = _count_ones(packed, length, self.bits, self.pending, self._ones, trials)
        self.pending = pending
        return trials

    def cut(self) -> None:
        """A break: drop the unfinished trial."""
        self.pending = self._ones = 0


@compiled
def _count_ones(
    data: NDArray[np.uint8],
    length: int,
    bits: int,
    pending: int,
    ones: int,
    trials: NDArray[np.uint16],
) -> int:
    """Fill `trials`, and return the number of ones left over."""
    start = 0
    for i in range(len(trials)):
        stop = (i + 1) * bits - pending
        trials[i] = ones + _ones_between(data, start, stop)
        start, ones = stop, 0
    return ones + _ones_between(data, start, length)


@inlined
def _ones_between(data: NDArray[np.uint8], start: int, stop: int) -> int:
    ones = 0
    if stop >> 3 < len(data) - _WORD_BYTES:
        byte, left = start >> 3, stop - (start & ~7)
        word = load_word(data, byte)
        ones -= popcount(_top(word, start & 7))
        while left >= 64:
            ones += popcount(word)
            byte, left = byte + _WORD_BYTES, left - 64
            word = load_word(data, byte)
        return ones + popcount(_top(word, left))
    # A whole word could reach past the end of the data.
    for bit in range(start, stop):
        ones += data[bit >> 3] >> (7 - (bit & 7)) & 1
    return ones


@inlined
def _top(word: np.uint64, bits: int) -> np.uint64:
    """The first 0 to 63 bits of a word."""
    return word >> np.uint64(1) >> np.uint64(63 - bits)
