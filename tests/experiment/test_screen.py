"""The real command, with a participant at its keys."""

import re
import time
from itertools import pairwise

import numpy as np
import pytest

from streammon.app.options import RunOptions
from streammon.experiment.curve import visible_curve
from streammon.experiment.plan_file import read_plan
from streammon.tui.participant import ParticipantApp, flash
from streammon.tui.status import interruption
from streammon_drivers.emulators import emulator_for
from tests.experiment.rig import outline, runs_in

BRAILLE = re.compile("[\u2801-\u28ff]")


def hurried(cli, name, tmp_path):
    """A ready plan with its runs as they are, but at the device's own speed and without rests."""
    cli("experiment", "ready.toml", "--write", name)
    text = re.sub(r"(?m)^(pace|rest) =.*", "", (tmp_path / "ready.toml").read_text("utf-8"))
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
    assert "confirmatory" in (tmp_path / "report.html").read_text("utf-8")


def test_choosing_watching_aborting_and_quitting(attend, cli, plan, tmp_path, monkeypatch):
    monkeypatch.setattr("streammon.tui.session_app.CONFIRM_SECONDS", 60)  # a busy pilot is slow

    async def story(user):
        await user.sees("[b]A[/b] \\x1b[31m", "REHEARSAL")
        await user.press("space")
        await user.sees("1   HI ▲", "2   LO ▼")
        await user.press("space", "7", "2")
        await user.waits_for(lambda: BRAILLE.search(user.screen))
        await user.press("q", "q")
        assert not re.search(r"\bz\b|\bp\b|[Mm]ean", await user.sees("LO ▼", "of 5,000"))
        await user.press("escape", "escape")
        await user.sees("Control run", "Space  start")
        await user.press("space")
        await user.sees("nothing to watch", "of 5,000")
        await user.waits_for(lambda: user.app._conductor.scene.trials > 5)
        assert not BRAILLE.search(user.screen)
        await user.press("escape", "escape")
        await user.sees("1   HI ▲", "2   LO ▼")
        await user.press("q", "q")

    path = plan(
        "[controls]\nmatched_runs = true", order="choice", feedback="curve", pace=20, trials=5000
    )
    path.write_text('instructions = "[b]A[/b] \\u001b[31m"' + path.read_text("utf-8"))
    attend(story, path, "--rehearse")
    runs = runs_in(tmp_path / "s")
    assert [(run.labels["condition"], run.aborted) for run in runs] == [("LO", True)] * 2
    report = " ".join(cli("analyze", "s").out.split())
    assert report.startswith("REHEARSAL") and "Aborted: 1 of 1 run." in report


def test_a_run_can_be_aborted_while_the_device_is_away(attend, plan, tmp_path):
    async def story(user):
        await user.press("space")
        for number in (1, 2):
            await user.sees(f"Run {number} of 4", "Space  start")
            if number == 2:
                device.replug()
            await user.press("space")
            await user.waits_for(lambda: user.app._conductor.scene.trials > 2)
            device.unplug()
            view = user.app._conductor.view
            await user.waits_for(lambda view=view: interruption(view.progress("truerng")))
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


def test_the_curve_fills_the_screen_from_the_first_trials_and_scrolls(attend, plan):
    async def story(user):
        await user.press("space")
        await user.sees("Space  start")
        await user.press("space")
        await user.waits_for(lambda: user.app._conductor.scene.trials >= 10)
        await user.waits_for(
            lambda: len(drawn := columns_drawn(user.screen)) > 70 and min(drawn) < 3
        )
        assert user.app._conductor.scene.trials < 1000

    def columns_drawn(screen):
        return {found.start() for line in screen.splitlines() for found in BRAILLE.finditer(line)}

    path = plan(feedback="curve", pace=10, trials=10_000)
    attend(story, path, "--rehearse")
    deviation = np.random.default_rng(1).normal(size=10_001).cumsum()
    for last, first in ((10, 0), (200, 0), (201, 1), (10_000, 9800)):
        curve = visible_curve(deviation[: last + 1], read_plan(path).plan)
        assert curve.x_range == (first, last) and curve.deviation[-1] == deviation[last]
        shown, (low, high) = deviation[first : last + 1], curve.y_range
        assert low < shown.min() and shown.max() < high and np.ptp(shown) > (high - low) / 4


def test_a_terminal_refuses_a_tone(cli, plan, monkeypatch):
    monkeypatch.setattr(RunOptions, "has_screen", True)
    assert "add --display" in cli("experiment", plan(sound="tone"), "--rehearse", status=2).err
