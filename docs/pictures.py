"""Remakes the guides' pictures: `python docs/pictures.py [NAME...]`. It needs Chromium.

Each shows seeded, simulated data on the real screen, page or report.
"""

import asyncio
import re
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

from screenshot import capture, find_browser, rasterise

from streammon.live.engine import Engine
from streammon.live.feeds import DriverFeed
from streammon.live.view import EngineView
from streammon.live.warm_up import warm_up
from streammon.monitor.settings import Settings
from streammon.tui.app import MonitorApp
from streammon.tui.screenshots import picture_of

GUIDES = Path(__file__).resolve().with_name("guides")
STREAMMON = [sys.executable, "-m", "streammon"]


async def screen_of(source: str, trials: int) -> str:
    """The screen as an SVG, once the source has given this many trials."""
    feed = DriverFeed("sim", source, Settings().trial_bits)
    feed.open()
    engine = Engine(Settings(), [feed])
    warm_up(feed.source, engine.settings)
    feed.open()  # the simulation's clock starts again
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(asyncio.to_thread(asyncio.run, engine.run()))
        app = MonitorApp(EngineView(engine), lambda: None)
        try:
            async with app.run_test(size=(100, 30)):
                while not engine.names or engine.summary("sim").trials < trials:  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
                return picture_of(app)
        finally:
            engine.stop()


def trimming(picture: Path) -> None:
    """A converter whose gain is too high."""
    source = "sim,as=values,sd=240,seed=1,rate=50000"
    rasterise(asyncio.run(screen_of(source, 300_000)), picture)


def station(picture: Path) -> None:
    """The page of a counter whose rate has just risen tenfold."""
    source = "sim,as=counts,rate=0.3333,change=10,from=3000,speed=300,seed=1"
    options = ["--tube-factor", "154", "--station", "cellar", "--http", "0", "--no-record"]
    command = [*STREAMMON, "watch", source, "--headless", *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    with subprocess.Popen(command, **pipes) as monitor:
        try:
            printed = ""
            for line in monitor.stdout:
                printed += line
                if "has risen" in line:
                    break
            time.sleep(1)
            capture(re.search(r"http://\S+", printed)[0], 500, 702, picture)
        finally:
            monitor.terminate()


def study(picture: Path) -> None:
    """The top of the report on the quick study, made by the guide's own commands."""
    guide = (GUIDES / "researcher.md").read_text("utf-8")
    plan = re.search(r"Save this as `quick.toml`:\n\n```toml\n(.*?)```", guide, re.DOTALL)[1]
    Path("quick.toml").write_text(plan, "utf-8")
    Path("quick").mkdir()
    for arguments in re.findall(
        r"^streammon ((?:experiment|analyze) quick.*)", guide, re.MULTILINE
    ):
        subprocess.run([*STREAMMON, *shlex.split(arguments)], check=True, capture_output=True)
    capture(Path("study.html").resolve().as_uri(), 900, 720, picture)


PICTURES = {"trimming": trimming, "station": station, "study": study}


def main() -> None:
    find_browser()
    for name in sys.argv[1:] or PICTURES:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            PICTURES[name](GUIDES / f"{name}.png")


if __name__ == "__main__":
    main()
