"""Packed bits become trials: the number of ones in each stretch of `bits` bits."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.bitwise import load_word, popcount
from streammon.stats.kernels.jit import compiled, inlined
from streammon.stats.null import Null
from streammon_drivers.errors import InputError
from streammon_drivers.readings import DEFAULT_TRIAL_BITS

_WORD_BITS, _WORD_BYTES = 64, 8
_USUAL_BYTES = DEFAULT_TRIAL_BITS // 8


class TrialMaker:
    """Makes trials from bytes, most significant bit first, which may come in pieces of any size.

    >>> TrialMaker(4).update(bytes([0b1111_0001, 0b0110_0000]))
    array([4, 1, 2, 0], dtype=uint16)
    """

    def __init__(self, bits: int) -> None:
        self.bits = Null(bits).bits
        self.pending = 0
        """The number of bits held toward the next trial."""
        self._ones = 0

    def update(self, data: NDArray[np.uint8] | bytes, spare: int = 0) -> NDArray[np.uint16]:
        """The trials that `data` completes. The `spare` low bits of its last byte are unused."""
        packed = data if isinstance(data, np.ndarray) else np.frombuffer(data, np.uint8)
        if packed.dtype != np.uint8 or packed.ndim != 1:
            raise InputError("Packed bits must be bytes, or a one-dimensional array of uint8.")
        if not 0 <= spare <= min(7, 8 * len(packed)):
            raise InputError(f"The last byte can have 0 to 7 spare bits, not {spare}.")
        length = 8 * len(packed) - spare
        trials = np.empty((self.pending + length) // self.bits, np.uint16)
        # Always read-only, so that the kernel is compiled once and no input is copied.
        packed = np.ascontiguousarray(packed).view()
        packed.flags.writeable = False
        self._ones = _count_ones(packed, length, self.bits, self.pending, self._ones, trials)
        self.pending = (self.pending + length) % self.bits
        return trials

    def cut(self) -> None:
        """Drop the unfinished trial, at a break in the data."""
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
    """Fill `trials` from the first `length` bits, and return the number of ones left over."""
    done, start, missing = 0, 0, bits - pending
    if bits == DEFAULT_TRIAL_BITS and pending % 8 == 0 and len(trials):
        # Whole bytes of a size known to the compiler need no shifts and no inner loop.
        start = missing // 8
        trials[0] = ones + _ones_in_bytes(data, 0, start)
        for done in range(1, len(trials)):
            trials[done] = _ones_in_bytes(data, start, _USUAL_BYTES)
            start += _USUAL_BYTES
        done, missing, ones = len(trials), bits, 0
    words = (length - 8 * start) // _WORD_BITS
    for index in range(words):
        word = load_word(data, start + index * _WORD_BYTES)
        ones += popcount(word)
        while missing <= _WORD_BITS:
            later = popcount(word << np.uint64(1) << np.uint64(missing - 1))
            trials[np.uint64(done)] = ones - later
            done, missing, ones = done + 1, missing + bits, later
        missing -= _WORD_BITS
    for bit in range(8 * start + words * _WORD_BITS, length):
        ones += data[bit >> 3] >> (7 - (bit & 7)) & 1
        missing -= 1
        if not missing:
            trials[done] = ones
            done, missing, ones = done + 1, bits, 0
    return ones


@inlined
def _ones_in_bytes(data: NDArray[np.uint8], start: int, size: int) -> int:
    ones, words = 0, size // _WORD_BYTES
    for index in range(words):
        ones += popcount(load_word(data, start + index * _WORD_BYTES))
    for index in range(words * _WORD_BYTES, size):
        ones += popcount(np.uint64(data[np.uint64(start + index)]))
    return ones
