"""Models of the ways in which a generator's raw bits go wrong, for `sim,fault=NAME`.

A fault turns a block of healthy bytes into faulty ones. It is told how many bytes came before.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from streammon_drivers.simulation import BitModel, Faults

Bytes = NDArray[np.uint8]
BitFault = Callable[[Bytes, int, Generator], Bytes]


@dataclass(frozen=True)
class Bias:
    p: float
    mask: int = 0
    """A byte that is XORed onto the biased bits."""

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        places = _some(rng, 8 * len(data), abs(2 * self.p - 1))
        return _set_bits(data, places, np.full(len(places), self.p > 0.5)) ^ np.uint8(self.mask)


@dataclass(frozen=True)
class Swing:
    """The probability of a one follows a sine wave."""

    amplitude: float
    period: float
    """In bits."""

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        places = _some(rng, 8 * len(data), 2 * self.amplitude)
        wave = np.sin(2 * math.pi * (8 * offset + places) / self.period)
        return _set_bits(data, places, rng.uniform(-1, 1, len(places)) < wave)


@dataclass(frozen=True)
class Correlation:
    """Some bits copy an earlier one, or its inverse."""

    size: float
    lag: int

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        places = _some(rng, 8 * len(data) - self.lag, abs(self.size)) + self.lag
        bits = np.unpackbits(data)
        while not np.array_equal(bits[places], copies := bits[places - self.lag] ^ (self.size < 0)):
            bits[places] = copies  # again and again, since a copy may be copied
        return np.packbits(bits)


@dataclass(frozen=True)
class Translation:
    """Byte values are replaced by others, or by None, which drops them."""

    table: Mapping[int, int | None] = field(hash=False)

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        new = bytes(value if (to := self.table.get(value)) is None else to for value in range(256))
        dropped = bytes(value for value, to in self.table.items() if to is None)
        return np.frombuffer(bytearray(data).translate(new, dropped), np.uint8)


@dataclass(frozen=True)
class UnevenBytes:
    rms: float
    """By which the values' shares are off."""
    seed: int = 0

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        errors = np.random.default_rng(self.seed).standard_normal(256)
        weights = 1 + self.rms * (errors - errors.mean()) / errors.std()
        losses = 1 - weights / weights.max()
        places = _some(rng, len(data), losses.max())
        return np.delete(
            data, places[rng.uniform(0, losses.max(), len(places)) < losses[data[places]]]
        )


@dataclass(frozen=True)
class Repeat:
    """A share of the blocks come twice."""

    size: int
    share: float

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        blocks = data[: len(data) // self.size * self.size].reshape(-1, self.size)
        twice = _some(rng, len(blocks), self.share)
        return np.insert(blocks, twice, blocks[twice], axis=0).ravel()


@dataclass(frozen=True)
class ConstantPacket:
    size: int
    share: float
    value: int

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        starts = self.size * _some(rng, len(data) // self.size, self.share)
        data[starts[:, None] + np.arange(self.size)] = self.value
        return data


@dataclass(frozen=True)
class LockBurst:
    size: int
    share: float
    flips: float
    """The probability that a bit of such a packet differs from the last."""

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        starts = self.size * _some(rng, len(data) // self.size, self.share)
        bits = np.logical_xor.accumulate(rng.random((len(starts), 8 * self.size)) < self.flips, 1)
        data[starts[:, None] + np.arange(self.size)] = np.packbits(bits, axis=1)
        return data


@dataclass(frozen=True)
class Header:
    content: bytes
    period: int

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        for place, value in enumerate(self.content):
            data[(place - offset) % self.period :: self.period] = value
        return data


@dataclass(frozen=True)
class Loop:
    period: int

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        cycle = _own_seed(rng).integers(0, 256, self.period, np.uint8)
        return np.tile(cycle, -(-len(data) // self.period))


@dataclass(frozen=True)
class ShiftRegister:
    """Each bit is the XOR of those that lie `taps` before it. The last tap is the length."""

    taps: tuple[int, ...]

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        length = self.taps[-1]
        modulus = 1 << length | sum(1 << (length - tap) for tap in self.taps)
        seed = int.from_bytes(_own_seed(rng).bytes(length // 8 + 1)) | 1
        # Bit n is a fixed linear function of x^n modulo the register's polynomial.
        state, first = _power_of_x(8 * offset, modulus), []
        for _ in range(8 * length):
            first.append((state & seed).bit_count() & 1)
            state = min(state << 1, state << 1 ^ modulus)
        data[:length], made = np.packbits(first), length
        while made < len(data):  # squaring the polynomial doubles every tap, so bytes obey it too
            scale = 1 << ((made // length).bit_length() - 1)
            size = min(self.taps[0] * scale, len(data) - made)
            earlier = [data[made - tap * scale :][:size] for tap in self.taps]
            data[made : made + size] = np.bitwise_xor.reduce(earlier)
            made += size
        return data


@dataclass(frozen=True)
class Congruential:
    multiplier: int
    increment: int
    word: str = "<u4"
    """NumPy's name for the type of a word, whose range is the modulus."""

    def __call__(self, data: Bytes, offset: int, rng: Generator) -> Bytes:
        a, c, width = self.multiplier, self.increment, np.dtype(self.word).itemsize
        # With k = (a^n − 1)/(a − 1), the nth word is a^n·x + k·c.
        power = pow(a, offset // width, (a - 1) << 64)
        first = (power * int(_own_seed(rng).integers(1 << 62)) + (power - 1) // (a - 1) * c) % 2**64
        powers, sums = _geometric_series(a, len(data) // width)
        return (powers * np.uint64(first) + sums * np.uint64(c)).astype(self.word).view(np.uint8)


BIT_FAULTS: dict[str, BitFault] = {
    "bias": Bias(0.5005),
    "masked_bias": Bias(0.502, mask=0x55),
    "lag1": Correlation(0.002, lag=1),
    "lag32": Correlation(0.008, lag=32),
    "tty_cr": Translation({0x0D: 0x0A}),
    "no_00_ff": Translation({0x00: None, 0xFF: None}),
    "uneven_bytes": UnevenBytes(0.01),
    "hum": Swing(0.004, period=8003.7),
    "drift": Swing(0.001, period=8 * 4e6),
    "repeated_packet": Repeat(64, share=1e-4),
    "repeated_word": Repeat(4, share=2e-6),
    "ff_packet": ConstantPacket(64, share=1 / 50_000, value=0xFF),
    "lock_burst": LockBurst(64, share=1 / 4000, flips=0.85),
    "sync_byte": Header(b"\xa5", period=4096),
    "loop": Loop(2**20 + 13),
    "lfsr": ShiftRegister((10, 30, 31, 32)),
    "lcg": Congruential(1664525, 1013904223),
}


class FaultyBitModel(BitModel):
    """A generator whose bytes pass through a fault, from the first faulty trial on."""

    def __init__(self, rng: Generator, bits: int, faults: Faults, fault: BitFault) -> None:
        self._held = np.empty(0, np.uint8)
        self._source, self._fault = BitModel(rng, bits, faults), fault
        self._rng = rng.spawn(1)[0]
        self._healthy_left = -(-max(0, faults.start - 1) * bits // 8)
        self._offset = 0

    @property
    def healthy(self) -> bool:
        return self._source.healthy

    def _block(self) -> Bytes:
        if size := min(self.HEALTHY_BYTES, self._healthy_left):
            self._healthy_left -= size
            return self._source.take(size)
        data = self._fault(self._source.take(self.HEALTHY_BYTES).copy(), self._offset, self._rng)
        self._offset += len(data)
        return data


def _some(rng: Generator, places: int, chance: float) -> NDArray[np.int64]:
    """The places, in order, that are each chosen with this chance."""
    mean = places * chance
    chosen = rng.geometric(chance, int(mean + 10 * math.sqrt(mean) + 20)).cumsum() - 1
    return np.asarray(chosen[chosen < places])


def _set_bits(data: Bytes, places: NDArray[np.int64], values: NDArray[np.bool_]) -> Bytes:
    bits = np.unpackbits(data)
    bits[places] = values
    return np.packbits(bits)


def _own_seed(rng: Generator) -> Generator:
    """`rng` as it was at first, so that every block agrees on what is drawn from it."""
    return np.random.default_rng(rng.bit_generator.seed_seq)  # type: ignore[arg-type]


def _power_of_x(exponent: int, modulus: int) -> int:
    """Of polynomials over GF(2), written as the bits of an integer."""
    power = 1
    for digit in f"{exponent:b}":
        power = int("0".join(f"{power:b}"), 2) << int(digit)
        while (excess := power.bit_length() - modulus.bit_length()) >= 0:
            power ^= modulus << excess
    return power


@cache
def _geometric_series(ratio: int, size: int) -> tuple[NDArray[np.uint64], NDArray[np.uint64]]:
    """The powers from 0 on, and the sum of those before each, modulo 2^64."""
    powers = np.append(np.uint64(1), np.full(size - 1, ratio, np.uint64).cumprod())
    return powers, powers.cumsum() - powers
