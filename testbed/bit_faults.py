"""Faults of raw bits in many sizes, each with the cause that it should be given."""

import numpy as np

from streammon_drivers.bit_faults import (
    Bias,
    Congruential,
    ConstantPacket,
    Correlation,
    FaultyBitModel,
    Header,
    LockBurst,
    Loop,
    Repeat,
    ShiftRegister,
    Swing,
    Translation,
    UnevenBytes,
)
from streammon_drivers.simulation import Faults

CAUSES = {
    "bias": "bias",
    "masked_bias": "masked_bias",
    "lag1": "neighbours",
    "lag32": "lag",
    "tty_cr": "line_ends",
    "no_00_ff": "dropped_rails",
    "uneven_bytes": "uneven_bytes",
    "hum": "hum",
    "drift": "drift",
    "repeated_packet": "repeated_block",
    "repeated_word": "repeated_word",
    "ff_packet": "floating_bus",
    "lock_burst": "lock",
    "sync_byte": "frame_header",
    "loop": "loop",
    "lfsr": "shift_register",
    "lcg": "congruential",
}


def faulty_bytes(fault, size, seed, biased=None):
    """`biased`: the probability of a one in the bits that the fault is given."""
    fault = then(Bias(biased), fault) if biased else fault
    return FaultyBitModel(np.random.default_rng(seed), 200, Faults(), fault).take(size)


def then(first, second):
    return lambda data, offset, rng: second(first(data, offset, rng), offset, rng)


def replacing(old, new):
    return lambda data, *_: np.frombuffer(bytearray(data).replace(old, new), np.uint8)


def forcing(place, width, share):
    """That bit of each word of so many bytes is set in a share of the words."""

    def fault(data, offset, rng):
        column = data[(place // 8 - offset) % width :: width]
        column[rng.random(len(column)) < share] |= 0x80 >> place % 8
        return data

    return fault


def mixing_in(value, share):
    def fault(data, offset, rng):
        data[rng.integers(0, len(data), int(share * len(data)))] = value
        return data

    return fault


def least_bit_first(data, *_):
    return np.packbits(np.unpackbits(data), bitorder="little")


def counting(data, offset, _):
    return (offset // 4 + np.arange(len(data) // 4)).astype(">u4").view(np.uint8)


VARIANTS = {
    "bias 0.4994": (Bias(0.4994), "bias"),
    "bias 0.51": (Bias(0.51), "bias"),
    "bias 0.4": (Bias(0.4), "bias"),
    "mask 0xAA, 0.499": (Bias(0.499, 0xAA), "masked_bias"),
    "mask 0x0F, 0.503": (Bias(0.503, 0x0F), "masked_bias"),
    "mask 0x31, 0.55": (Bias(0.55, 0x31), "masked_bias"),
    "bit 13 of 32 biased": (forcing(13, 4, 0.01), "biased_bit"),
    "bit 5 of 24 biased": (forcing(5, 3, 0.02), "biased_bit"),
    "bit 40 of 64 stuck": (forcing(40, 8, 1), "stuck_bit"),
    "7 bits": (lambda data, *_: data & 0x7F, "stuck_bit"),
    "lag 1, -0.002": (Correlation(-0.002, 1), "neighbours"),
    "lag 1, 0.2": (Correlation(0.2, 1), "neighbours"),
    "lag 2, 0.003": (Correlation(0.003, 2), "lag"),
    "lag 8, 0.05": (Correlation(0.05, 8), "lag"),
    "lag 17, -0.004": (Correlation(-0.004, 17), "lag"),
    "lag 64, 0.003": (Correlation(0.003, 64), "lag"),
    "lag 128, 0.008": (Correlation(0.008, 128), "lag"),
    "LF to CR": (Translation({0x0A: 0x0D}), "line_ends"),
    "CR dropped": (Translation({0x0D: None}), "line_ends"),
    "LF to CR LF": (replacing(b"\n", b"\r\n"), "text_mode"),
    "CR LF to LF": (replacing(b"\r\n", b"\n"), "text_mode"),
    "hexadecimal": (
        lambda data, *_: np.frombuffer(bytearray(data.data.hex(), "ascii"), np.uint8),
        "text",
    ),
    "XON and XOFF": (Translation({0x11: None, 0x13: None}), "flow_control"),
    "0x7E to 0x5E": (Translation({0x7E: 0x5E}), "missing_bytes"),
    "0x00 dropped": (Translation({0x00: None}), "missing_bytes"),
    "0xC4 8% too frequent": (mixing_in(0xC4, 0.08 / 256), "frequent_byte"),
    "uneven by 0.7%": (UnevenBytes(0.007, 1), "uneven_bytes"),
    "uneven by 10%": (UnevenBytes(0.1, 2), "uneven_bytes"),
    "hum 0.02, 11.3 bits": (Swing(0.02, 11.3), "hum"),
    "hum 0.004, 171.7 bits": (Swing(0.004, 171.7), "hum"),
    "hum 0.004, 512 bits": (Swing(0.004, 512), "hum"),
    "hum 0.002, 1,000.3 bits": (Swing(0.002, 1000.3), "hum"),
    "hum 0.05, 6,666.7 bits": (Swing(0.05, 6666.7), "hum"),
    "hum 0.002, 66,000 bits": (Swing(0.002, 66_000), "hum"),
    "hum 0.02, 400,000 bits": (Swing(0.02, 400_000), "hum"),
    "drift 0.001, 1 MB": (Swing(0.001, 8e6), "drift"),
    "drift 0.01, 3 MB": (Swing(0.01, 24e6), "drift"),
    "drift 0.002, 10 MB": (Swing(0.002, 80e6), "drift"),
    "16 bytes twice": (Repeat(16, 1e-5), "repeated_block"),
    "62 bytes twice": (Repeat(62, 1e-4), "repeated_block"),
    "512 bytes twice": (Repeat(512, 3e-4), "repeated_block"),
    "every page twice": (Repeat(4096, 1), "repeated_block"),
    "every 64 kB twice": (Repeat(65_536, 1), "repeated_block"),
    "bytes twice": (Repeat(1, 1e-3), "repeated_word"),
    "16-bit words twice": (Repeat(2, 1e-4), "repeated_word"),
    "24-bit words twice": (Repeat(3, 1e-4), "repeated_word"),
    "32-bit words, unaligned": (
        then(Repeat(4, 5e-6), lambda data, *_: np.roll(data, 1)),
        "repeated_word",
    ),
    "every 32-bit word twice": (Repeat(4, 1), "repeated_word"),
    "64-bit words twice": (Repeat(8, 5e-6), "repeated_word"),
    "32 zero bytes": (ConstantPacket(32, 2e-5, 0x00), "stuck"),
    "8 bytes of 0xFF": (ConstantPacket(8, 1e-5, 0xFF), "floating_bus"),
    "512 bytes of 0xFF": (ConstantPacket(512, 3e-4, 0xFF), "floating_bus"),
    "lock, 16 bytes at 90%": (LockBurst(16, 1e-3, 0.9), "lock"),
    "lock, 64 bytes at 70%": (LockBurst(64, 1e-4, 0.7), "lock"),
    "lock, 64 bytes at 15%": (LockBurst(64, 1e-3, 0.15), "lock"),
    "lock, 256 bytes at 97%": (LockBurst(256, 1e-3, 0.97), "lock"),
    "lock, 4,096 bytes at 53%": (LockBurst(4096, 2e-3, 0.53), "lock"),
    "0x00 every 64": (Header(b"\x00", 64), "frame_header"),
    "0x7E every 1,001": (Header(b"\x7e", 1001), "frame_header"),
    "2 bytes every 12,345": (Header(b"\xaa\x55", 12_345), "frame_header"),
    "12 bytes every 2,060": (Header(b"\x9aRNG frame\r\n", 2060), "frame_header"),
    "0x47 every 65,536": (Header(b"\x47", 65_536), "frame_header"),
    "loop of 37": (Loop(37), "loop"),
    "loop of 4,096": (Loop(4096), "loop"),
    "loop of 100,003": (Loop(100_003), "loop"),
    "loop of 7,000,001": (Loop(7_000_001), "loop"),
    "7-bit register": (ShiftRegister((6, 7)), "shift_register"),
    "16-bit register": (ShiftRegister((11, 13, 14, 16)), "shift_register"),
    "64 bits, least first": (
        then(ShiftRegister((60, 61, 63, 64)), least_bit_first),
        "shift_register",
    ),
    "128-bit register": (ShiftRegister((99, 101, 126, 128)), "shift_register"),
    "LCG, big-endian": (Congruential(22695477, 1, ">u4"), "congruential"),
    "LCG, 16 bits": (Congruential(25173, 13849, "<u2"), "congruential"),
    "LCG, 64 bits": (Congruential(6364136223846793005, 1442695040888963407, "<u8"), "congruential"),
    "counter": (counting, "counter"),
}
