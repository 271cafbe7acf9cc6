"""The trend, its bins, and clock times as text."""

import math
import time
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.core.dates import DAY, HOUR, Zone, elapsed_text
from streammon.core.slicing import after, first
from streammon.monitor.curves.time_bins import AMOUNT, FIRST, LAST, TRIALS, TimeBins
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon_drivers.readings import Break, Counts, Pulses, Source, Trials
from streammon_drivers.units import parse_duration

START = 1_741_000_000.0


def trend_of(source, *readings, **settings):
    monitor = Monitor("a", source, Settings(**settings))
    for reading in readings:
        (monitor.notice if isinstance(reading, Break) else monitor.update)(reading)
    return monitor.snapshot().trend


def whole(trend, points=400):
    return trend.points(trend.start, trend.end, points, None)


@given(st.lists(st.integers(0, 3000), max_size=40), st.sampled_from([0.01, 1, 60, 5000]))
def test_how_the_data_is_cut_changes_no_bin(cuts, spacing):
    rng = np.random.default_rng(1)
    times, amounts = START + np.cumsum(rng.exponential(spacing, 3000)), rng.poisson(9, 3000)
    times[rng.integers(1, 3000, 20)] = np.nan
    at_once, in_parts = TimeBins(8), TimeBins(8)
    at_once.add(amounts, times)
    for low, high in pairwise([0, *sorted({*cuts, *range(100, 200)}), 3000]):
        in_parts.add(amounts[low:high], times[low:high])
    assert np.array_equal(at_once.frozen().bins, in_parts.frozen().bins)
    assert at_once.frozen().bins[:, AMOUNT].sum() == amounts.sum()


def test_a_year_fits_in_100_kb_and_its_last_minute_keeps_every_second():
    binned = TimeBins()
    for times in (np.arange(0, 364 * DAY, 600), np.arange(364 * DAY, 365 * DAY)):
        binned.add(np.ones(len(times)), START + times)
    bins = binned.frozen().bins
    assert bins.nbytes < 100_000 and (bins[-60:, TRIALS] == 1).all()
    assert (bins[:, LAST] - bins[:, FIRST]).max() < 365 * DAY / 100


@pytest.mark.parametrize("kind", ["trials", "counts", "pulses"])
def test_a_healthy_source_s_points_are_at_its_level_and_95_percent_lie_in_the_band(kind):
    inside, rng = [], np.random.default_rng(2)
    for _ in range(12):
        times = START + np.arange(20_000.0)
        if kind == "pulses":
            times = START + np.cumsum(rng.exponential(0.5, 20_000))
            reading, level = Pulses(((times - START) * 1e9).astype(np.int64), times[-1], times), 120
        elif kind == "counts":
            reading, level = Counts(rng.poisson(2, 20_000).astype(np.uint32), times[-1], times), 120
        else:
            values = rng.binomial(200, 0.4, 20_000).astype(np.uint16)
            reading, level = Trials(values, times[-1], times), -0.1
        points = whole(trend_of(Source(kind, ""), reading, p=0.4))
        assert np.mean(points.values) == pytest.approx(level, rel=0.03)
        inside += list((points.low <= points.values) & (points.values <= points.high))
    assert 0.935 < np.mean(inside) < 0.975


def test_the_line_is_cut_at_an_outage_but_not_between_slow_rows():
    times = START + 60.0 * np.r_[0:500, 800:1300]
    counts = Counts(np.full(1000, 20, np.uint32), times[-1], times)
    outage = first(counts, 500), Break("off", times[500]), after(counts, 500)
    trend = trend_of(Source("counts", "", period=60), *outage)
    points = whole(trend)
    (gap,) = np.flatnonzero(np.isnan(points.values))
    assert points.times[[gap - 1, gap + 1]].tolist() == times[[499, 500]].tolist()
    assert set(np.delete(points.values, gap)) == {20}
    assert set(trend.points(trend.end - 600, trend.end, 400, None).values) == {20}


def test_a_point_that_has_hardly_begun_does_not_set_the_scale():
    values = np.append(np.full(6400, 100), 130).astype(np.uint16)
    times = START // 64 * 64 + np.arange(6401.0)
    points = whole(trend_of(Source("trials", ""), Trials(values, times[-1], times)), 100)
    assert points.values.max() == pytest.approx(30 / 65 / 200)


def test_without_a_clock_only_a_counter_has_a_trend():
    assert trend_of(Source("trials", ""), Trials(np.ones(9, np.uint16), math.nan)) is None
    counts = Counts(np.repeat([20, 2000, 20], 100).astype(np.uint32), math.nan)
    trend = trend_of(Source("counts", "", period=60), counts)
    points = whole(trend)
    assert trend.zone is None and trend.usual == 20 and points.log_scale
    assert points.times[points.values == 2000][[0, -1]] == pytest.approx([6000, 12_000], abs=200)


def test_a_clock_that_is_set_back_or_wild_loses_no_data():
    times = START + np.r_[0:5000, 1e9, 5001:6000, 2000:3000].astype(float)
    trend = trend_of(Source("counts", ""), Counts(np.ones(7000, np.uint32), times[-1], times))
    points = trend.points(START, START + 6000, 100, None)
    assert trend.latest == times[-1] and np.nanmin(points.values) == np.nanmax(points.values) == 60


@pytest.mark.posix("tzset")
def test_local_time_follows_summer_time(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        start, end = (Zone().unix_time(datetime(2025, 3, day)) for day in (29, 31))
        said, ticks = Zone().span(start, end), Zone().ticks(start, end, 4)
    time.tzset()
    assert end - start == 47 * HOUR
    assert said == "2025-03-29 00:00:00 to 2025-03-31 00:00:00 (CET/CEST)"
    assert [label for _, label in ticks] == ["Mar 29", "12:00", "Mar 30", "12:00", "Mar 31"]


@given(st.floats(-1e9, 4e9), st.floats(2, 3e9), st.integers(3, 20))
def test_any_span_has_a_few_ticks_within_it(start, seconds, most):
    ticks = Zone(19_800).ticks(start, start + seconds, most)
    assert len(ticks) <= 1.1 * most + 2 and all(start <= at <= start + seconds for at, _ in ticks)
    assert ticks or most < 6
    assert parse_duration(elapsed_text(seconds)) == round(seconds)
