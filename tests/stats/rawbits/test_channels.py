"""Each channel's counts against slow, obvious ones, and each bound against the truth."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from streammon.stats.rawbits import byte_values, lags, linear, positions, repeats, tails
from streammon.stats.rawbits.bias import Bias
from streammon.stats.rawbits.bursts import Bursts
from streammon.stats.rawbits.periodogram import peak
from streammon.stats.rawbits.stretch import Stretch
from streammon.stats.rawbits.suite import CHANNELS, share_of_look
from streammon.stats.rawbits.windows import WindowSums


def noise(size, seed=0, p=0.5):
    return np.packbits(np.random.default_rng(seed).random(8 * size) < p)


def look_at(data, channels):
    stretch = Stretch(data, 0, len(data))
    counts = {channel.name: channel.count(stretch) for channel in channels}
    return stretch, WindowSums().add(counts, len(data), int(stretch.ones.sum()), 1e-9)


def test_the_shared_counts_and_the_positions():
    data = noise(6400)
    stretch, bits = Stretch(data, 640, 10_048), np.unpackbits(data[640:])
    assert stretch.ones.tolist() == bits.reshape(-1, 512).sum(axis=1).tolist()
    flips = np.diff(bits, prepend=np.uint8(0)) != 0
    assert stretch.flips.tolist() == flips.reshape(-1, 512).sum(axis=1).tolist()
    assert (stretch.values.sum(axis=0) == np.bincount(data[640:], minlength=256)).all()
    places = 8 * (10_048 - 5760) + np.arange(len(bits))
    expected = [np.bincount(places % width, bits) for width in positions.WIDTHS]
    assert positions.Positions().count(stretch)[0].tolist() == np.concatenate(expected).tolist()
    reaching_288 = Bursts().count(Stretch(noise(6400, p=0.56), 0, 6400))[0, 0, -1]
    assert reaching_288 == (np.unpackbits(noise(6400, p=0.56)).reshape(-1, 512).sum(1) >= 288).sum()


def test_the_lags():
    data, lead = noise(4096), 64 * lags.LEAD_WORDS
    bits = np.unpackbits(data)
    differing = [(bits[lead:] != bits[lead - lag : -lag]).sum() for lag in lags.LAGS]
    expected = [*differing, len(bits) - lead, bits[lead:].sum(), 1]
    assert lags.Lags().count(Stretch(data, 0, 4096)).tolist() == expected


def test_equal_words():
    data = np.random.default_rng(1).choice(np.array([0, 255], np.uint8), 2 * repeats.CHUNK + 640)
    text, expected = data.tobytes(), []
    for offset, width, distance in repeats.COMPARISONS.tolist():
        starts = range(repeats.REACH + offset, len(text) - 3, 4)
        constant = bytes([distance & 255] * 4)
        twins = (text[at - distance :][:width] if distance > 0 else constant for at in starts)
        expected.append(sum(map(text.startswith, twins, starts)))
    assert repeats.Repeats().count(Stretch(data, 0, len(data))).tolist() == [*expected, 0]


@pytest.mark.parametrize("distance", [777, 50_001])
def test_fingerprints_find_a_copy_at_any_alignment(distance):
    data, channel = noise(64_000), repeats.Repeats()
    data[60_003:60_703] = data[60_003 - distance : 60_703 - distance]
    stretch, windows = look_at(data, [channel])
    assert 2 < windows.counts["repeats"][0, -1] < 12  # one for each anchor
    assert f"{distance:,}" in channel.test(stretch, windows).describe().message


def test_linear_complexity_against_a_search_of_all_registers():
    def fits(bits, taps):
        later = range(len(taps), len(bits))
        return all(bits[i] == np.dot(taps, bits[i - len(taps) : i]) % 2 for i in later)

    for bits in np.random.default_rng(2).integers(0, 2, (20, 10), np.uint8):
        registers = (taps for n in range(11) for taps in product((0, 1), repeat=n))
        shortest = next(len(taps) for taps in registers if fits(bits, taps))
        assert linear.complexity_profile(bits)[-1] == shortest
    assert linear.complexity_profile(np.array([*map(int, "1101011110001")]))[-1] == 4  # SP 800-22


def test_the_minimal_standard_generator_is_recognised():
    words = [pow(16807, n, 2**31 - 1) for n in range(5, 5 + linear.WORDS)]
    assert linear.congruential_multiplier(words, 2**31 - 1) == 16807
    assert linear.congruential_multiplier([*words[:-1], 7], 2**31 - 1) is None


@pytest.mark.parametrize(("tries", "chance"), [(50, 0.5), (10**6, 1 / 256), (10**7, 2.0**-32)])
def test_the_tail_bounds_lie_above_the_truth_and_near_it(tries, chance):
    mean = tries * chance
    counts = np.unique(np.clip(np.ceil(mean + math.sqrt(mean + 1) * np.arange(1, 9)), 0, tries))
    gap = -stats.binom.logsf(counts - 1, tries, chance) - tails.excess(counts, tries, chance)
    assert (gap > -1e-9).all() and (gap < 3.5).all()
    squares = np.array([70.0, 120, 300])
    gap = -stats.chi2.logsf(squares, 63) - tails.chi_square(squares, 63)
    assert (gap > 0).all() and (gap < 4.5).all()


def test_the_dirichlet_mixture_against_the_gamma_function():
    size, rng = 2**20, np.random.default_rng(3)
    counts = rng.multinomial(size, rng.dirichlet(np.full(256, 2.0**12)))[None].astype(float)
    shares, windows = np.full((1, 256), 1 / 256), WindowSums().add({}, size, 4 * size, 1e-9)
    fit = (counts * np.log(counts / size * 256)).sum(keepdims=True)
    prior = 2.0**12
    exact = (special.gammaln(prior + counts) - special.gammaln(prior)).sum() + size * math.log(256)
    exact -= special.gammaln(256 * prior + size) - special.gammaln(256 * prior)
    exact += stats.binom.logpmf(4 * size, 8 * size, 0.5) - math.log(49)
    assert 0 < exact - byte_values._uneven(counts, shares, fit, windows).item() < 0.3


def test_the_periodogram_against_a_direct_sum():
    sums = np.random.default_rng(4).binomial(32, 0.4, 500)
    found = peak(sums, 32, 0.5, 20, padding=2)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(1, 40) / 2, np.arange(500)) / 500)
    assert found.powers == pytest.approx(abs(waves @ (sums - sums.mean())) ** 2 / 4000, rel=1e-3)


def test_windows_hold_the_latest_stretches_in_bounded_memory():
    sums = WindowSums()
    for now in range(1, 300):
        windows = sums.add({"last": np.array([now])}, 1, 4, 1e-9)
        lengths = windows.bytes[:, 0].astype(int).tolist()
        assert windows.counts["last"][:, 0].tolist() == [
            sum(range(now - length + 1, now + 1)) for length in lengths
        ]
        assert lengths[0] == 1 and lengths[-1] == now and len(sums._totals) < 20
    assert 0.9 < sum(map(share_of_look, range(1, 10_000))) < 1


@pytest.mark.parametrize("p", [0.5, 0.45, 0.1])
def test_no_channel_gives_small_p_too_often(p):
    kinds = [kind for kind in CHANNELS if p == 0.5 or kind is not Bias]
    surprises = np.zeros((100, len(kinds)))
    for seed, row in enumerate(surprises):
        channels = [kind() for kind in kinds]
        stretch, windows = look_at(noise(4096, seed, p), channels)
        row[:] = [getattr(each.test(stretch, windows), "surprise", 0) for each in channels]
    assert ((surprises > math.log(10)).sum(axis=0) <= 10).all() and surprises.max() < 8
