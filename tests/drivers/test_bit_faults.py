"""The simulator's faults of raw bits are what they claim to be, across its blocks too."""

import numpy as np
import pytest

from streammon_drivers.bit_faults import BIT_FAULTS, FaultyBitModel
from streammon_drivers.simulation import BitModel, Faults

BLOCK = BitModel.HEALTHY_BYTES


def model(name, start=1):
    return FaultyBitModel(np.random.default_rng(1), 200, Faults(start=start), BIT_FAULTS[name])


def test_the_bytes_before_the_first_faulty_trial_are_those_of_a_healthy_run():
    faulty, healthy = model("tty_cr", 101).take(9000), BitModel(np.random.default_rng(1)).take(9000)
    assert (faulty[:2500] == healthy[:2500]).all()
    assert (faulty[2500:] == np.where(healthy == 0x0D, 0x0A, healthy)[2500:]).all()


def test_the_registers_run_on_from_block_to_block():
    bits = np.unpackbits(model("lfsr").take(BLOCK + 100)[-200:])
    assert (bits[32:] == bits[22:-10] ^ bits[2:-30] ^ bits[1:-31] ^ bits[:-32]).all() and bits.any()
    words = model("lcg").take(BLOCK + 100)[-200:].view("<u4")
    assert (words[1:] == words[:-1] * np.uint32(1664525) + np.uint32(1013904223)).all()


def test_the_sizes_of_the_slight_faults():
    def signs(name):
        return np.unpackbits(model(name).take(BLOCK)).astype(np.float32) * 2 - 1

    error = 3.5 / np.sqrt(8 * BLOCK)
    lagged, swinging = signs("lag32"), signs("hum")
    assert np.mean(lagged[32:] * lagged[:-32]) == pytest.approx(0.008, abs=error)
    wave = np.sin(2 * np.pi * np.arange(8 * BLOCK) / 8003.7)
    assert np.mean(swinging * wave) == pytest.approx(0.004, abs=error)
    assert np.mean(signs("masked_bias")[::2]) / 2 == pytest.approx(0.002, abs=error)
