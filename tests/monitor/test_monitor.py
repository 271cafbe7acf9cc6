import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streammon.core.jsonable import jsonable, to_json
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon_drivers import Break, Counts, Pulses, Source, Trials
from streammon_drivers.simulation import CountModel, Faults, PulseModel, TrialModel, Tube

READINGS = {"trials": Trials, "pulses": Pulses, "counts": Counts}


def watched(values, kind="trials", cuts=(), **options):
    monitor = Monitor("source", Source(kind, "test"), Settings(**options))
    for piece in np.split(values, sorted(cuts)):
        monitor.update(READINGS[kind](piece, 0.0))
    return monitor


def simulated(count, seed=1, **faults):
    return TrialModel(np.random.default_rng(seed), faults=Faults(**faults)).take(count)


def everything(monitor):
    trace = monitor.snapshot().trace
    return to_json([monitor.snapshot(), trace.trials, trace.deviation, trace.evidence, trace.Z])


SERIES = {
    "trials": simulated(6000, bias=0.51, start=3000),
    "pulses": PulseModel(np.random.default_rng(2), Tube(change=2, start=3000)).take(6000),
    "counts": CountModel(np.random.default_rng(3), Tube(rate=2, change=2, start=3000)).take(6000),
}


@pytest.mark.parametrize("kind", SERIES)
@settings(max_examples=8)
@given(cuts=st.lists(st.integers(0, 6000), max_size=8))
def test_chunking_changes_no_number_alarm_or_curve(kind, cuts):
    whole = watched(SERIES[kind], kind)
    assert whole.snapshot().alarms
    assert everything(watched(SERIES[kind], kind, cuts)) == everything(whole)


@pytest.mark.parametrize(
    ("fault", "channel", "words", "delay"),
    [
        ({"bias": 0.505}, "mean", "proportion of ones has risen to about 0.50", 6000),
        ({"variance": 0.8}, "variance", "narrower than expected", 6000),
        ({"correlation": -0.1}, "correlation", "correlated by about -0.", 12_000),
        ({"stuck": 1}, "variance", "stuck: every trial has 200 ones", 300),
    ],
)
def test_an_alarm_says_what_changed_and_when_and_rings_once(fault, channel, words, delay):
    snapshot = watched(simulated(150_000, start=50_000, **fault)).snapshot()
    (alarm,) = snapshot.alarms
    assert (alarm.channel, snapshot.evidence.alarmed) == (channel, True)
    assert words in alarm.message
    assert 50_000 < alarm.trial < 50_000 + delay
    assert abs(alarm.onset - 50_000) < delay / 2


def test_a_fault_that_comes_back_rings_again():
    spell = [simulated(3000, 2, bias=0.52), simulated(50_000, 3)]
    snapshot = watched(np.concatenate(spell * 2)).snapshot()
    assert [alarm.trial // 53_000 for alarm in snapshot.alarms] == [0, 1]
    assert not snapshot.evidence.alarmed
    levels = np.interp([2000, 30_000, 55_000], snapshot.trace.trials, snapshot.trace.evidence)
    assert (levels == 100).tolist() == [True, False, True]


def test_a_pattern_alarms_where_mean_variance_and_correlation_are_sound():
    trials = simulated(60_000)
    trials[1000::20] = trials[998::20][: len(trials[1000::20])]
    trials[1001::20] = trials[999::20][: len(trials[1001::20])]
    assert watched(trials).snapshot().alarms[0].channel in ("altu", "altd", "inc", "dec", "lv3")


def test_a_doubled_rate_is_named():
    (alarm,) = watched(SERIES["pulses"][:3400], "pulses").snapshot().alarms
    assert "pulse rate has risen" in alarm.message


def test_a_known_lean_alarms_under_the_fair_null_but_not_the_steady_one():
    trials = simulated(1_000_000, bias=0.4993)
    assert watched(trials).snapshot().alarms[0].channel == "mean"
    steady = watched(trials, steady=True).snapshot()
    low, high = steady.bias.interval
    assert (steady.alarms, low < 0.4993 < high < 0.5) == ((), True)
    changed = np.append(trials, simulated(10_000, bias=0.505))
    assert watched(changed, steady=True).snapshot().alarms[0].trial > 1_000_000


def test_no_interval_spans_a_break():
    monitor = watched(np.array([0, 10, 30]) * 10**9, "pulses")
    monitor.notice(Break("unplugged", 0.0))
    monitor.update(Pulses(np.array([5, 35]) * 10**9, 0.0))
    snapshot = monitor.snapshot()
    assert (snapshot.trials, snapshot.breaks, snapshot.counter.seconds) == (3, 1, 60)


@pytest.mark.parametrize("kind", SERIES)
def test_an_empty_monitor_gives_nulls(kind):
    snapshot = jsonable(Monitor("source", Source(kind, "test"), Settings()).snapshot())
    assert snapshot["mean"]["z"] is snapshot["bunching"]["z"] is snapshot["gaps"]["tau"] is None
    assert snapshot["patterns"]["altu"]["Z"] == [None] * 10


def test_a_long_run_is_thinned_to_true_points():
    trials = simulated(300_001)
    trace = watched(trials, cuts=range(0, 300_000, 7001)).snapshot().trace
    walk = np.append(0, np.cumsum(trials - 100.0))
    assert 256 < len(trace.trials) <= 514
    assert trace.trials[-1] == 300_001
    assert trace.deviation.tolist() == walk[trace.trials.astype(int)].tolist()


@pytest.mark.parametrize("count", [300, 5001, 300_001])
def test_each_point_of_the_curves_is_what_a_run_of_that_length_ends_on(count):
    trials = simulated(count)
    trace = watched(trials).snapshot().trace
    for point in (1, 2, 3, 32, 133, len(trace.trials) - 2):
        shorter = watched(trials[: int(trace.trials[point])]).snapshot()
        assert trace.evidence[point] == shorter.evidence.level
        for name, family in shorter.patterns.items():
            np.testing.assert_allclose(trace.Z[name][point], family.Z, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("kind", SERIES)
def test_lone_trials_delay_no_alarm_and_a_look_changes_nothing(kind):
    values = SERIES[kind][:4500]
    monitor, heard = watched(values[:2900], kind), []
    for place in range(2900, len(values)):
        step = monitor.update(READINGS[kind](values[place : place + 1], 0.0))
        heard += [(alarm.trial, monitor.trials) for alarm in step.alarms]
        if place % 333 == 0:
            assert everything(monitor) == everything(watched(values[: place + 1], kind))
    assert heard
    assert all(raised == seen for raised, seen in heard)
    assert everything(monitor) == everything(watched(values, kind))
