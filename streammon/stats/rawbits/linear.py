"""Linear structure: bits that a shift register or a congruential generator predicts."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.byte_stretch import ByteStretch
from streammon.stats.rawbits.channel import (
    NATS_PER_BYTE,
    UNKNOWN,
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
)
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import possibly

BITS = 640
"""Enough for a register of 256 bits."""
STRIDES = 1, 8, 24
"""Bytes between the bits that are taken. One bit of each word of a linear generator obeys the
generator's own recurrence, whatever the order of the bits and bytes."""
WORDS = 32
MODULI = {1: [2**8], 2: [2**16], 4: [2**32, 2**31, 2**31 - 1], 8: [2**64, 2**48]}
"""By the bytes in a word."""
_TRIED = BITS * len(STRIDES) + sum(2 * width * len(each) for width, each in MODULI.items())


class Linear(BitChannel):
    name = "linear"
    costly = True

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence | None:
        data, nats = stretch.data, windows.nats_per_bit
        evidence = partial(
            ChannelEvidence, information=stretch.size * NATS_PER_BYTE, span=stretch.size, exact=True
        )
        for width, words in _as_words(data):
            for modulus in MODULI[width]:
                if (multiplier := congruential_multiplier(words, modulus)) is not None:
                    return evidence(
                        (WORDS - 3) * 8 * width * nats - math.log(_TRIED),
                        describe=partial(_congruential, words, multiplier, modulus),
                    )
        columns = {step: data[-BITS * step :: step] for step in STRIDES if len(data) >= BITS * step}
        lengths = {step: _register_length(column & 1) for step, column in columns.items()}
        step = min(lengths, key=lengths.__getitem__, default=0)
        if not step or lengths[step] == BITS:
            return None
        # At most 4^L sequences have a linear complexity of L or less.
        surprise = BITS * nats - lengths[step] * math.log(4) - math.log(_TRIED)
        return evidence(surprise, describe=partial(_shift_register, columns[step], step))


def _register_length(bits: NDArray[np.integer]) -> int:
    """The bits' linear complexity if it is clearly too low, and otherwise their number."""
    length = complexity_profile(bits)[-1]
    return length if length < BITS / 2 - 16 and not _cycles(bits, length) else BITS


def complexity_profile(bits: NDArray[np.integer]) -> list[int]:
    """The length of the shortest shift register that gives each prefix (Berlekamp–Massey)."""
    taps, earlier, length, latest, profile = 1, 1, 0, 0, []
    for count, bit in enumerate(bits.tolist()):
        latest, earlier = latest << 1 | bit, earlier << 1
        if (taps & latest).bit_count() & 1:
            if 2 * length <= count:
                taps, earlier, length = taps ^ earlier, taps, count + 1 - length
            else:
                taps ^= earlier
        profile.append(length)
    return profile


def congruential_multiplier(words: list[int], modulus: int) -> int | None:
    """The multiplier with which the first three words predict all the others, if there is one."""
    first, second = (words[1] - words[0]) % modulus, (words[2] - words[1]) % modulus
    common = math.gcd(first, modulus)
    if not first or second % common:
        return None
    multiplier = second // common * pow(first // common, -1, modulus // common) % modulus
    increment = words[1] - multiplier * words[0]
    predicted = all((multiplier * x + increment) % modulus == y for x, y in pairwise(words))
    return multiplier % (modulus // common) if predicted and len(set(words)) == WORDS else None


def _as_words(data: NDArray[np.uint8]) -> Iterator[tuple[int, list[int]]]:
    """The last words, at every width, alignment and byte order."""
    for width in MODULI:
        for end in range(len(data), len(data) - width, -1):
            if (start := end - WORDS * width) >= 0:
                for order in "<>":
                    yield width, data[start:end].view(f"{order}u{width}").tolist()


def _cycles(bits: NDArray[np.integer], complexity: int) -> bool:
    """Whether the bits merely end in a short cycle, as a stuck bit or a loop gives."""
    rest = bits[complexity:].tobytes()
    periods = range(1, min(2 * complexity + 8, len(rest) - 64))
    return any(rest[period:] == rest[:-period] for period in periods)


def _shift_register(column: NDArray[np.uint8], step: int) -> Symptom:
    profile = complexity_profile(column & 1)
    register = f"a {profile[-1]}-bit linear feedback shift register"
    if all(_register_length(column >> bit & 1) < BITS for bit in range(8)):
        causes = "a whitener that runs on without noise", "a software generator"
        cause, message = "shift_register", possibly(f"The bits follow {register}", *causes)
    else:
        every = "byte" if step == 1 else f"{step} bytes"
        seen = f"One bit in every {every} can be predicted by {register}"
        cause, message = UNKNOWN, possibly(seen, "a software generator")
    lengths = np.arange(4, BITS + 1, 4)
    labels = "Linear complexity, which for random bits is half their number", "Bits", "Complexity"
    return Symptom(cause, message, Picture(*labels, plotted(lengths), (*profile[3::4],)))


def _congruential(words: list[int], multiplier: int, modulus: int) -> Symptom:
    bits = (modulus - 1).bit_length()
    if multiplier == 1:
        cause = "counter"
        message = possibly(f"The data are a {bits}-bit counter", "a device's test pattern")
    else:
        cause = "congruential"
        message = (
            f"The words follow a {bits}-bit linear congruential generator with the multiplier "
            f"{multiplier}. A possible cause is firmware that has fallen back on software."
        )
    predicted = [(words[1] + multiplier * (x - words[0])) % modulus / modulus for x in words[:-1]]
    x, y = zip(*sorted(zip(predicted, np.divide(words[1:], modulus), strict=True)), strict=True)
    labels = "Each word against its prediction", "Predicted from the word before", "Word / modulus"
    return Symptom(cause, message, Picture(*labels, plotted(x), plotted(y)))
