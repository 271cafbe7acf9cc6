"""A counter's present rate follows a jump, and its drift stays out of the notices on request."""

import numpy as np
import pytest

from streammon.app.notifications import notifier
from streammon.app.options import RunOptions
from streammon.live.engine import Engine
from streammon.live.view import EngineView
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon_drivers.readings import Break, Counts, Pulses, Source

START = 1.7e9


def seconds_of(kind, cpm):
    """A reading for each second, at these rates."""
    rng = np.random.default_rng(3)
    for second, count in enumerate(rng.poisson(np.asarray(cpm) / 60)):
        if kind == "counts":
            yield Counts(np.array([count], np.uint32), START + second)
        else:
            times = 1e9 * (second + np.sort(rng.random(count)))
            yield Pulses(times.astype(np.int64), START + second)


@pytest.mark.parametrize("kind", ["counts", "pulses"])
def test_it_follows_a_jump_within_seconds_and_its_end(kind):
    monitor, shown = Monitor("a", Source(kind, ""), Settings()), []
    for reading in seconds_of(kind, np.repeat([20, 600, 20], [600, 100, 60])):
        monitor.update(reading)
        shown.append(monitor.summary().cpm)
    assert shown[599] == pytest.approx(20, abs=10)
    assert shown[610:700] == pytest.approx([600] * 90, rel=0.25)
    assert shown[-1] == pytest.approx(20, abs=15)


def test_it_forgets_what_came_before_a_long_break():
    monitor = Monitor("a", Source("counts", "", period=60), Settings())
    monitor.update(Counts(np.array([20, 20], np.uint32), START))
    monitor.notice(Break("unplugged", START + 1))
    monitor.update(Counts(np.array([30], np.uint32), START + 3600))
    assert monitor.summary().cpm == 30


def notices(monkeypatch, cpm, min_severity):
    told = []
    monkeypatch.setattr(notifier.Notifier, "_tell", lambda _, name, alarm: told.append(alarm))
    engine = Engine(Settings(), [])
    notifier.Notifier(EngineView(engine), RunOptions(min_severity=min_severity))
    engine.accept("a", Source("counts", "", period=60))
    counts = np.random.default_rng(1).poisson(cpm).astype(np.uint32)
    for place, part in enumerate(np.split(counts, len(counts) // 20)):
        engine.accept("a", Counts(part, START + 1200 * place))
    return [(alarm.channel, alarm.severity, alarm.is_over) for alarm in told]


def test_drift_is_told_unless_only_high_severity_is_wanted(monkeypatch):
    cpm = np.repeat([20, 25, 20, 600, 20], [3000, 400, 3000, 20, 100])
    jump = [("jump", "high", False), ("jump", "high", True)]
    drift = [("mean", "low", False), ("mean", "low", True)]
    assert notices(monkeypatch, cpm, "low") == drift + jump
    assert notices(monkeypatch, cpm, "high") == jump


def test_a_drift_that_grows_is_told_once_it_is_severe(monkeypatch):
    cpm = np.concatenate([np.full(3000, 20), np.linspace(24, 45, 20_000)])
    assert ("mean", "high", False) not in notices(monkeypatch, cpm, "low")
    assert ("mean", "high", False) in notices(monkeypatch, cpm, "high")
