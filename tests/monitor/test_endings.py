"""What an alarm says of its size and its end is true."""

import numpy as np
import pytest

from streammon.monitor.alarms.log import KEPT
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon_drivers import Counts, Source, Trials
from streammon_drivers.simulation import Faults, TrialModel

START = 1_741_082_400.0
IN_UTC = {"utc_offset": "0"}


def generator(seed, *parts, **options):
    """The snapshot after parts that are each the faults and a number of trials."""
    rng, monitor = (
        np.random.default_rng(seed),
        Monitor("g", Source("trials", ""), Settings(**options)),
    )
    for faults, trials in parts:
        monitor.update(Trials(TrialModel(rng, faults=Faults(**faults)).take(trials), np.nan))
    return monitor.snapshot()


def counter(seed, *parts, period=1.0, timed=False):
    """The same for a rate in CPM and a number of rows."""
    rng = np.random.default_rng(seed)
    values = np.concatenate([rng.poisson(cpm * period / 60, rows) for cpm, rows in parts])
    times = START + period * np.arange(len(values)) if timed else None
    monitor = Monitor("c", Source("counts", "", period=period, details=IN_UTC), Settings())
    monitor.update(Counts(values.astype(np.uint32), times[-1] if timed else np.nan, times))
    return monitor.snapshot()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({"variance": 0.3}, {"variance": 0.3}),
        ({"variance": 0.1}, {"variance": 0.65}),
        ({"variance": 4}, {"variance": 2.1}),
        ({"bias": 0.56}, {"bias": 0.52}),
        ({"bias": 0.48}, {"bias": 0.493}),
        ({"correlation": 0.6}, {"correlation": 0.22}),
    ],
)
def test_a_fault_that_keeps_a_third_of_its_size_gets_no_all_clear(seed, first, then):
    snapshot = generator(seed, ({}, 1000 + seed), (first, 3000), (then, 30_000))
    assert snapshot.alarms[0].end is None
    assert snapshot.alarms[0] in snapshot.active_alarms
    channels = [alarm.channel for alarm in snapshot.alarms]
    assert len(channels) == len(set(channels))


@pytest.mark.parametrize("fault", [{"bias": 0.56}, {"variance": 0.3}, {"correlation": 0.5}])
def test_an_ending_says_what_was_shown(fault):
    snapshot = generator(1, ({}, 1000), (fault, 3000), ({}, 4000))
    assert "under a quarter of its size, since about trial" in snapshot.alarms[0].ending
    assert snapshot.alarms[0].end == pytest.approx(4000, abs=64)
    assert not snapshot.active_alarms


@pytest.mark.parametrize("fault", [{"bias": 0.7}, {"stuck": 1}])
def test_a_gross_fault_ends_within_a_step(fault):
    assert generator(1, ({}, 1024), (fault, 3200)).active_alarms
    assert not generator(1, ({}, 1024), (fault, 3200), ({}, 32)).active_alarms


@pytest.mark.parametrize("seed", range(5))
def test_a_jump_that_keeps_a_third_of_its_size_is_not_over(seed):
    first = counter(seed, (200, 600), (400, 20), (270, 200), period=60).alarms[0]
    assert "new baseline" in first.ending


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("after", [0, 600])
def test_a_jump_has_the_size_of_its_whole_episode(seed, after):
    (alarm,) = counter(seed, (24, 1800), (480, 1200), (24, after)).alarms
    assert any(f"to {size} CPM" in alarm.message for size in (470, 480, 490))


@pytest.mark.parametrize("seed", range(5))
def test_a_bias_has_the_size_of_its_whole_episode(seed):
    (alarm,) = generator(seed, ({}, 1000), ({"bias": 0.51}, 50_000)).alarms
    assert float(alarm.message.split("to about ")[1].split(",")[0]) == pytest.approx(0.51, abs=5e-4)


def test_only_a_counters_drift_has_low_severity():
    (drift,) = counter(1, (20, 3000), (24, 300), period=60).alarms
    (jump,) = counter(1, (20, 3000), (200, 30), period=60).alarms
    (bias,) = generator(1, ({"bias": 0.502}, 100_000)).alarms
    assert [alarm.severity for alarm in (drift, jump, bias)] == ["low", "high", "high"]


def test_sentences_give_clock_times_where_the_data_have_them():
    (alarm,) = counter(1, (20, 300), (2000, 10), (20, 30), period=60, timed=True).alarms
    assert alarm.message.endswith("since about 2025-03-04 15:00:00 (UTC).")
    (alarm,) = counter(1, (20, 300), (2000, 10), (20, 30), period=60).alarms
    assert alarm.message.endswith("since about trial 301.")


def test_a_flood_of_alarms_is_counted_and_keeps_its_first_and_its_latest():
    bursts = KEPT + 100
    snapshot = counter(1, *[(60, 60), (2400, 20)] * bursts)
    assert snapshot.alarm_count == sum(snapshot.alarms_by_channel.values()) >= bursts
    assert len(snapshot.alarms) == KEPT
    assert (snapshot.alarms[0].onset, snapshot.alarms[-1].onset) == (61, 80 * bursts - 19)
