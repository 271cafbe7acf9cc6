"""The real command, with a participant at its keys."""

import asyncio
import re
import time
from itertools import pairwise

import pytest

from streammon.app.runner import Runner
from streammon.tui.participant import ParticipantApp, flash
from streammon_drivers.emulators import emulator_for
from tests.experiment.rig import outline, runs_in
from tests.tui.conftest import User

BRAILLE = re.compile("[\u2801-\u28ff]")


@pytest.fixture
def attend(cli, monkeypatch):
    """`attend(story, *arguments)`: the command's screen is played by `async story(user)`."""

    def run(story, *arguments):
        async def play(app):
            async with app.run_test(size=(80, 24)) as pilot:
                await story(User(pilot))

        monkeypatch.setattr(Runner, "has_screen", True)
        monkeypatch.setattr(
            Runner, "show", lambda self, app, _: asyncio.run(play(app)) or self.engine.stop()
        )
        return cli("experiment", *arguments, "--record", "s")

    return run


def hurried(cli, name, tmp_path):
    """A ready plan with its runs as they are, but at the device's own speed and without rests."""
    cli("experiment", "ready.toml", "--write", name)
    text = re.sub(r"(?m)^(pace|rest) =.*", "", (tmp_path / "ready.toml").read_text())
    (tmp_path / "ready.toml").write_text(text.replace('"3s"', '"0"'))
    return "ready.toml"


@pytest.mark.parametrize(
    ("name", "title", "runs", "trials", "test"),
    [
        ("ehm", "High, low and baseline", 3, 10_000, "HI − LO = "),
        ("schmidt", "The 16-sided die", 10, 640, "bunching over 10 runs"),
    ],
)
def test_each_ready_plan_from_instructions_to_report(
    attend, cli, tmp_path, name, title, runs, trials, test
):
    async def story(user):
        screen = await user.sees(title, "Sit comfortably", "Plan ")
        assert "REHEARSAL" not in screen
        await user.press("space")
        for number in range(1, runs + 1):
            await user.sees(f"Run {number} of {runs}", "Space  start")
            await user.press("space")
        await user.sees("Thank you")
        await user.press("space")

    with emulator_for("truerng", seed=1, speed=10) as device:
        attend(story, hurried(cli, name, tmp_path), "--source", device.spec, "--participant", "P1")
    assert [run[1:] for run in outline(runs_in(tmp_path / "s"))] == [(trials, False)] * runs
    report = cli("analyze", "s", "--report", "report.html").out
    assert report.startswith(f"Planned test (confirmatory): {test}")
    assert "REHEARSAL" not in report and "exploratory" in report
    assert "confirmatory" in (tmp_path / "report.html").read_text()


def test_choosing_watching_aborting_and_quitting(attend, cli, plan, tmp_path):
    async def story(user):
        await user.sees("[b]A[/b] \\x1b[31m", "REHEARSAL")
        await user.press("space")
        await user.sees("1   HI ▲", "2   LO ▼")
        await user.press("space", "7", "2")
        await user.waits_for(lambda: BRAILLE.search(user.screen))
        await user.press("q")
        assert not re.search(r"\bz\b|\bp\b|[Mm]ean", await user.sees("LO ▼", "of 5,000"))
        await user.press("escape", "escape")
        await user.sees("Control run", "Space  start")
        await user.press("space")
        await user.sees("nothing to watch", "of 5,000")
        await user.waits_for(lambda: user.app._conductor.scene.trials > 5)
        assert not BRAILLE.search(user.screen)
        await user.press("escape", "escape")
        await user.sees("1   HI ▲", "2   LO ▼")
        await user.press("q")

    path = plan(
        "[controls]\nmatched_runs = true", order="choice", feedback="curve", pace=20, trials=5000
    )
    path.write_text('instructions = "[b]A[/b] \\u001b[31m"' + path.read_text())
    attend(story, path, "--rehearse")
    runs = runs_in(tmp_path / "s")
    assert [(run.labels["condition"], run.aborted) for run in runs] == [("LO", True)] * 2
    report = " ".join(cli("analyze", "s").out.split())
    assert report.startswith("REHEARSAL") and "Aborted: 1 of 1 run." in report


def test_a_run_can_be_aborted_while_the_device_is_away(attend, plan, tmp_path, monkeypatch):
    monkeypatch.setattr("streammon.experiment.conductor.SILENCE_SECONDS", 0.2)

    async def story(user):
        await user.press("space")
        for number in (1, 2):
            await user.sees(f"Run {number} of 4", "Space  start")
            if number == 2:
                device.replug()
            await user.press("space")
            await user.waits_for(lambda: user.app._conductor.scene.trials > 2)
            device.unplug()
            await asyncio.sleep(0.5)
            await user.press("escape", "escape")

    with emulator_for("truerng", seed=1) as device:
        attend(story, plan(pace=10, trials=5000), "--source", device.spec)
    assert [run[::2] for run in outline(runs_in(tmp_path / "s"))] == [("HI", True), ("LO", True)]


def test_a_busy_counter_flashes_at_most_three_times_a_second(attend, plan, monkeypatch):
    lit, clicks, switch = [], [], flash.FlashView._switch

    def spy(self, on):
        lit.extend([time.monotonic()] * on)
        switch(self, on)

    async def story(user):
        await user.press("space")
        await user.sees("Space  start")
        await user.press("space")
        await user.waits_for(lambda: len(lit) > 4)

    monkeypatch.setattr(flash.FlashView, "_switch", spy)
    monkeypatch.setattr(ParticipantApp, "bell", lambda self: clicks.append(1))
    source = "sim,as=pulses,rate=50,speed=1"
    attend(story, plan("[flash]\nclick = true", feedback="flash", trials=50_000, source=source))
    assert min(later - earlier for earlier, later in pairwise(lit)) > 0.3
    assert len(clicks) >= len(lit)


def test_low_contrast_is_no_flash_by_wcag():
    def luminance(colour):
        linear = [
            c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in colour.normalized
        ]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]

    assert luminance(flash.LIGHTS["low"]) - luminance(flash.BACKGROUND) < 0.1
