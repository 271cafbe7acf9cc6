"""The station's page in a real browser, on a phone and on a desk."""

import time

import numpy as np
import pytest

from streammon.core.alarms import Alarm
from streammon.core.dates import DAY
from streammon.core.notes import Mark, to_note
from streammon.web.station.access import TOKEN_VARIABLE
from streammon_drivers.readings import Break, Counts, Source, Trials
from testbed.browser import CHROMIUM, browser

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
PERIOD = 600
TUBE = Source("counts", "A simulated tube", period=PERIOD, simulated=True)
MARKUP = "<img src=x onerror=alert(1)>"
NO_BROKEN_NUMBER = """[...document.querySelectorAll(".value")].every((value) => {
  const range = new Range();
  range.selectNode(value.firstChild);
  return range.getClientRects().length === 1;
})"""


class Viewers:
    """A phone with the dark theme and a desk with the light one, which must show the same."""

    async def open(self, context, link):
        self.requests, self.errors, self.pages = [], [], []
        context.on("request", lambda request: self.requests.append(request.url))
        context.on("weberror", lambda error: self.errors.append(error.error))
        context.set_default_timeout(60_000)
        for width, height, theme in (390, 844, "dark"), (1400, 1000, "light"):
            page = await context.new_page()
            await page.set_viewport_size({"width": width, "height": height})
            await page.emulate_media(color_scheme=theme)
            await page.goto(link)
            self.pages.append(page)
        return self

    async def see(self, headline, *texts):
        for page in self.pages:
            await page.get_by_role("heading", name=headline, level=1).wait_for()
            for text in texts:
                await page.get_by_text(text).filter(visible=True).first.wait_for()
            assert await page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            figures = await page.locator("#figures").bounding_box()
            assert figures["y"] + figures["height"] < page.viewport_size["height"]
            assert await page.evaluate(NO_BROKEN_NUMBER)
        assert not self.errors

    async def click(self, name):
        for page in self.pages:
            await page.get_by_role("button", name=name).click()


async def test_a_month_with_a_jump_an_unplugging_and_a_restart(station, tmp_path, monkeypatch):
    rng, now = np.random.default_rng(1), time.time() - 30 * DAY

    def counts(days, cpm=20):
        nonlocal now
        times = now + PERIOD * np.arange(1, round(days * DAY / PERIOD) + 1)
        now = float(times[-1])
        return Counts(rng.poisson(cpm * PERIOD / 60, len(times)).astype(np.uint32), now, times)

    monkeypatch.setenv(TOKEN_VARIABLE, "s3cret+")
    running = station(tmp_path / "cellar.sqlite")
    running.send("tube", TUBE, counts(10))
    async with browser() as context:
        viewers = await Viewers().open(context, f"{running.link}?token=s3cret+")
        await viewers.see(
            "All is well",
            "in cellar.sqlite",
            "CPM over 9.99 d",
            "None so far",
            "µSv in all",
            "REPLAY",
        )

        running.send("tube", to_note(Mark(MARKUP), now), counts(1 / 48, cpm=600))
        await viewers.see("Alarm", "has risen from 20 to", "not over", MARKUP)
        assert float((await viewers.pages[0].inner_text(".value")).split()[0]) > 550
        running.send("tube", counts(8))
        await viewers.see("All is well", "The jump is over")

        silence = Alarm(running.engine.summary("tube").trials, "silence", "health", "No data.")
        running.send("tube", Break("unplugged", now + 1))
        await viewers.see("No data", "unplugged")
        running.send("tube", to_note(silence, now + 3000))
        await viewers.see("No data", "check the device and its cable")
        assert await viewers.pages[0].inner_text(".value") == "– CPM"
        now += 2 * DAY
        running.send("tube", counts(5))
        await viewers.see("All is well", "Data arrive again")

        running.stop()
        await viewers.see("Lost the station", "keeps trying")
        running = station(tmp_path / "cellar.sqlite", running.port)
        running.send("tube", TUBE, counts(5 - 1 / 48))
        await viewers.see("All is well", "CPM over 30 d", "The jump is over")
        line = await viewers.pages[1].locator("#trend svg svg path.data").get_attribute("d")
        assert line.count("M") == 2, "the line is cut at the unplugging"
        await viewers.click("Day")
        await viewers.see(
            "All is well", "CPM over 24 h", "Cumulative deviation", "Running evidence"
        )
        assert all(url.startswith(running.link) for url in viewers.requests)


async def test_several_sources_are_listed_with_the_alarmed_first(station):
    running, rng, start = station(), np.random.default_rng(1), time.time() - 3000
    for name in "north", MARKUP, "south":
        running.send(name, Source("trials", "A generator"))
    for seconds in np.split(np.arange(3000), 100):
        for name, p in ("north", 0.5), (MARKUP, 0.5), ("south", 0.51):
            values = rng.binomial(200, p, len(seconds)).astype(np.uint16)
            running.send(name, Trials(values, start + seconds[-1], start + seconds))
    async with browser() as context:
        viewers = await Viewers().open(context, running.link)
        await viewers.see(
            "Alarm", "south: The proportion of ones has risen", "3,000 trials", "Bias"
        )
        names = await viewers.pages[0].locator("#source-list b").all_inner_texts()
        assert names == ["south", "north", MARKUP]
        await viewers.click("north")
        await viewers.see("Alarm", "Network variance")
        await viewers.pages[0].get_by_role("heading", name="north").wait_for()
