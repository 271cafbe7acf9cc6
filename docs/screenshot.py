"""Remakes the README's screenshot: `python docs/screenshot.py`. It needs Chromium.

A seeded, healthy simulation runs through the real engine, recorder, broker and screen. The seed
is one whose curve leaves the 95% envelope for a while, as healthy ones do.
"""

import asyncio
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image

from streammon.live.engine import Engine
from streammon.live.feeds import DriverFeed
from streammon.live.view import EngineView
from streammon.live.warm_up import warm_up
from streammon.monitor.settings import Settings
from streammon.mqtt.address import parse_broker
from streammon.mqtt.broker import loopback_broker
from streammon.mqtt.publisher import Publisher
from streammon.recording.writer import SessionWriter
from streammon.tui.app import MonitorApp
from streammon.tui.screenshots import picture_of

SOURCE = "sim,seed=38,rate=2000"
TRIALS = 120_000
MARK_AT = 45_000
COLUMNS, ROWS = 124, 44
PICTURE = Path(__file__).resolve().with_suffix(".png")
PAGE = """<meta charset="utf-8"><style>
body { margin: 0 } svg { display: block } text { font-family: "DejaVu Sans Mono", monospace }
</style>"""


async def photograph() -> str:
    feed = DriverFeed("sim", SOURCE, Settings().trial_bits)
    feed.open()
    engine = Engine(Settings(), [feed])
    warm_up(feed.source, engine.settings)
    feed.open()  # the simulation's clock starts again
    engine.record(SessionWriter.create("session.sqlite", {}))

    async def reach(trials: int) -> None:
        while not engine.names or engine.summary("sim").trials < trials:  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    async with loopback_broker() as url, asyncio.TaskGroup() as tasks:
        publisher = Publisher(EngineView(engine), parse_broker(url), "demo")
        tasks.create_task(publisher.run())
        tasks.create_task(asyncio.to_thread(asyncio.run, engine.run()))
        app = MonitorApp(EngineView(engine), lambda: publisher.state)
        try:
            async with app.run_test(size=(COLUMNS, ROWS)):
                await reach(MARK_AT)
                engine.mark("Lamp on")
                await reach(TRIALS)
                return picture_of(app)
        finally:
            engine.stop()


def find_browser() -> str:
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        sys.exit("Install Chromium, which draws the pictures.")
    return browser


def capture(url: str, width: int, height: int, picture: Path) -> None:
    """Save the top of a page as a PNG of 256 colours."""
    options = [
        "--headless",
        "--hide-scrollbars",
        "--disable-background-networking",
        "--default-background-color=00000000",
        "--user-data-dir=profile",
        "--virtual-time-budget=1500",  # lets the page's script draw
        f"--window-size={width},{height + 200}",  # some versions count a toolbar in
        "--screenshot=page.png",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),  # it refuses root otherwise
    ]
    subprocess.run([find_browser(), *options, url], check=True, capture_output=True)
    with Image.open("page.png") as image:
        image.crop((0, 0, width, height)).quantize(256).save(picture, optimize=True)
    print(f"Wrote {picture} ({picture.stat().st_size // 1000} kB).")


def rasterise(svg: str, picture: Path) -> None:
    """Save the screen's SVG as a PNG, which looks the same whatever fonts its reader has."""
    width, height = (round(float(n)) for n in svg.split('viewBox="0 0 ')[1].split('"')[0].split())
    page = Path("page.html").resolve()
    page.write_text(PAGE + svg.replace("<svg ", f'<svg width="{width}" ', 1), encoding="utf-8")
    capture(page.as_uri(), width, height, picture)


def main() -> None:
    find_browser()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        rasterise(asyncio.run(photograph()), PICTURE)


if __name__ == "__main__":
    main()
