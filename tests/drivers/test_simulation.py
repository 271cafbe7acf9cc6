import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from streammon_drivers import InputError
from streammon_drivers.registry import create_driver
from streammon_drivers.simulation import BitModel, CountModel, Faults, PulseModel, TrialModel, Tube
from tests.drivers.rig import Watch, values

EVERYTHING = Faults(bias=0.51, variance=1.2, correlation=0.3, bunching=0.2, start=1003)
WORN = Tube(50, 190e-6, 1e-3, after_pulses=0.05, change=2, start=300)


def rng():
    return np.random.default_rng(1)


def trials(count=400_000, bits=200, **faults):
    return TrialModel(rng(), bits, Faults(**faults)).take(count).astype(float)


def counted(data, bits):
    return np.unpackbits(data)[: 8 * len(data) // bits * bits].reshape(-1, bits).sum(axis=1)


def lag_1(series):
    return np.corrcoef(series[1:], series[:-1])[0, 1]


def fits_binomial(series, bits, p):
    """Pearson's test over cells of at least a hundredth of the mass."""
    edges = np.unique(stats.binom.ppf(np.linspace(0.01, 0.99, 50), bits, p))
    edges = edges[edges < bits]
    expected = np.diff([0, *stats.binom.cdf(edges, bits, p), 1]) * len(series)
    return stats.chisquare(np.bincount(edges.searchsorted(series)), expected).pvalue > 0.001


@pytest.mark.parametrize(
    "make",
    [
        lambda: BitModel(rng()),
        lambda: BitModel(rng(), 13, EVERYTHING),
        lambda: TrialModel(rng(), 200, EVERYTHING),
        lambda: PulseModel(rng(), WORN),
        lambda: CountModel(rng(), WORN, 0.1),
    ],
)
@settings(max_examples=10)
@given(st.lists(st.integers(0, 9000), min_size=1, max_size=5))
def test_output_does_not_depend_on_how_it_is_taken(make, sizes):
    model = make()
    assert np.array_equal(np.concatenate([model.take(n) for n in sizes]), make().take(sum(sizes)))


def test_healthy_bytes_are_those_of_pcg64():
    assert BitModel(rng()).take(800).tobytes() == np.random.PCG64(1).random_raw(100).tobytes()


@pytest.mark.parametrize(
    ("bits", "p"), [(200, 0.5), (200, 0.505), (1, 0.3), (4, 0.5), (16_384, 0.5)]
)
def test_trials_are_binomial(bits, p):
    series = trials(bits=bits, bias=p)
    assert fits_binomial(series, bits, p) and abs(lag_1(series)) < 0.006


@pytest.mark.parametrize("factor", [0.95, 1.1025, 4])
def test_variance(factor):
    series = trials(variance=factor)
    assert series.var() == pytest.approx(50 * factor, rel=0.008)
    assert series.mean() == pytest.approx(100, abs=0.08)


@pytest.mark.parametrize("correlation", [-0.1, 0.1, 0.9])
def test_correlation_keeps_the_spread(correlation):
    series = trials(correlation=correlation)
    assert lag_1(series) == pytest.approx(correlation, abs=0.006)
    assert fits_binomial(series[::60], 200, 0.5)


def test_bunching_clusters_events_and_keeps_their_number():
    series = trials(bunching=0.3)
    events = series >= 111
    assert events.mean() == pytest.approx(0.06868, abs=0.002)
    assert events.reshape(-1, 100).sum(axis=1).var() > 1.5 * 100 * events.var()
    assert fits_binomial(series[::20], 200, 0.5)


@pytest.mark.parametrize("bits", [200, 13])
@pytest.mark.parametrize("stuck", [0, 1])
def test_a_fault_begins_at_its_trial_and_the_start_is_a_healthy_runs(bits, stuck):
    faults = Faults(stuck=stuck, start=1004)
    series = counted(BitModel(rng(), bits, faults).take(300 * bits), bits)
    assert np.array_equal(series[:1002], counted(BitModel(rng()).take(300 * bits), bits)[:1002])
    for made in (series, TrialModel(rng(), bits, faults).take(2000)):
        assert made[1002] != stuck * bits and (made[1003:] == stuck * bits).all()


def test_biased_bits_are_independent_within_a_trial():
    bits = np.unpackbits(BitModel(rng(), 200, Faults(bias=0.6)).take(125_000))
    assert abs(bits.reshape(-1, 200).mean(axis=0) - 0.6).max() < 0.03
    assert abs(lag_1(bits)) < 0.004


def test_an_impossible_variance_is_refused():
    with pytest.raises(InputError, match="nearer 1"):
        create_driver("sim,variance=2", trial_bits=1).open()


def test_intervals_are_the_dead_time_and_an_exponential():
    intervals = np.diff(PulseModel(rng(), Tube(100, 190e-6)).take(100_000)) / 1e9
    assert intervals.min() >= 190e-6
    assert stats.kstest(intervals, "expon", (190e-6, 0.01)).pvalue > 0.001


def test_rounding_echoes_and_a_change_of_rate():
    assert not (PulseModel(rng(), Tube(resolution=1e-3)).take(5000) % 10**6).any()
    tube = Tube(after_pulses=0.1, change=2, start=20_001)
    before, after = np.split(np.diff(PulseModel(rng(), tube).take(40_001)), 2)
    assert (before == 50_000).sum() == 0 and (after == 50_000).mean() == pytest.approx(
        0.1, abs=0.01
    )
    assert before.mean() / after[after != 50_000].mean() == pytest.approx(2, rel=0.04)


def test_counts_are_poisson_and_change_at_their_count():
    counts = CountModel(rng(), Tube(rate=30, change=10, start=5001)).take(5100)
    assert counts[:5000].mean() == pytest.approx(30, rel=0.01)
    assert counts[:5000].var() == pytest.approx(30, rel=0.08)
    assert counts[:5000].max() < 100 < counts[5000:].min()


@pytest.mark.parametrize("options", ["", ",as=trials", ",as=pulses,dead_time=190us", ",as=counts"])
def test_the_recorded_details_repeat_a_run(options):
    first = create_driver("sim" + options)
    source = first.open()
    again = create_driver(",".join(["sim", *map("=".join, source.details.items())]))
    assert again.open() == source and source.simulated and first.waits
    assert values(again.read()) == values(first.read())


@pytest.mark.parametrize(
    ("options", "pace", "per_second"),
    [("", "rate=1000", 25_000), (",as=pulses", "speed=20", 2000), (",as=counts", "speed=500", 500)],
)
def test_pacing_changes_only_when_the_data_comes(options, pace, per_second):
    began = time.monotonic()
    with Watch(f"sim,seed=5{options},{pace}") as watch:
        watch.until(per_second // 5)
    assert watch.size < 1.3 * per_second * (time.monotonic() - began) and not watch.driver.waits
    unpaced = create_driver(f"sim,seed=5{options}")
    unpaced.open()
    assert values(watch.readings) == values(unpaced.read())[: watch.size]
