"""What happened and when: the trend, seeking in a replay, and a month's screen and report."""

import asyncio
import math
import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from streammon.core.slicing import first, pieces
from streammon.inputs.position import Position
from streammon.live.engine import Engine
from streammon.live.replay import ReplayFeed
from streammon.monitor.settings import Settings
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Source, Trials
from tests.tui import month

BEGIN = datetime(2025, 3, 4, 9).timestamp()


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("month")
    return folder, month.record_month(folder / "tube.sqlite")


async def test_a_month_s_screen_says_what_happened_and_when(watching, recorded):
    async with watching(recorded[1], size=(160, 60), stay=True) as user:
        await user.sees("CPM over 30 d", "µSv/h", "Jun 05")
        await user.press("7")
        screen = await user.sees("2025-06-01 00:00:00 to 2025-06-30", "Moved to the cellar")
        for row in (
            r"Jun 06 14:00 alarm .* to 2,\d{3} CPM",
            r"Jun 12 03:00 alarm +[56][.\d]* h",
            r"Jun 16 21:50 break +10.2 h the monitor was not running",
            r"Jun 23 1[12]:\d0 alarm +3[56][.\d]* h",
        ):
            assert re.search(row, screen), screen
        await user.press(*["up"] * 9)
        await user.sees("CPM over 60 s", "No alarm, break or mark")
        await user.press(*["down"] * 5, *["left"] * 20)
        assert "cellar" not in await user.sees("CPM over 7 d", "Jun 06 14:00")
        await user.press("5")
        await user.sees("Jun 06 14:00:00 alarm")  # from before the reboot


async def test_a_counter_s_smallest_overview_leads_with_its_rate(watching, recorded):
    async with watching(recorded[1], stay=True) as user:
        assert "Cumulative deviation" not in await user.sees("CPM over 30 d", "CPM now")


def test_a_month_s_report_says_the_same(cli, recorded, tmp_path):
    folder, engine = recorded
    assert len(list(folder.glob("*.sqlite"))) > 1
    (case,) = cli("analyze", folder, "--report", "r.html", "--json").json["cases"]
    live = engine.snapshot("tube")
    last = (month.END - timedelta(minutes=10)).timestamp()
    assert (case["start"], case["end"]) == (live.start, live.end) == (month.START.timestamp(), last)
    page = " ".join(re.sub("<.*?>", " ", (tmp_path / "r.html").read_text("utf-8")).split())
    for text in (
        "alarm 2025-06-06 14:00:00",
        "alarm 2025-06-12 03:00:00",
        "break 2025-06-16 21:50:00 10.2 h",
        "mark 2025-06-20 10:00:00",
        "alarm 2025-06-23 1",
        "Trend.",
    ):
        assert text in page
    assert "2025-06-06 14:00:00 to 1" in " ".join(cli("analyze", folder).out.split())


@pytest.mark.parametrize("timed", [True, False], ids=["session", "file"])
async def test_a_replay_seeks_to_the_numbers_of_any_place(watching, timed):
    values = np.random.default_rng(1).binomial(200, np.repeat([0.5, 0.55], 1800)).astype(np.uint16)
    data = Trials(values, BEGIN + 3599, BEGIN + np.arange(3600.0))
    readings = [Trials(p.values, p.time) for p in pieces(data, 1)] if timed else [data]
    items = [("a", item) for item in (Source("trials", ""), *readings)]
    replay = ReplayFeed(lambda: iter(items), 1, 200, timed, can_rewind=True)
    replay.paused = True
    engine = Engine(Settings(), [replay])
    running = asyncio.create_task(engine.run())

    async def arrives(trials, *texts):
        await user.waits_for(lambda: engine.summary("a").trials == trials and not replay.target)
        screen = await user.sees(f" {engine.summary('a').trials:,} trials", *texts)
        snapshot = engine.snapshot("a")
        assert snapshot.sum == first(data, snapshot.trials).values.sum()
        return screen

    try:
        async with watching(engine, replay=replay, stay=True) as user:
            await user.press("g", *"45m", "enter")
            await arrives(2700, "ALARM since Mar 04 09:", "PAUSED", "at 2025-03-04 09:44:59")
            await user.press("g", *"601", "enter", "5")
            assert "alarm " not in (await arrives(600, "✓ No alarm")).partition("Log,")[2]
            await user.press("full_stop")
            await arrives(659)
            await user.press("g", *"x", "enter")
            await user.sees("no place in the data")
            replay.seek(Position.parse("2025-03-05"))
            await arrives(3600, "ENDED")
            await user.press("comma")
            assert "ENDED" not in await arrives(3539, "PAUSED")
    finally:
        engine.stop()
        await running


async def test_a_replay_that_is_kept_cannot_go_back():
    items = [("a", Source("trials", "")), ("a", Trials(np.ones(99, np.uint16), math.nan))]
    replay = ReplayFeed(lambda: iter(items), math.inf, 200, timed=False)
    await Engine(Settings(), [replay]).run()
    with pytest.raises(InputError, match="use --from"):
        replay.skip(-1)
