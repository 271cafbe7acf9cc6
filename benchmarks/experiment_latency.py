"""How soon a paced trial is on the participant's screen, and what a slow pace costs.

The real command reads an emulated TrueRNG and draws on a pseudo-terminal. A trial counts as shown
when the frame that holds its number has come out of that terminal. With --display, it counts as
shown when headless Chromium has painted the frame that holds it, and begins the next. Linux only.
"""

import asyncio
import fcntl
import os
import re
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time
from itertools import product
from pathlib import Path

import numpy as np

from streammon.recording.session import Session
from streammon_drivers.emulators import emulator_for
from streammon_drivers.readings import Break
from testbed.browser import CHROMIUM, browser

TRIALS, PACE = 200, 10
COLUMNS, ROWS = 160, 48
PIXELS = 1920, 1080
ON_TIME = 0.95
IDLE_SECONDS, IDLE_SHARE = 20, 0.02
PLAN = """
title = "Latency"
trial_bits = {bits}
pace = {pace}
trials = {trials}
runs = 1
countdown = "1s"
rest = "1s"
feedback = "{feedback}"
conditions.HI.aim = "up"
test = {{kind = "bunching", alpha = 0.05}}
"""
NOTE_PAINTS = """() => {
  window.painted = [];
  new MutationObserver(() => {
    const trials = progress.value;
    requestAnimationFrame(() => {
      while (painted.length < trials) painted.push(Date.now() / 1000);
    });
  }).observe(progress, {attributes: true});
}"""


def command(folder: Path, spec: str, **plan: object) -> list[str]:
    (folder / "plan.toml").write_text(PLAN.format(**plan))
    arguments = ["experiment", folder / "plan.toml", "--source", spec, "--record", folder / "s"]
    return [sys.executable, "-m", "streammon", *map(str, arguments)]


def shown_in_terminal(master: int) -> dict[int, float]:
    """Plays the participant, and notes when each trial's number appears."""
    times: dict[int, float] = {}
    prompts, text = [b"go on", b"start", b"close"], b""
    while prompts and select.select([master], [], [], 120)[0]:
        text = text[-40:] + os.read(master, 1 << 16)
        for number in re.findall(rb"(\d+) of %d" % TRIALS, text):
            for trial in range(len(times) + 1, int(number) + 1):
                times[trial] = time.time()
        if prompts[0] in text:
            del prompts[0]
            os.write(master, b" ")
    return times


async def shown_on_page(master: int) -> dict[int, float]:
    """Plays the participant in the browser, while the experimenter's terminal is read."""
    text = b""
    while not (link := re.search(rb"(http://\S+/)\s", text)):
        text += os.read(master, 1 << 16)
    asyncio.get_running_loop().add_reader(master, os.read, master, 1 << 16)
    async with browser(*PIXELS) as context:
        page = await context.new_page()
        await page.goto(link[1].decode())
        await page.evaluate(NOTE_PAINTS)
        for prompt in ("go on", "start"):
            await page.get_by_role("button", name=prompt).click()
        await asyncio.sleep(TRIALS / PACE)
        await page.get_by_text("Thank you").last.wait_for(state="attached")
        times = await page.evaluate("painted")
    os.write(master, b" ")
    return dict(enumerate(times, 1))


def delays(folder: Path, view: str, feedback: str, bits: int) -> tuple[np.ndarray, int]:
    """Seconds from each tick to the screen, and the ticks that were missed."""
    master, slave = os.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", ROWS, COLUMNS, 0, 0))
    with emulator_for("truerng", seed=1) as device:
        line = command(folder, device.spec, bits=bits, pace=PACE, trials=TRIALS, feedback=feedback)
        line += ["--display"] * (view == "page")
        terminal = {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
        process = subprocess.Popen(
            line, stdin=slave, stdout=slave, stderr=slave, env=os.environ | terminal
        )
        times = asyncio.run(shown_on_page(master)) if view == "page" else shown_in_terminal(master)
        while process.poll() is None:
            if select.select([master], [], [], 0.1)[0]:
                os.read(master, 1 << 16)
    session = Session(folder / "s")
    first_tick = session.notes("run-start")[0][1].data["first_tick"]
    ticks, tick = [], 0
    for _, item in session.items():
        if isinstance(item, Break):
            tick += item.lost // bits
        for _ in getattr(item, "values", ()):
            ticks.append(first_tick + tick / PACE)
            tick += 1
    return np.array([times[trial] - at for trial, at in enumerate(ticks, 1)]), tick - len(ticks)


def idle_share(folder: Path) -> float:
    """Of one core, headless and recording, at one trial a second."""

    def used() -> float:
        fields = Path(f"/proc/{process.pid}/stat").read_text().rsplit(")")[-1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    with emulator_for("truerng", seed=1) as device:
        line = command(folder, device.spec, bits=200, pace=1, trials=1000, feedback="none")
        with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
            next(said for said in process.stderr if b"Run 1 of" in said)
            time.sleep(2)
            before = used()
            time.sleep(IDLE_SECONDS)
            share = (used() - before) / IDLE_SECONDS
            process.terminate()
            process.communicate()
    return share


def main() -> int:
    met = True
    print(f"{TRIALS} trials at {PACE} a second, on {COLUMNS}×{ROWS} characters or {PIXELS} pixels")
    print("View      Feedback  Median ms  95% ms  Before the next tick  Missed ticks")
    views = ["terminal", "page"] if CHROMIUM else ["terminal"]
    for view, (feedback, bits) in product(views, (("curve", 200), ("flash", 4))):
        with tempfile.TemporaryDirectory() as folder:
            late, missed = delays(Path(folder), view, feedback, bits)
        share = np.count_nonzero(late < 1 / PACE) / (len(late) + missed)
        median, high = 1000 * np.percentile(late, [50, 95])
        print(f"{view:8}  {feedback:8}  {median:9.0f}  {high:6.0f}  {share:20.1%}  {missed:12}")
        met &= share >= ON_TIME
    with tempfile.TemporaryDirectory() as folder:
        share = idle_share(Path(folder))
    print(f"One trial a second, headless: {share:.1%} of a core")
    return int(not (met and share < IDLE_SHARE))


if __name__ == "__main__":
    sys.exit(main())
