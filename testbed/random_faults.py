"""Kinds of fault in raw bits, each with parameters that are drawn at random from wide ranges.

`KINDS[name](rng)` gives a fault. The models here keep no state between the simulator's blocks, so
`capture` hands them a whole capture at once.
"""

import binascii
import hashlib
import math
import zlib

import numpy as np
from scipy import signal

from streammon_drivers import bit_faults as listed
from testbed.bit_faults import forcing, mixing_in


def capture(fault, size, seed):
    """So many bytes of a fault, beginning anywhere in its frames."""
    rng = np.random.default_rng(seed)
    skipped = int(rng.integers(10_000))
    data = fault(noise(rng, (size + skipped) * 5 // 4 // 8 * 8), 0, rng)
    if len(data) < size + skipped:
        raise ValueError("The fault dropped too much.")
    return data[skipped : skipped + size].copy()


def noise(rng, size):
    return rng.bit_generator.random_raw(-(-size // 8)).view(np.uint8)[:size]


def rows_of(data, size):
    return data[: len(data) // size * size].reshape(-1, size)


def with_bias(bias_at, largest):
    """`bias_at(places, rng)` is the probability of a one less a half, at most `largest`."""

    def fault(data, offset, rng):
        places = listed._some(rng, 8 * len(data), 2 * largest)
        ones = rng.uniform(-largest, largest, len(places)) < bias_at(places, rng)
        return listed._set_bits(data, places, ones)

    return fault


def fixed_pattern(places, rms):
    return with_bias(lambda at, rng: rng.normal(0, rms, places)[at % places], 3 * rms)


def wandering_hum(amplitude, period, wander):
    def bias_at(places, rng):
        knots = np.arange(0, places[-1] + 40 * period, 20 * period)
        turns = (20 * (1 + wander * rng.standard_normal(len(knots)))).cumsum()
        return amplitude * np.sin(2 * math.pi * np.interp(places, knots, turns))

    return with_bias(bias_at, amplitude)


def popcorn(amplitude, dwell):
    def bias_at(places, rng):
        switches = rng.exponential(dwell, int(2 * places[-1] / dwell) + 10).cumsum()
        return amplitude * (switches.searchsorted(places) % 2 * 2 - 1)

    return with_bias(bias_at, amplitude)


def scrambled(near, far, ones):
    """Bit i is the bits i − near and i − far, XOR noise with this share of ones."""

    def fault(data, offset, rng):
        bits = (noise(rng, 8 * len(data)) < 256 * ones).view(np.uint8)
        a, b = near, far
        while a < len(bits):  # over GF(2), 1/f(x) = f(x)·f(x²)·f(x⁴)…
            before = bits.copy()
            bits[a:] ^= before[:-a]
            bits[b:] ^= before[:-b]
            a, b = 2 * a, 2 * b
        return np.packbits(bits)

    return fault


def checksum(size, kind):
    def fault(data, offset, rng):
        rows = rows_of(data, size)
        if kind == "xor":
            rows[:, -1] = np.bitwise_xor.reduce(rows[:, :-1], axis=1)
        elif kind == "sum":
            rows[:, -1] = rows[:, :-1].sum(axis=1, dtype=np.uint8)
        else:
            width, crc = (2, binascii.crc_hqx) if kind == "crc16" else (4, zlib.crc32)
            codes = np.array([crc(row, 0) for row in rows[:, :-width]], f">u{width}")
            rows[:, -width:] = codes.view(np.uint8).reshape(-1, width)
        return rows.ravel()

    return fault


def sequence_number(period, word):
    def fault(data, offset, rng):
        rows = rows_of(data, period)
        numbers = (np.arange(len(rows)) + rng.integers(1 << 32)).astype(word)
        rows[:, : numbers.itemsize] = numbers.view(np.uint8).reshape(len(rows), -1)
        return rows.ravel()

    return fault


def trimmed(memory):
    """A loop takes off the excess of ones, with a time constant of so many bits."""

    def fault(data, offset, rng):
        words, gain = data[: len(data) // 8 * 8].view(np.uint64), 64 / memory
        excess = np.bitwise_count(words) - 32.0
        pull = signal.lfilter([0, gain], [1, gain - 1], excess).cumsum().round()
        steps = np.diff(pull, prepend=0)
        for turn in range(2 * int(abs(steps).max())):  # half of the bits so forced do not change
            at = np.flatnonzero(2 * abs(steps) > turn)
            bit = np.uint64(1) << rng.integers(0, 64, len(at), np.uint64)
            words[at] = np.where(steps[at] > 0, words[at] & ~bit, words[at] | bit)
        return words.view(np.uint8)

    return fault


def sifted_pages(size, limit):
    def fault(data, offset, rng):
        pages = rows_of(data, size)
        deviations = np.bitwise_count(pages).sum(axis=1, dtype=int) - 4 * size
        return pages[abs(deviations) <= limit * math.sqrt(2 * size)].ravel()

    return fault


def sifted_packets(size, banned):
    def fault(data, offset, rng):
        packets = rows_of(data, size)
        return packets[~np.isin(packets.view(">u2"), banned).any(axis=1)].ravel()

    return fault


def repeated_bits(width, share, late=0):
    """Some words of so many bits are the last one again, moved on by `late` bits."""

    def fault(data, offset, rng):
        bits = np.unpackbits(data)
        starts = width * (2 + listed._some(rng, len(bits) // width - 2, share))
        places = starts[:, None] + np.arange(width)
        bits[places] = bits[places - width - late]
        return np.packbits(bits)

    return fault


def hashed(bits):
    def fault(data, offset, rng):
        seeds = rng.integers(0, 1 << bits, len(data) // 32).tolist()
        digests = (hashlib.sha256(seed.to_bytes(8)).digest() for seed in seeds)
        return np.frombuffer(bytearray(b"".join(digests)), np.uint8)

    return fault


def byte_of_congruential(multiplier, increment, shift):
    def fault(data, offset, rng):
        generator = listed.Congruential(multiplier, increment, "<u8")
        states = generator(np.empty(8 * len(data), np.uint8), 0, rng).view(np.uint64)
        listed._geometric_series.cache_clear()
        return (states >> np.uint64(shift)).astype(np.uint8)

    return fault


def converter_memory(share, step):
    def fault(data, offset, rng):
        places = 1 + listed._some(rng, len(data) - 1, share)
        data[places] = data[places - 1] + np.uint8(step)
        return data

    return fault


def below(modulus, word):
    def fault(data, offset, rng):
        return rng.integers(0, modulus, len(data) // 2).astype(word).view(np.uint8)

    return fault


EXAMPLES = {
    "echo": listed.Correlation(0.004, 200),
    "fixed pattern": fixed_pattern(76_800, 0.02),
    "scrambler": scrambled(18, 23, 0.3),
    "XOR checksum": checksum(32, "xor"),
    "sum checksum": checksum(17, "sum"),
    "sequence number": sequence_number(4096, ">u2"),
    "trimming loop": trimmed(10_000),
    "sifted pages": sifted_pages(4096, 2),
    "sifted packets": sifted_packets(64, [0x0000, 0xFFFF]),
    "wandering hum": wandering_hum(0.004, 8000, 0.03),
    "slipping bus": repeated_bits(512, 1 / 5000, late=3),
    "hash of 24 bits": hashed(24),
    "rand()": byte_of_congruential(1103515245, 12345, 16),
    "converter's memory": converter_memory(1 / 400, 1),
    "modulus": below(65_521, "<u2"),
    "5-byte words": repeated_bits(40, 5e-6),
    "6-byte words": repeated_bits(48, 5e-6),
}
"""One fault of each general kind, at a fixed size."""


def _log(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _whole(rng, low, high):
    return round(_log(rng, low, high))


def _byte(rng):
    return int(rng.integers(256))


def _sign(rng):
    return rng.choice([-1, 1])


def _taps(rng, count, longest):
    return sorted(int(tap) for tap in 2 + rng.choice(longest - 1, count, replace=False))


KINDS = {
    "bias": lambda r: listed.Bias(0.5 + _sign(r) * _log(r, 1e-4, 0.02)),
    "masked bias": lambda r: listed.Bias(0.5 + _log(r, 2e-4, 0.02), _byte(r)),
    "weak bit": lambda r: forcing(_byte(r) % 8, _whole(r, 1, 64), _log(r, 1e-3, 1)),
    "echo": lambda r: listed.Correlation(_sign(r) * _log(r, 5e-4, 0.05), _whole(r, 1, 10**6)),
    "fixed pattern": lambda r: fixed_pattern(_whole(r, 100, 10**6), _log(r, 0.003, 0.05)),
    "scrambler": lambda r: scrambled(*_taps(r, 2, 80), r.uniform(0.1, 0.49)),
    "checksum": lambda r: checksum(_whole(r, 8, 300), r.choice(["xor", "sum", "crc16", "crc32"])),
    "sequence number": lambda r: sequence_number(
        _whole(r, 16, 40_000), r.choice(["u1", "<u2", ">u2", "<u4"])
    ),
    "header": lambda r: listed.Header(r.bytes(_whole(r, 1, 8)), _whole(r, 16, 40_000)),
    "trimming loop": lambda r: trimmed(_log(r, 1e3, 1e7)),
    "sifted pages": lambda r: sifted_pages(_whole(r, 32, 16_384), r.uniform(1.5, 3)),
    "sifted packets": lambda r: sifted_packets(
        2 * _whole(r, 4, 256), r.integers(0, 1 << 16, _whole(r, 1, 8))
    ),
    "hum": lambda r: wandering_hum(_log(r, 5e-4, 0.02), _log(r, 10, 1e6), _log(r, 1e-4, 0.1)),
    "drift": lambda r: listed.Swing(_log(r, 2e-4, 0.01), _log(r, 2e6, 2e8)),
    "popcorn noise": lambda r: popcorn(_log(r, 5e-4, 0.02), _log(r, 1e3, 1e7)),
    "repeated word": lambda r: repeated_bits(_whole(r, 8, 128), _log(r, 1e-6, 1e-2)),
    "slipping bus": lambda r: repeated_bits(
        8 * _whole(r, 16, 4096), _log(r, 1e-4, 1e-2), _byte(r) % 8
    ),
    "constant packet": lambda r: listed.ConstantPacket(
        _whole(r, 4, 512), _log(r, 1e-5, 1e-3), _byte(r)
    ),
    "locking": lambda r: listed.LockBurst(
        _whole(r, 16, 4096), _log(r, 1e-4, 1e-2), 0.5 + _sign(r) * _log(r, 0.03, 0.45)
    ),
    "hash of little noise": lambda r: hashed(int(r.integers(12, 37))),
    "loop": lambda r: listed.Loop(_whole(r, 100, 15e6)),
    "shift register": lambda r: listed.ShiftRegister(tuple(_taps(r, 4, _whole(r, 16, 1000)))),
    "congruential": lambda r: byte_of_congruential(
        8 * int(r.integers(1 << 60)) + 5, 2 * _byte(r) + 1, int(r.integers(0, 33))
    ),
    "converter's memory": lambda r: converter_memory(_log(r, 5e-5, 0.02), _byte(r)),
    "modulus": lambda r: below(65_536 - _whole(r, 1, 5000), r.choice(["<u2", ">u2"])),
    "uneven bytes": lambda r: listed.UnevenBytes(_log(r, 0.002, 0.05), _byte(r)),
    "filler byte": lambda r: mixing_in(_byte(r), _log(r, 5e-5, 0.01)),
    "lost byte": lambda r: listed.Translation({_byte(r): None}),
}
