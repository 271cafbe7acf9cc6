import asyncio
import time
from contextlib import asynccontextmanager

import pytest

from streammon.live.view import EngineView
from streammon.tui.app import MonitorApp


class User:
    """Presses keys and reads the screen."""

    def __init__(self, pilot):
        self.app, self.press, self.resize = pilot.app, pilot.press, pilot.resize_terminal
        self.click = pilot.click

    @property
    def screen(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def sees(self, *texts):
        await self.waits_for(lambda: all(text in self.screen for text in texts))
        return self.screen

    async def waits_for(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, self.screen
            await asyncio.sleep(0.05)


@pytest.fixture
def watching(tmp_path, monkeypatch):
    """`async with watching(engine) as user`: the app at 80×24, in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    @asynccontextmanager
    async def watch(engine, size=(80, 24), **options):
        app = MonitorApp(EngineView(engine), **options)
        async with app.run_test(size=size, notifications=True) as pilot:
            yield User(pilot)

    return watch
