import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from streammon.stats.events.slots import Spacing
from streammon.stats.gaps import CountGaps, PulseGaps, SlotGaps, binary_gaps, count_gaps, pulse_gaps
from streammon.stats.gaps.null import survival
from streammon.stats.gaps.published import published_test, vegelius_ranks
from streammon.stats.gaps.table import GapTable, GapTally
from testbed import tubes
from testbed.tubes import DEAD_TIME, assert_rejects_five_percent, fed, intervals

GAMES = np.array(list("1011000011101001110111111"), int)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def published(gaps):
    return published_test(GapTable.of(np.array(gaps, np.int64)))


def test_des_example(rng):
    found = binary_gaps(GAMES, rng)
    assert (found.symbol, found.count, found.mean) == (1, 15, 1.6)
    assert found.tau == approx(-0.349, abs=5e-4)
    assert found.published.short == 13
    assert found.published.binomial_p == approx(0.007385, abs=5e-7)
    assert found.published.tau_p == approx(0.12001, abs=5e-6)
    assert found.published.rank_sum == 270
    assert found.published.siegel_tukey_p == approx(0.06307, abs=5e-6)
    assert found.published.rejects
    assert found.runs.count == 11
    assert found.runs.z == approx(-0.67642, abs=5e-6)
    assert found.runs.p == approx(0.4988, abs=5e-5)
    assert found.p > 0.1


def test_the_symbol_is_the_more_frequent_unless_told(rng):
    assert binary_gaps(1 - GAMES, rng).published == binary_gaps(GAMES, rng).published
    assert binary_gaps(1 - GAMES, rng).symbol == 0
    assert binary_gaps(GAMES, rng, symbol=0).count == 8


def test_des_example_without_vegelius(rng):
    variant = binary_gaps(GAMES, rng).published.without_vegelius
    # The five longer gaps rank 2, 3, 6, 7 and 10, and ten 1s share the rest with 15 medians.
    assert variant.rank_sum == approx(28 + 10 * (465 - 28) / 25)
    sample = 5 + (np.arange(15) < 7) - np.linspace(0.1, 0.9, 15)  # U = 82
    wilcoxon = stats.mannwhitneyu(sample, range(15), alternative="greater", method="exact")
    assert variant.siegel_tukey_p == approx(wilcoxon.pvalue) and variant.rejects


def test_vegelius_ranks():
    _, ties = np.unique([-3, -3, -1, -1, -1, 0, 0, 0, 1, 2, 2, 2, 3, 3, 3, 4], return_counts=True)
    expected = [1.5, 1.5, 8, 8, 8, 14, 14, 14, 16, 11, 11, 11, 5, 5, 5, 3]
    assert np.repeat(vegelius_ranks(ties.tolist()), ties).tolist() == expected
    assert vegelius_ranks([1] * 16) == [1, 4, 5, 8, 9, 12, 13, 16, 15, 14, 11, 10, 7, 6, 3, 2]


@given(st.lists(st.integers(1, 9), min_size=2, max_size=60))
def test_published_figures_agree_with_scipy(gaps):
    found, n = published(gaps), len(gaps)
    short = sum(gap <= math.ceil(np.mean(gaps)) for gap in gaps)
    assert found.binomial_p == approx(stats.binomtest(short, n).pvalue)
    tau = stats.kendalltau(range(n), gaps).statistic
    assert GapTable.of(np.array(gaps)).tau == approx(tau, nan_ok=True)

    pooled = [*gaps, *[np.median(gaps)] * n]
    _, groups, ties = np.unique(pooled, return_inverse=True, return_counts=True)
    assert found.rank_sum == np.array(vegelius_ranks(ties.tolist()))[groups[:n]].sum()
    usual = [1 + 2 * i + (i % 2) for i in range(n)] + [2 + 2 * i - (i % 2) for i in range(n)][::-1]
    means = [part.mean() for part in np.split(np.array(usual), ties.cumsum()[:-1])]
    assert sorted(usual) == list(range(1, 2 * n + 1))
    assert found.without_vegelius.rank_sum == approx(np.array(means)[groups[:n]].sum())
    # Two untied samples with the same statistic.
    each, extra = divmod(int(found.rank_sum) - n * (n + 1) // 2, n)
    sample = each + (np.arange(n) < extra) - np.linspace(0.1, 0.9, n)
    method = "exact" if n <= 50 else "asymptotic"
    wilcoxon = stats.mannwhitneyu(sample, range(n), alternative="greater", method=method)
    assert found.siegel_tukey_p == approx(wilcoxon.pvalue, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize(("length", "share"), [(15, 0.35), (25, 0.62), (50, 0.96), (100, 1.0)])
def test_the_published_binomial_part_rejects_fair_coins(rng, length, share):
    rows = rng.random((1000, length)) < 0.5
    gaps = (Spacing().distances(row if row.mean() >= 0.5 else ~row)[1:] for row in rows)
    assert np.mean([published(row).binomial_p < 0.05 for row in gaps]) == approx(share, abs=0.04)


@given(st.lists(st.booleans(), min_size=1, max_size=80))
def test_runs_are_counted(flags):
    assert fed(SlotGaps(0.5), flags).runs.count == len(list(itertools.groupby(flags)))


@given(st.lists(st.integers(0, 200) | st.integers(0, 2**55), min_size=1, max_size=40))
def test_a_running_table_bins_each_gap_and_keeps_their_order(gaps):
    running = GapTally(6)
    running.add(np.array(gaps))
    table = running.table()
    bins = np.searchsorted(table.highs, gaps)
    assert (np.bincount(bins, minlength=len(table.counts)) == table.counts).all()
    assert (table.highs - table.lows <= table.lows // 32).all()
    assert table.concordance == sum(np.sign(b - a) for a, b in itertools.combinations(bins, 2))


@pytest.mark.parametrize(("count", "total"), [(1, 9), (5, 9), (15, 300), (900, 1000), (40, 10**15)])
def test_survival_is_the_ratio_of_binomial_coefficients(count, total):
    lengths = [0, 1, 2, total // count, total // 3, total - count, total - count + 1]
    ways = [math.comb(total - 1 - k, count - 1) if k < total else 0 for k in lengths]
    expected = [way / ways[0] for way in ways]
    assert survival(np.array(lengths), count, total) == approx(expected, rel=1e-9)


def test_live_and_whole_series_agree(rng):
    flags = rng.random(50_000) < 0.0687
    whole, live = binary_gaps(flags, rng, symbol=1), fed(SlotGaps(0.0687), flags)
    assert live == replace(whole, symbol=None)


@pytest.mark.parametrize(
    ("slots", "share", "series"), [(25, 0.5, 150), (200, 0.0687, 150), (10_000, 0.0687, 1000)]
)
def test_null_slots_are_rejected_five_times_in_a_hundred(rng, slots, share, series):
    found = [binary_gaps(row, rng, symbol=1) for row in rng.random((series, slots)) < share]
    assert_rejects_five_percent([gaps.p for gaps in found if not gaps.reason])
    for part in "short", "trend", "spread":
        p_values = [getattr(gaps, part).p for gaps in found]
        assert_rejects_five_percent(np.nan_to_num(p_values, nan=1), conservative=True)


def test_nearly_constant_series_are_not_rejected_too_often(rng):
    p_values = [fed(SlotGaps(0.98), row).p for row in rng.random((500, 1000)) < 0.98]
    assert np.mean(np.array(p_values) <= 0.05) < 0.06
    assert min(p_values) > 1e-4


@pytest.mark.parametrize(("resolution", "stated"), [(1e-9, None), (1e-3, None), (1e-3, DEAD_TIME)])
def test_a_healthy_tube_is_rejected_five_times_in_a_hundred(rng, resolution, stated):
    rows = intervals(rng, 400 * 2000, rate=1000, resolution=resolution).reshape(400, -1)
    assert_rejects_five_percent([fed(PulseGaps(dead_time=stated), row).p for row in rows])


def test_healthy_counts_are_rejected_five_times_in_a_hundred(rng):
    assert_rejects_five_percent([fed(CountGaps(), row).p for row in rng.poisson(100, (500, 1000))])


def test_each_part_finds_its_own_fault(rng):
    drifting = binary_gaps(rng.random(2000) < np.linspace(0.4, 0.8, 2000), rng)
    assert drifting.trend.z < -5
    alike = pulse_gaps(rng.gamma(2, 1e7, 2000).astype(np.int64), rng, dead_time=0)
    assert alike.spread.z < -5
    uneven = pulse_gaps(rng.gamma(0.6, 1e7, 2000).astype(np.int64), rng, dead_time=0)
    assert min(uneven.short.z, uneven.spread.z) > 4
    assert max(drifting.p, alike.p, uneven.p) < 1e-6


def test_a_gross_fault_in_a_short_series_gets_a_p_below_the_simulations_floor(rng):
    regular = binary_gaps(np.arange(800) % 16 == 0, rng, symbol=1)
    assert regular.draws
    assert regular.p < 1e-8


@pytest.mark.parametrize("resolution", [1e-9, 1e-3, 5e-3])
@pytest.mark.parametrize("stated", [None, DEAD_TIME])
def test_a_healthy_tube_fits_its_histogram(rng, resolution, stated):
    series = intervals(rng, 100_000, resolution=resolution)
    for found in pulse_gaps(series, rng, dead_time=stated), fed(PulseGaps(None, stated), series):
        bars = found.histogram
        assert found.mean == approx(series.mean() / 1e9)
        assert found.p > 0.01
        edges = [*np.array(bars.edges[:-1]) * 1e9 - 0.5, np.inf]
        assert bars.observed == tuple(np.histogram(series, edges)[0])
        if stated or resolution < 5e-3:  # coarser ticks hide the dead time
            assert stats.chisquare(bars.observed, bars.expected).pvalue > 0.001


def test_null_slots_fit_their_histogram(rng):
    bars = fed(SlotGaps(0.0687), rng.random(10**6) < 0.0687).histogram
    assert bars.edges[:3] == (1, 3, 5)
    assert stats.chisquare(bars.observed, bars.expected).pvalue > 0.001


def test_real_counters_are_healthy(rng, capture):
    for series in tubes.radpro(capture), tubes.picocosmo(capture):
        assert min(pulse_gaps(series, rng).p, fed(PulseGaps(), series).p) > 0.05
    counts = tubes.geigerlog(capture)
    assert count_gaps(counts, rng) == fed(CountGaps(), counts)
    assert count_gaps(counts, rng).p > 0.05
