"""Each channel's counts against slow, obvious ones, and each bound against the truth."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from streammon.stats.rawbits import (
    autocorrelation,
    delays,
    lags,
    linear,
    pairs,
    parity,
    positions,
    rank,
    repeats,
    scales,
    tails,
    words,
)
from streammon.stats.rawbits.bias import BitBias
from streammon.stats.rawbits.bursts import Bursts
from streammon.stats.rawbits.byte_stretch import LEVELS, ByteStretch
from streammon.stats.rawbits.periodogram import peak
from streammon.stats.rawbits.suite import CHANNELS
from streammon.stats.rawbits.windows import WindowSums
from streammon.stats.scales import Doublings


def stretch_of(data, start=0, end=None):
    return ByteStretch(data, start, end or len(data), Doublings(LEVELS))


def noise(size, seed=0, p=0.5):
    return np.packbits(np.random.default_rng(seed).random(8 * size) < p)


def look_at(data, channels):
    stretch = stretch_of(data)
    counts = {channel.name: channel.count(stretch) for channel in channels}
    return stretch, WindowSums().add(counts, len(data), int(stretch.ones.sum()), 1e-9)


def test_the_shared_counts_and_the_positions():
    data = noise(6400)
    stretch, bits = stretch_of(data, 640, 10_048), np.unpackbits(data[640:])
    assert stretch.ones.tolist() == bits.reshape(-1, 512).sum(axis=1).tolist()
    flips = np.diff(bits, prepend=np.uint8(0)) != 0
    assert stretch.flips.tolist() == flips.reshape(-1, 512).sum(axis=1).tolist()
    assert (stretch.values.sum(axis=0) == np.bincount(data[640:], minlength=256)).all()
    places = 8 * (10_048 - 5760) + np.arange(len(bits))
    expected = [np.bincount(places % width, bits) for width in positions.WIDTHS]
    assert positions.Positions().count(stretch)[0].tolist() == np.concatenate(expected).tolist()
    reaching_288 = Bursts().count(stretch_of(noise(6400, p=0.56)))[0, 0, -1]
    assert reaching_288 == (np.unpackbits(noise(6400, p=0.56)).reshape(-1, 512).sum(1) >= 288).sum()


def test_the_lags_and_the_parities():
    data, lead = noise(8192), 8 * delays.LEAD
    bits = np.unpackbits(data)
    now = bits[lead:]
    differing = [(now != bits[lead - lag : -lag]).sum() for lag in lags.LAGS]
    assert lags.Lags().count(stretch_of(data)).tolist() == [*differing, now.sum(), len(now), 3]
    taps = zip(parity.NEAR, parity.FAR, strict=True)
    odd = [(now ^ bits[lead - a : -a] ^ bits[lead - b : -b]).sum() for a, b in taps]
    assert parity.Parity().count(stretch_of(data))[: len(odd)].tolist() == odd


@pytest.mark.parametrize("distance", [8, 13, 40, 512])
def test_runs_of_equal_bytes(distance):
    data = noise(8192, p=0.03)
    counts = delays.count_runs(data, 0, 1, delays.offsets_of([distance]))[0]
    equal = np.packbits(np.roll(np.unpackbits(data), distance)) == data
    assert (equal == (delays.delayed(data, distance) == data)).all()
    places = range(delays.LEAD + 4, delays.LEAD + 4 + counts[-1])
    begun = [at for at in places if not equal[at - 1]]
    runs = [sum(equal[at : at + width].all() for at in begun) for width in (1, 2, 3, 4)]
    aligned = [sum(equal[at : at + 4].all() for at in places[phase::4]) for phase in range(4)]
    assert counts[:-1].tolist() == runs + aligned and counts[-1] > 7900


@pytest.mark.parametrize("distance", [8 * 777, 8 * 50_001, 100_003])
def test_fingerprints_find_a_copy_at_any_alignment(distance):
    bits, channel = np.unpackbits(noise(64_000)), repeats.Repeats()
    bits[480_003:485_603] = bits[480_003 - distance : 485_603 - distance]
    stretch, windows = look_at(np.packbits(bits), [channel])
    anchors = bits[480_003:485_539].tobytes().count(bytes([1, 0, 0, 0, 0, 0, 0, 0, 0, 1]))
    assert 0 < anchors - 2 <= windows.counts["repeats"][0, -1, 0] <= anchors + 1
    apart = f"{distance:,} bits" if distance % 8 else f"{distance // 8:,} bytes"
    assert apart in channel.test(stretch, windows).describe().message


def test_the_autocorrelation_against_direct_sums():
    block = noise(625, p=0.4)
    signs = 2.0 * np.unpackbits(block) - 1
    signs -= signs.mean()
    direct = np.array([signs @ np.roll(signs, lag) for lag in range(2500)])
    products = autocorrelation.lagged_products(autocorrelation.power_spectrum(block))
    assert products == pytest.approx(direct, abs=0.01)
    sums = [direct[period::period][:256].sum() for period in range(1, 1250)]
    assert autocorrelation.sums_over_multiples(products) == pytest.approx(sums, abs=0.1)


def test_the_bound_on_lagged_products_against_simulation():
    signs = np.random.default_rng(5).choice([-1.0, 1.0], (20_000, 64))
    sums = sum((signs * np.roll(signs, lag, axis=1)).sum(axis=1) for lag in range(2, 32, 2))
    surprises = autocorrelation.surprise_of(sums, 15, 64)
    assert all((surprises > level).mean() < math.exp(-level) for level in (1, 2, 3, 4))
    assert surprises.max() > 4


@pytest.mark.parametrize("period", [2, 5, 17, 40])
def test_the_rank_against_plain_elimination(period):
    data = noise(32_000, period)
    frames = data[-(len(data) // period) * period :].reshape(-1, period)
    frames[:, -1] = np.bitwise_xor.reduce(frames[:, :-1], axis=1) & 0x0F | frames[:, -1] & 0xF0
    windows = [int.from_bytes(frames[-row - 2 :][:2].tobytes()) for row in range(16 * period + 65)]
    basis = []
    for row in (window ^ windows[-1] for window in windows):
        for pivot in basis:
            row = min(row, row ^ pivot)
        if row:
            basis.append(row)
    assert rank.relations(data, period) == 16 * period - len(basis) == 8
    assert rank.relations(noise(32_000), period) == 0
    assert rank.surprise_of(period, 0.5) == pytest.approx(64 * math.log(2), abs=1e-3)


def test_the_pairs_and_the_pages():
    data, channel = noise(64_000), pairs.Pairs()
    stretch = stretch_of(data)
    channel.count(stretch)
    (total,) = channel._tables.due()
    for odd, table in enumerate(total.table):
        assert (table == np.bincount(data[odd : odd - 2].view(">u2"), minlength=65_536)).all()
    pages = stretch.ones[6:].astype(int) - 256
    sums = pages[: len(pages) // 32 * 32].reshape(-1, 32).sum(axis=1)
    expected = [len(sums), (sums**2).sum(), sums.sum(), (abs(sums) > 128).sum()]
    assert scales.BitScales().count(stretch)[LEVELS + 2].tolist() == expected  # 6 packets late


@pytest.mark.parametrize(("bits", "p"), [(8, 0.5), (64, 0.1), (512, 0.5)])
def test_the_lower_tail_of_squares_against_its_exact_distribution(bits, p):
    terms, variance, counts = 40, bits * p * (1 - p), np.arange(bits + 1)
    most = int(terms * variance)
    one = np.bincount((counts - round(bits * p)) ** 2, stats.binom.pmf(counts, bits, p))[:most]
    pmf = one
    for _ in range(terms - 1):
        pmf = np.convolve(pmf, one)[:most]
    squares = (most * np.array([0.2, 0.4, 0.7])).astype(int)
    bound, exact = tails.too_regular(squares, terms, variance), -np.log(pmf.cumsum()[squares])
    assert (bound > 0).all() and (bound < exact).all()
    assert bits < 512 or bound[0] > 0.7 * exact[0]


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
    states = [pow(16807, n, 2**31 - 1) for n in range(5, 5 + linear.WORDS)]
    assert linear.congruential_multiplier(states, 2**31 - 1) == 16807
    assert linear.congruential_multiplier([*states[:-1], 7], 2**31 - 1) is None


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
    shares = np.full((1, 256), 1 / 256)
    fit = (counts * np.log(counts / size * 256)).sum(keepdims=True)
    prior = 2.0**12
    exact = (special.gammaln(prior + counts) - special.gammaln(prior)).sum() + size * math.log(256)
    exact -= special.gammaln(256 * prior + size) - special.gammaln(256 * prior)
    exact += stats.binom.logpmf(4 * size, 8 * size, 0.5) - math.log(49)
    assert 0 < exact - words.uneven(counts, shares, fit).item() < 0.3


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


@pytest.mark.parametrize("p", [0.5, 0.45, 0.1])
def test_no_channel_gives_small_p_too_often(p):
    kinds = [kind for kind in CHANNELS if p == 0.5 or kind is not BitBias]
    surprises = np.zeros((40, len(kinds)))
    for seed, row in enumerate(surprises):
        channels = [kind() for kind in kinds]
        stretch, windows = look_at(noise(4096, seed, p), channels)
        row[:] = [getattr(each.test(stretch, windows), "surprise", 0) for each in channels]
    assert ((surprises > math.log(10)).sum(axis=0) <= 4).all() and surprises.max() < 8
