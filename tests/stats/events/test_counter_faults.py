import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from streammon import analyze
from streammon.core.jsonable import to_json
from streammon.methods.registry import facts
from streammon.stats.counter import CountSummary, PulseSummary
from testbed.tubes import fed, intervals, per_second


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def hum(rng, hertz, seconds=60, share=1.0, background=0.3, tick=1e-6):
    """Intervals of a line that fires in a share of the mains' cycles, beside real pulses."""
    cycles = np.arange(1, hertz * seconds)
    times = cycles[rng.random(len(cycles)) < share] / (hertz * 1.0004)
    real = rng.uniform(0, seconds, rng.poisson(background * seconds))
    times = np.sort(np.append(times + rng.normal(0, 1e-4, len(times)), real))
    return np.diff(np.floor(times / tick)).astype(np.int64) * round(tick * 1e9)


@pytest.mark.parametrize(
    ("mean", "rows"), [(0.003, 2000), (0.05, 300), (0.3, 20), (0.3, 3000), (20, 5), (1e4, 100)]
)
def test_healthy_counts_seldom_have_a_small_p(rng, mean, rows):
    counters = [fed(CountSummary(600), row) for row in rng.poisson(mean, (300, rows))]
    for name in "dispersion_p", "outlier_p":
        p = np.array([getattr(counter, name) or 1.0 for counter in counters])
        assert np.sum(p < 0.05) <= stats.binom.isf(1e-3, len(p), 0.05)
        assert p.min() > 1e-4
    assert sum(bool(counter.wild_rows) for counter in counters) <= 1


def test_the_band_allows_for_dead_time_and_no_more(rng):
    healthy = fed(CountSummary(), rng.binomial(2632, 0.038, 86_400))  # 100 a second, 190 µs
    assert (healthy.dispersion_p, healthy.dispersion) == approx((1, 0.962), abs=0.02)
    assert fed(CountSummary(60), rng.binomial(40, 0.5, 200)).dispersion_p < 1e-6
    assert fed(CountSummary(60), rng.negative_binomial(20, 0.5, 200)).dispersion_p < 1e-3
    slow = per_second(intervals(rng, 200_000, dead_time=0.005))
    assert "--dead-time" in fed(CountSummary(), slow).faults[0]
    assert not fed(CountSummary(dead_time=0.005), slow).faults


def test_the_outlier_p_is_the_binomial_tail_times_twice_the_rows():
    tail = stats.binom.sf(59, 60 + 99 * 20, 1.5 / (1.5 + 99))
    assert fed(CountSummary(), [20] * 99 + [60]).outlier_p == approx(200 * tail)
    assert CountSummary().result().outlier_p is CountSummary().result().dispersion_p is None


@pytest.mark.parametrize("hertz", [50, 60, 100, 120])
def test_hum_in_counts_is_a_fault_and_corrects_nothing(rng, hertz):
    counter = fed(CountSummary(), hertz + rng.poisson(0.35, 600))
    assert f"{50 if hertz % 50 == 0 else 60} Hz mains hum" in counter.faults[0]
    assert math.isnan(counter.dead_time)
    assert counter.corrected_rate == counter.rate


def test_rounded_means_and_a_fast_oscillator_are_too_regular(rng):
    means = fed(CountSummary(60), np.rint(rng.poisson(100, 200) / 5))
    assert "Either the rows are averages" in means.faults[0]
    assert "far too regular" in fed(CountSummary(), 5000 + rng.poisson(0.3, 100)).faults[0]


def test_no_implausible_estimate_corrects_a_rate(rng):
    short = [fed(CountSummary(60), np.rint(rng.poisson(60, 40) / 3)) for _ in range(50)]
    saturated = fed(PulseSummary(), intervals(rng, 5000, rate=15_000))
    for counter in *short, saturated:
        assert counter.corrected_rate == counter.rate
    logger = fed(PulseSummary(), intervals(rng, 5000, rate=1, dead_time=0.05))
    assert logger.dead_time == approx(0.05, rel=0.01)


@pytest.mark.parametrize(
    ("hertz", "options"),
    [
        (50, {}),
        (60, {"tick": 1e-3}),
        (100, {"background": 0}),
        (120, {"share": 0.5, "background": 20}),
        (50, {"share": 0.1, "seconds": 300}),
        (50, {"tick": 1 / 64}),
        (60, {"tick": 1.0}),
    ],
)
def test_pulses_at_a_mains_period_are_interference(rng, hertz, options):
    counter = fed(PulseSummary(), hum(rng, hertz, **options))
    assert counter.faults[0].startswith("Interference")
    assert f"{50 if hertz % 50 == 0 else 60} Hz mains" in counter.faults[0]
    assert counter.corrected_rate == counter.rate


@pytest.mark.parametrize("hertz", [50, 120])
def test_pulses_that_only_favour_a_phase_of_the_mains_are_interference(rng, hertz):
    times = np.cumsum(intervals(rng, 6000, 20))
    gated = times[times * hertz % 10**9 < 5 * 10**8]
    (fault,) = fed(PulseSummary(), np.diff(gated)).faults
    assert f"{50 if hertz == 50 else 60} Hz mains" in fault


def test_a_pulser_is_interference_and_a_long_dead_time_is_none(rng):
    assert "every 1 s" in fed(PulseSummary(), [10**9] * 40).faults[0]
    for dead_time in 0.008, 0.0095, 0.016, 0.019, 0.02:
        assert not fed(PulseSummary(), intervals(rng, 50_000, 50, dead_time)).faults


def test_a_dead_or_constant_counter_is_a_fault(rng):
    assert "no pulse in all 5 min" in fed(CountSummary(), [0] * 300).faults[0]
    stopped = np.append(rng.poisson(22, 200), [0] * 5)
    assert "dead: no pulse in the last 5 min" in fed(CountSummary(60), stopped).faults[0]
    for count, rows in (1, 20), (20, 8), (5000, 12):
        assert f"Every count is {count:,}" in fed(CountSummary(), [count] * rows).faults[0]
    for chance in [0] * 10, [20, 20], [1] * 5, [1] + [0] * 200 + [1] + [0] * 900:
        assert not fed(CountSummary(), chance).faults


def test_wild_rows_are_named_and_are_no_fault(rng):
    counts = rng.poisson(200 * (1 + 0.2 * np.sin(np.arange(3000) / 100)))
    clean = np.delete(counts, [0, 70, 71, 2999]).mean()
    counts[[0, 70, 71, 2999]] = 280_000, 900, 900, 0
    counter = fed(CountSummary(60), counts)
    assert [row.row for row in counter.wild_rows] == [1, 71, 72, 3000]
    assert (counter.cpm, counter.cpm_without_wild_rows) == approx((counts.mean(), clean))
    assert (counter.faults, counter.outlier_p) == ((), 0)
    counts[500:600] = 9000
    assert fed(CountSummary(60), counts).wild_rows is None


def test_the_highest_count_of_a_jump_is_no_wild_row_but_a_spike_within_it_is(rng):
    counts = np.append(rng.poisson(1 / 3, 3000), rng.poisson(10 / 3, 600))
    counts[3300] = 12
    assert fed(CountSummary(1), counts).wild_rows is None
    counts[3300] = 60
    assert [row.row for row in fed(CountSummary(1), counts).wild_rows] == [3301]


@settings(max_examples=15)
@given(cuts=st.lists(st.integers(0, 900), max_size=6))
def test_chunking_changes_no_wild_row_and_no_fault(cuts):
    rng = np.random.default_rng(2)
    counts = rng.poisson(0.3, 900) + 50 * (np.arange(900) % 200 == 7)
    for summary, values in (CountSummary, counts), (PulseSummary, hum(rng, 50, tick=1 / 64)):
        pieces = summary()
        for piece in np.split(values, sorted(cuts)):
            pieces.update(piece)
        assert to_json(pieces.result()) == to_json(fed(summary(), values))


def test_the_measured_dose_stands_beside_the_corrected_one(rng):
    counts = rng.poisson(1000, 50)
    case = analyze(counts, "counts", tube_factor=150, dead_time=200e-6).cases[0]
    assert case.dose.measured == approx(counts.mean() * 60 / 150)
    assert case.dose.value == approx(500, rel=0.02)
    assert any(f"{case.dose.measured:.1f} as measured" in fact for fact in facts(case))
    assert case.dose.warning is None


def test_a_reciprocal_tube_factor_gets_a_warning(rng):
    case = analyze(rng.poisson(0.3, 50), "counts", tube_factor=0.0065).cases[0]
    assert "use --tube-factor 154" in case.dose.warning
    assert case.dose.warning in facts(case)
