from types import SimpleNamespace

import numpy as np

from streammon.core.alarms import Alarm
from streammon.live import pipeline
from streammon.live.watchdog import FlowWatchdog
from streammon.monitor.settings import Settings
from streammon_drivers import Source
from streammon_drivers.readings import Trials


def findings(kind, amounts):
    """`amounts`: what arrives in each second."""
    watchdog, found = FlowWatchdog(Source(kind, "test"), kind == "bits", 0.0), []
    for second, amount in enumerate(amounts, 1):
        if amount:
            watchdog.add(amount, second)
        if isinstance(change := watchdog.check(second, 0), Alarm):
            found.append((second, change.channel))
    return found


def test_each_silence_is_reported_once():
    assert findings("bits", ([1000] * 100 + [0] * 100) * 2) == [(111, "silence"), (311, "silence")]


def test_a_generator_that_never_speaks_is_reported():
    assert findings("bits", [0] * 60) == [(11, "silence")]


def test_a_falling_rate_is_reported_once():
    assert findings("bits", [1000] * 100 + [300] * 500) == [(130, "rate")]


def test_a_quiet_tube_is_no_fault_but_a_dead_one_is():
    pulses = np.random.default_rng(1).poisson(0.1, 200_000).tolist()
    ((second, channel),) = findings("pulses", pulses + [0] * 1000)
    assert (second > 200_000, channel) == (True, "silence")


def test_a_slow_generator_is_not_reported_for_ever():
    assert findings("bits", ([0] * 14 + [8]) * 500) == [(11, "silence")]


def test_a_generator_that_sends_in_bursts_is_not_reported_for_ever():
    found = findings("bits", ([1000] * 40 + [0] * 60) * 100)
    assert [channel for _, channel in found] == ["silence"] * 2


def test_bits_at_random_moments_are_no_silence():
    rng = np.random.default_rng(1)
    runs = [[8, *rng.poisson(0.1, 600).tolist()] for _ in range(300)]
    assert [found for run in runs if (found := findings("bits", run))] == []


def test_old_pauses_hide_no_new_silence():
    pauses = [amount for length in (8, 40, 190) for amount in [1000] * 3000 + [0] * length]
    assert [channel for _, channel in findings("bits", pauses)] == ["silence"] * 2


def test_a_rate_that_hovers_at_half_is_reported_once():
    assert findings("bits", [1000] * 100 + ([490] * 40 + [510] * 20) * 50) == [(130, "rate")]


def test_the_alarm_on_the_rate_ends_when_the_rate_is_back(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: second, time=lambda: 1e9 + second)
    monkeypatch.setattr(pipeline, "time", clock)
    second, source = 0, Source("trials", "test")
    stage = pipeline.SourcePipeline("rng", source, Settings())
    stage.connect(source, SimpleNamespace(live=True, in_runs=False, waits=False), None)
    rng = np.random.default_rng(1)
    for second, amount in enumerate([10] * 100 + [2] * 100 + [10] * 30, 1):
        list(stage.process(Trials(rng.binomial(200, 0.5, amount).astype(np.uint16), 1e9 + second)))
        list(stage.check_flow(second))
    (alarm,) = stage.monitor.snapshot().alarms
    assert (alarm.channel, alarm.time, alarm.end_time) == ("rate", 1e9 + 130, 1e9 + 210)


def test_an_alarm_on_the_rate_outlasts_a_restart_and_a_silence_until_the_rate_is_back():
    def changes(amounts, slow=None):
        watchdog, found = FlowWatchdog(Source("bits", "test"), True, 0.0, slow), []
        for second, amount in enumerate(amounts, 1):
            if amount:
                watchdog.add(amount, second)
            found.append(watchdog.check(second, 0))
        return [change for change in found if change and change.channel == "rate"]

    (slow,) = changes([200_000] * 100 + [20_000] * 100)
    assert not changes([20_000] * 100 + [0] * 500 + [140_000] * 200, slow)
    (ending,) = changes([190_000] * 30, slow)
    assert "usual rate again" in ending.sentence
