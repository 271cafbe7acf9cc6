import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon_drivers.counters.recovery import CountRecovery, Scheme, identify
from streammon_drivers.errors import InputError


def seconds(rate, length=36_000, seed=1):
    return np.random.default_rng(seed).poisson(rate, length)


def summed(counts, window, step=None):
    """The count of the last `window` seconds, every `step`."""
    return np.convolve(counts, np.ones(window, int), "valid")[:: step or window]


def recovered(values, **known):
    scheme = identify(values, **known)
    return scheme, CountRecovery(scheme).feed(values)[0].tolist()


@pytest.mark.parametrize("rate", [0.35, 40])
@pytest.mark.parametrize(
    ("window", "per", "places"),
    [
        *[(1, 1, 0), (1, 60, 0), (5, 60, 0), (7, 60, 1), (15, 60, 0), (30, 60, 0), (45, 60, 2)],
        *[(60, 60, 0), (60, 1, 2), (10, 1, 1), (300, 60, 1), (600, 60, 1), (96, 60, 3)],
    ],
)
def test_rates_over_the_rows_period_give_its_counts(rate, window, per, places):
    counts = summed(seconds(rate), window)
    scheme, found = recovered((counts * per / window).round(places), spacing=window, per=per)
    assert (scheme.period, scheme.rate_only, found) == (window, False, counts.tolist())


@pytest.mark.parametrize("rate", [0.35, 40])
@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize(("window", "step"), [(60, 1), (60, 10), (60, 30), (15, 1), (300, 60)])
def test_rolling_sums_are_thinned(rate, timed, window, step):
    counts = seconds(rate)
    values = summed(counts, window, step) * 60 / window
    scheme, found = recovered(values, spacing=step if timed else None, per=60)
    assert window <= scheme.every * step <= window * (1 if timed else 1.4)
    assert (scheme.period, found) == (window, summed(counts, window, scheme.every * step).tolist())


def test_thinning_never_lets_windows_overlap():
    assert identify(summed(seconds(1), 60, 7), spacing=7, per=60).every == 9


def test_a_rolling_sum_that_starts_empty_is_used_once_it_is_full():
    counts = seconds(1, 601)
    _, found = recovered(np.convolve(counts, np.ones(60))[:601], spacing=1, per=60)
    assert found == summed(counts[1:], 60).tolist()


@pytest.mark.parametrize("window", [120, 300, 3600])
def test_rounded_means_give_the_rate_alone(window):
    values = (summed(seconds(0.35, 100 * window), window) * 60 / window).round()
    scheme, found = recovered(values, spacing=window, per=60)
    assert scheme.rate_only
    assert np.mean(found) * 60 / scheme.period == pytest.approx(values.mean())


def test_a_minutes_count_now_and_then_is_no_mean():
    values = summed(seconds(0.35), 60, 300)
    assert recovered(values, spacing=300, per=60) == (Scheme(60), values.tolist())


@pytest.mark.parametrize("places", [0, 2])
def test_a_smoothed_rate_gives_the_rate_alone(places):
    values = np.convolve(seconds(0.35), 60 / 200 * 0.995 ** np.arange(3000), "valid").round(places)
    scheme, found = recovered(values, spacing=1, per=60)
    assert scheme.rate_only
    assert np.mean(found) * 60 == pytest.approx(values.mean(), rel=1e-3)


def test_a_total_is_differenced_and_a_reset_is_a_break():
    totals = [5, 7, 7, 10, 0, 2, np.nan, 9, 10]
    _, found = recovered(totals, spacing=10, is_total=True)
    np.testing.assert_equal(found, [2, 0, 3, np.nan, 2, np.nan, 1])


def test_values_without_a_unit_show_what_they_are():
    counts = seconds(0.35, 6000)
    assert recovered(np.cumsum(counts), spacing=1)[1] == counts[1:].tolist()
    for values, spacing, window in [
        (60 * counts, None, 1),
        (4 * summed(counts, 15), 15, 15),
        (summed(counts, 60, 1), None, 60),
        (summed(counts, 60, 5), 5, 60),
    ]:
        scheme, found = recovered(values, spacing=spacing)
        assert (scheme.period, found) == (window, summed(counts, window).tolist())
        assert scheme.assumed == "the values are counts per minute"
    with pytest.raises(InputError, match="--unit cpm"):
        identify(summed(counts, 60) / 60)


@pytest.mark.parametrize("length", [5, 12, 30, 200])
def test_healthy_counts_are_left_alone(length):
    for seed in range(40):
        counts = seconds([0.3, 3, 20, 5000][seed % 4], length, seed)
        assert identify(counts, spacing=10) == Scheme(10)
        assert identify(counts, spacing=60, per=60) == identify(counts, per=60) == Scheme(60)


def test_a_faulty_counter_is_not_explained_away():
    counts = seconds(20, 600)
    hum = 50 + (seconds(0.4, 600) > 0)
    jump, dead = counts * np.repeat([1, 100], 300), counts * np.repeat([1, 0], 300)
    for faulty in (2 * counts, hum, jump, dead, np.zeros(600), np.full(600, 3000)):
        assert identify(faulty, spacing=60, per=60) == Scheme(60)
        assert identify(faulty, spacing=1, per=1) == identify(faulty, spacing=1) == Scheme(1)


@given(
    st.sampled_from(
        [Scheme(1, is_total=True), Scheme(6, every=6, first=6), Scheme(1, 0.3, rate_only=True)]
    ),
    st.lists(st.lists(st.sampled_from([0, 1, 2.5, 7, 90, np.nan]), max_size=9), min_size=1),
)
def test_row_by_row_is_the_same_as_all_at_once(scheme, pieces):
    recovery = CountRecovery(scheme)
    found = np.concatenate([recovery.feed(piece)[0] for piece in pieces])
    np.testing.assert_equal(found, CountRecovery(scheme).feed(np.concatenate(pieces))[0])
