import asyncio
import logging
import math
import threading
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from streammon.core.alarms import Alarm
from streammon.core.notes import to_note
from streammon.live.engine import Engine
from streammon.live.feeds import DriverFeed
from streammon.live.replay import ReplayFeed
from streammon.monitor.settings import Settings
from streammon.mqtt.publisher import BrokerState
from streammon.recording.session import Session
from streammon.recording.writer import SessionWriter
from streammon.tui import screenshots
from streammon.tui.event_log import KEPT, EventLog
from streammon_drivers.readings import Break, Counts, Source, Trials

GENERATOR = Source("trials", "A generator")
AWKWARD = "[red]x[/] [/b] \x1b[2J"
AS_TEXT = "[red]x[/] [/b] \\x1b[2J"
PAGES = {
    "1": "Cumulative deviation",
    "2": "Z of altu",
    "3": "last bar",
    "4": "Sends",
    "5": "Log, newest first",
    "6": "1 of 1",
    "7": "╮",
}


def trials(count, p=0.5):
    return Trials(np.random.default_rng(count).binomial(200, p, count).astype(np.uint16), 1e9)


def fed(*items, name="a"):
    """An engine that the test feeds itself."""
    engine = Engine(Settings(), [])
    for item in items:
        engine.accept(name, item)
    return engine


def reading(spec, count=None, **settings):
    feed = DriverFeed("a", spec, 200)
    feed.open()
    return Engine(Settings(**settings), [feed], trials=count)


async def finished(spec, count, **settings):
    engine = reading(spec, count, **settings)
    await engine.run()
    return engine


def signed(value, form):
    return format(value, form).replace("-", "−")


async def test_a_healthy_generator_is_read_page_by_page(watching):
    engine = await finished("sim,seed=1", 20_000)
    snapshot = engine.snapshot("a")
    async with watching(engine, stay=True) as user:
        await user.sees("SIMULATED", "20,000 trials", "✓ No alarm", "ENDED", "Not recording")
        await user.sees("boundary", "95%", signed(snapshot.deviation, "+,.0f"))
        await user.sees(signed(snapshot.mean.z, "+.2f"), signed(snapshot.bias.value - 0.5, "+.6f"))
        await user.press("2")
        await user.sees(*snapshot.patterns, "±2 is ordinary")
        await user.press("down", "down", "right")
        rising = snapshot.patterns["inc"]
        screen = await user.sees("Z of inc, length 3")
        row = next(line for line in screen.splitlines() if "▸ length 3" in line)
        assert row.split()[4:6] == [f"{rising.count[1]:,}", signed(rising.Z[1], "+.2f")]
        await user.press("tab")
        await user.sees("111 or more", "chance", "█", signed(snapshot.bunching.z, "+.2f"))
        await user.press("4")
        await user.sees("4,000,000", "✓ 0 failures", "certification")
        await user.press("question_mark")
        await user.sees("Add a mark")
        await user.press("escape")
        await user.sees("FIPS 140-2")


async def test_a_click_on_a_tab_opens_its_page(watching):
    async with watching(fed(GENERATOR, trials(5000))) as user:
        for key in "2312":
            await user.click(user.app.query("Tab")[int(key) - 1])
            screen = await user.sees(PAGES[key])
            assert [page for page in "123" if PAGES[page] in screen] == [key]


async def test_an_alarm_is_explained_pinned_and_logged_once(watching):
    engine = fed(GENERATOR, trials(5000))
    async with watching(engine) as user:
        await user.sees("✓ No alarm")
        engine.accept("a", trials(3000, p=0.52))
        await user.sees("✗ ALARM since Sep 0", "The proportion of ones has risen", "!─")
        await user.press("5")
        screen = await user.sees(f"trial {engine.snapshot('a').alarms[0].trial:,}:")
        assert screen.count(" alarm ") == engine.snapshot("a").alarm_count


async def test_a_break_and_a_silence_show_until_data_returns(watching):
    engine = fed(GENERATOR, trials(500), Break("Unplugged", 1e9))
    async with watching(engine) as user:
        await user.sees("‖ Break. Unplugged", "─‖")
        engine.accept("a", to_note(Alarm(500, "silence", "health", "No data."), 1e9))
        await user.sees("✗ ALARM. No data.")
        engine.accept("a", trials(400))
        assert "Unplugged" not in await user.sees("! 1 alarm, last at Sep 0", "over.")
        await user.press("5")
        await user.sees("break   trial 500: Unplugged")  # from before the screen opened


async def test_a_counter_shows_what_its_owner_expects(watching):
    spec = "sim,as=pulses,seed=1,dead_time=190us"
    engine = await finished(spec, 5000, tube_factor=150, dead_time=190e-6)
    snapshot = engine.snapshot("a")
    async with watching(engine, stay=True) as user:
        await user.sees(f"{snapshot.counter.cpm:,.0f}", f"{snapshot.dose.value:.1f}", "µSv/h")
        await user.sees("190 µs stated", "device")
        await user.press("3")
        await user.sees("Intervals between pulses", "── ms")


async def test_a_ringing_counter_is_named_a_hardware_fault(watching):
    engine = await finished("sim,as=pulses,seed=1,after_pulses=0.1", 5000)
    async with watching(engine, stay=True) as user:
        assert "No alarm" not in await user.sees("✗ FAULT. Ringing", "--tube-factor")
        await user.press("4")
        await user.sees("✗ Ringing", "filter")


async def test_a_mark_is_recorded_and_quitting_leaves_the_engine_running(watching, tmp_path):
    engine = reading("sim,seed=1,rate=100")
    engine.record(SessionWriter.create(tmp_path / "run.sqlite", {}))
    thread = threading.Thread(target=asyncio.run, args=[engine.run()])
    thread.start()
    try:
        async with watching(engine) as user:
            await user.sees("● Recording", "run.sqlite", "✓ No alarm")
            user.app.NOTIFICATION_TIMEOUT = 120  # or a slow machine draws the mark after it
            await user.press("m", *"no", "escape", "m", *"q1[b]", "enter")
            await user.sees("Marked: q1[b]", "▲")
            await user.press("ctrl+c")
            await user.waits_for(lambda: user.app.return_code == 0)
        assert not engine.finished.is_set()
    finally:
        engine.stop()
        thread.join()
    with Session(tmp_path / "run.sqlite") as session:
        marks = [item for _, item in session.items() if getattr(item, "kind", "") == "mark"]
    assert [mark.data["text"] for mark in marks] == ["q1[b]"]


async def test_it_waits_for_a_source_and_leaves_when_the_engine_has_finished(watching):
    engine = reading("sim,seed=1", 100)
    async with watching(engine) as user:
        await user.press(*PAGES, "n", "down", "2", "down")
        await user.sees("Waiting for the first source")
        await engine.run()
        await user.waits_for(lambda: user.app.return_code == 0)


async def test_a_replay_is_paused_and_hurried(watching):
    items = [("a", GENERATOR), ("a", trials(50_000))]
    replay = ReplayFeed(lambda: iter(items), 0.1, 200, timed=False)
    engine = Engine(Settings(), [replay])
    async with watching(engine, replay=replay, stay=True) as user:
        await user.press("space", "plus", "plus", "minus")
        await user.sees("PAUSED ×0.2")
        running = asyncio.create_task(engine.run())
        await user.sees(" 0 trials")
        await user.press(*["plus"] * 12, "space")
        await running
        await user.sees("ENDED", "50,000 trials")
        assert replay.speed == math.inf


async def test_a_failed_recording_and_a_lost_broker_are_loud(watching, tmp_path):
    engine = fed(GENERATOR)
    engine.record(writer := SessionWriter.create(tmp_path / "run.sqlite", {}))
    writer.close()
    broker = BrokerState("127.0.0.1:1883", True, None, 0)
    async with watching(engine, broker=lambda: broker) as user:
        await user.sees("● Broker 127.0.0.1:1883")
        writer.state = replace(writer.state, error=f"NOT RECORDING to {AWKWARD}.")
        broker = replace(broker, connected=False, error="It refused.", waiting=3)
        screen = await user.sees(f"✗ NOT RECORDING to {AS_TEXT}", "offline, 3 waiting. It refused.")
        assert "● Recording" not in screen


async def test_the_alarmed_source_is_found_among_many(watching):
    engine = fed()
    for i in range(100):
        engine.accept(f"station {i}", GENERATOR)
    async with watching(engine) as user:
        engine.accept("station 77", trials(2000, p=0.55))
        await user.sees("Alarms from 1 other source")
        await user.press("6", "a")
        await user.sees("▸ station 77", "78 of 100", "✗ ALARM", "2,000 trials")
        await user.press("down", "n", "p", "enter")
        await user.sees("station 78", "Cumulative deviation", "Waiting for the first trial")


async def test_other_peoples_text_stays_text(watching):
    source = Source("trials", AWKWARD, details={AWKWARD: ""})
    engine = fed(source, trials(10), Break(AWKWARD, math.nan), name=AWKWARD)
    engine.accept("b", GENERATOR)
    engine.mark(AWKWARD)
    async with watching(engine, size=(140, 40)) as user:
        threading.Thread(
            target=logging.getLogger("streammon_drivers.x").info, args=[AWKWARD]
        ).start()
        for key, times in (("4", 5), ("5", 7), ("6", 4)):
            await user.press(key)
            await user.waits_for(lambda times=times: user.screen.count(AS_TEXT) == times)
            assert "\x1b" not in user.screen
    assert not any(isinstance(h, EventLog) for h in logging.getLogger("streammon").handlers)


async def test_the_log_is_bounded_and_holds_still_while_it_is_read(watching):
    engine = fed(GENERATOR)
    async with watching(engine) as user:
        for i in range(KEPT + 50):
            engine.mark(f"number {i}.")
        await user.press("5", "end")
        await user.sees("number 50.")
        await user.press("home", "down")
        engine.mark("the latest")
        assert "the latest" not in await user.sees("2 newer", f"number {KEPT + 48}.")


async def test_screenshots_never_overwrite(watching, tmp_path, monkeypatch):
    monkeypatch.setattr(screenshots.time, "strftime", lambda *_: "same")
    async with watching(fed(Source("trials", "<b> & co"))) as user:
        await user.sees("<b> & co")
        await user.press("s", "s")
        await user.sees("Saved")
    for name in ("same.svg", "same-2.svg"):
        assert "<b>\xa0&\xa0co" in "".join(ElementTree.parse(name).getroot().itertext())
        assert "@font-face" not in Path(name).read_text("utf-8")  # noqa: ASYNC240


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "items",
    [
        [GENERATOR],
        [Source("pulses", "No pulse yet")],
        [GENERATOR, Trials(np.full(5000, 200, np.uint16), math.nan)],
        [Source("counts", "Saturated"), Counts(np.full(100, 2**32 - 1, np.uint32), 1e300)],
    ],
    ids=["empty", "no pulses", "stuck", "huge"],
)
async def test_every_page_survives_odd_data_and_any_terminal(watching, monkeypatch, items):
    monkeypatch.setenv("NO_COLOR", "1")
    pages = PAGES | {"1": "CPM over 99 s"} if isinstance(items[-1], Counts) else PAGES
    async with watching(fed(*items)) as user:
        for key, text in pages.items():
            await user.press(key)
            assert "nan" not in await user.sees(text)
            if len(items) > 1 and items[0] is GENERATOR:
                for size in ((1, 1), (20, 8), (80, 24)):
                    await user.resize(*size)
                await user.sees(text)


async def test_an_absent_device_and_the_time_left_are_shown(watching, tmp_path):
    feed = DriverFeed("rng", f"serial:{tmp_path}/port", 200)
    feed.open(wait=True)
    async with watching(Engine(Settings(), [feed], seconds=7200)) as user:
        await user.sees("Waiting for rng.", "2 h left")


async def test_the_tests_page_draws_each_methods_chart_below_the_table(watching):
    async with watching(fed(GENERATOR, trials(2000)), size=(80, 70)) as user:
        await user.press("8")
        await user.sees("All tests", "Gaps between events")
