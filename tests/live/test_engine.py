import asyncio
import itertools
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from streammon.live import replay, watchdog
from streammon.live.engine import Engine
from streammon.live.feeds import DriverFeed, ThreadFeed
from streammon.live.replay import ReplayFeed
from streammon.monitor.settings import Settings
from streammon_drivers import Bits, Break, DeviceError, Note, Source, Trials
from streammon_drivers.emulators import emulator_for
from tests.mosquitto import wait_for
from tests.waiting import wait_for_calls

GENERATOR = Source("bits", "test")


class Scripted(ThreadFeed):
    waits = True

    def __init__(self, name, *script):
        self.name, self.script = name, script

    def items(self, stop):
        for item in self.script:
            if isinstance(item, Exception):
                raise item
            yield self.name, item


def ones(count, time=0.0):
    return Bits(np.full(count, 255, np.uint8), time)


def opened(name, spec):
    feed = DriverFeed(name, spec, 200)
    feed.open()
    return feed


@pytest.fixture
def start():
    running = []

    def start(*feeds):
        engine = Engine(Settings(), feeds)
        running.append(engine)
        threading.Thread(target=asyncio.run, args=[engine.run()]).start()
        wait_for(lambda: len(engine.names) == len(feeds))
        return engine

    yield start
    for engine in running:
        engine.stop()
        assert engine.finished.wait(60)


async def test_no_trial_is_spliced_across_a_break():
    zeros = Bits(np.zeros(30, np.uint8), 0.0)
    engine = Engine(Settings(), [Scripted("a", GENERATOR, ones(40), Break("gone", 0.0), zeros)])
    await engine.run()
    snapshot = engine.snapshot("a")
    assert (snapshot.trials, snapshot.sum, snapshot.breaks) == (2, 200, 1)


async def test_one_failure_leaves_the_other_sources_alone():
    failing = Scripted("a", GENERATOR, ones(25), DeviceError("gave out"))
    feeds = [failing, opened("b", "sim,seed=1"), opened("c", "sim,as=pulses,seed=1")]
    engine = Engine(Settings(), feeds, trials=5000)
    await engine.run()
    assert {n: engine.summary(n).trials for n in engine.names} == {"a": 1, "b": 5000, "c": 5000}
    assert list(map(str, engine.failures)) == ["gave out"]


async def test_a_broken_view_holds_nothing_up(caplog):
    engine = Engine(Settings(), [Scripted("a", GENERATOR, ones(25), ones(25))])
    engine.listen(lambda event: 1 / 0)
    await engine.run()
    assert engine.summary("a").trials == 2
    assert caplog.text.count("A view failed") == 1


def test_unplugging_is_a_break_and_a_silence_and_reading_resumes(start, monkeypatch):
    with emulator_for("truerng", seed=1) as device:
        engine = start(opened("rng", device.spec))
        wait_for(lambda: engine.summary("rng").trials > 500)
        monkeypatch.setattr(watchdog.FlowWatchdog, "_allowed_silence", lambda self: 0.5)
        device.unplug()
        wait_for(lambda: engine.summary("rng").breaks and engine.summary("rng").alarm_count)
        before = engine.summary("rng").trials
        device.replug()
        wait_for(lambda: engine.summary("rng").trials > before)
        snapshot = engine.snapshot("rng")
    assert (snapshot.breaks, {alarm.channel for alarm in snapshot.alarms}) == (1, {"silence"})


async def test_a_stepped_clock_changes_no_number_and_no_deadline(monkeypatch):
    steady = Engine(Settings(), [opened("a", "sim,seed=1,rate=2000")], trials=3000)
    await steady.run()
    steps, now = itertools.cycle([0, 86_400, -86_400]), time.time
    monkeypatch.setattr(time, "time", lambda: now() + next(steps))
    feeds = [opened("a", "sim,seed=1,rate=2000")]
    stepped = Engine(Settings(), feeds, trials=3000, seconds=3600)
    await stepped.run()
    snapshot = stepped.snapshot("a")
    assert (snapshot.sum, snapshot.breaks, snapshot.alarms) == (steady.snapshot("a").sum, 0, ())


def test_a_replay_keeps_its_pace_pauses_and_hurries(start, monkeypatch):
    def items():
        yield "a", Source("trials", "test")
        for minute in range(3):
            yield "a", Trials(np.array([100], np.uint16), 600.0 * minute)

    monkeypatch.setattr(replay, "time", SimpleNamespace(monotonic=time.monotonic, time=time.time))
    feed = ReplayFeed(items, 1, 200, timed=True)
    engine = start(feed)
    wait_for(lambda: engine.summary("a").trials)
    feed.paused, feed.speed = True, np.inf
    wait_for_calls(replay.time, "monotonic", 6)  # it goes on waiting, frame after frame
    assert engine.summary("a").trials == 1 and not engine.finished.is_set()
    feed.paused = False
    assert engine.finished.wait(60)
    assert engine.summary("a").trials == 3


def test_a_replay_skips_a_break_in_all_its_sources():
    def items():
        for hour in (0.0, 0.5):
            for name in "ab":
                yield name, Source("trials", "test")
                yield name, Trials(np.array([100], np.uint16), 3600 * hour)
            yield from ((name, Break("stopped", 3600 * hour)) for name in "ab")

    engine = Engine(Settings(), [ReplayFeed(items, 1, 200, timed=True)], seconds=60)
    asyncio.run(engine.run())
    assert [engine.summary(name).trials for name in "ab"] == [2, 2]


@pytest.mark.parametrize(("kind", "alarms"), [("repeat", 0), ("other", 1)])
async def test_passing_over_what_is_recorded_is_no_silence(monkeypatch, kind, alarms):
    class Slow(Scripted):
        def items(self, stop):
            yield from super().items(stop)
            wait_for(lambda: len(checks) >= 2)

    checks, check = [], watchdog.FlowWatchdog.check
    monkeypatch.setattr(watchdog.FlowWatchdog, "check", lambda *a: checks.append(1) or check(*a))
    monkeypatch.setattr(watchdog, "SILENCE_SECONDS", 0.5)
    engine = Engine(Settings(), [Slow("a", GENERATOR, Note(kind, {}, 0.0))])
    await engine.run()
    assert engine.summary("a").alarm_count == alarms
