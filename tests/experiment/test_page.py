"""What a participant can read and do on the page, and what the record says of it."""

import json
import time
from itertools import pairwise

import pytest

from streammon.experiment.words import Words
from streammon_drivers.emulators import emulator_for
from testbed.browser import browser
from tests.experiment.rig import needs_browser, opened, outline, runs_in, shows

LONG = "\\n".join(f"Line {number}." for number in range(1, 121))
LAST_LINE_IN_SIGHT = """() => {
  const lines = [...text.querySelectorAll("p")].filter((p) => p.textContent).at(-1);
  return lines.getBoundingClientRect().bottom <= text.getBoundingClientRect().bottom;
}"""
HIDE = """(hidden) => {
  Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
  document.dispatchEvent(new Event("visibilitychange"));
}"""


def with_instructions(path):
    text = path.read_text("utf-8").replace('aim = "up"', 'aim = "up"\ninstructions = "Wish it up."')
    text = text.replace('aim = "down"', f'aim = "down"\ninstructions = "Down.\\n{LONG}"')
    path.write_text(f'instructions = "{LONG}"\n{text}', "utf-8")
    return path


async def press(page, *keys):
    for key in keys:
        await page.keyboard.press(key)


@needs_browser
def test_reading_choosing_aborting_and_stopping_while_the_device_is_gone(attend, plan, tmp_path):
    async def story(user):
        conductor = user.app._conductor
        async with browser(640, 360) as context:
            page = await opened(context, user)
            for texts in (["Line 120."], ["Choose the next run", "Wish it up.", "Down."]):
                await shows(page, *texts)
                for button in await page.get_by_role("button").all():
                    box = await button.bounding_box()
                    assert 0 < box["y"] < box["y"] + box["height"] < 360
                assert not await page.evaluate(LAST_LINE_IN_SIGHT)
                await press(page, "ArrowDown")
                assert await page.evaluate("text.scrollTop") > 0
                await press(page, "PageDown", "End")
                assert await page.evaluate(LAST_LINE_IN_SIGHT)
                await press(page, "Space")

            device.unplug()
            await shows(page, "Waiting for the device")
            await press(page, "q", "2")  # one Q does nothing, so the run begins
            await user.waits_for(lambda: conductor.scene.phase == "run")
            await shows(page, "abort this run")
            await press(page, "Escape", "Escape")
            await shows(page, "Run 2 of 4")
            device.replug()
            await page.get_by_text("Waiting for the device").wait_for(state="detached")
            await press(page, "q", "q")
            await shows(page, "The session has stopped")

    with emulator_for("truerng", seed=1) as device:
        path = with_instructions(plan(order="choice", pace=10))
        attend(story, path, "--source", device.spec, "--display")
    assert outline(runs_in(tmp_path / "s")) == [("LO", 0, True)]


@needs_browser
def test_a_blind_pulse_counter_ticks_on_no_view(attend, plan, caplog):
    async def story(user):
        conductor, frames = user.app._conductor, []
        async with browser(320, 240) as context:
            context.on("page", lambda page: page.on("websocket", listen))

            def listen(socket):
                socket.on("framereceived", lambda text: frames.append((time.monotonic(), text)))

            page = await opened(context, user)
            for prompt in ("go on", "start"):
                await page.get_by_role("button", name=prompt).click()
            await user.waits_for(lambda: conductor._target.made > 20)
            frames.clear()
            screen, text = await user.sees("not counted here"), await page.inner_text("body")
            await user.waits_for(lambda: len(frames) > 2)
            assert len({frame for _, frame in frames}) == 1
            assert sum(b - a for (a, _), (b, _) in pairwise(frames)) > 0.5
            assert not json.loads(frames[0][1]).keys() & {"trials", "events"}
            assert await page.inner_text("body") == text and "50,000" not in text
            assert not await page.locator("progress").is_visible()
            assert user.screen == screen and "0 trials" in screen
            await press(page, "Escape", "Escape")
            await shows(page, "Run 2 of 4")
            await user.sees(f"{conductor._target.made:,} trials")

    source = "sim,as=pulses,rate=100,speed=1"
    path = plan("[controls]\nblind = true", trials=50_000, source=source)
    attend(story, path, "--display")
    assert "its length still tells the rate" in caplog.text


@needs_browser
def test_a_hidden_page_is_a_departure(attend, cli, plan, no_patterns):
    async def story(user):
        conductor = user.app._conductor

        async def some_trials():
            before = conductor.scene.trials
            await user.waits_for(lambda: conductor.scene.trials > before + 10)

        async with browser(320, 240) as context:
            page = await opened(context, user)
            for prompt in ("go on", "start"):
                await page.get_by_role("button", name=prompt).click()
            await some_trials()
            await page.evaluate(HIDE, True)
            await user.sees("page is hidden")
            await some_trials()
            await page.evaluate(HIDE, False)
            await user.waits_for(lambda: user.app._server._was_shown)
            await some_trials()
            await press(page, "Escape", "Escape")
            await shows(page, "Run 2 of 4")

    attend(story, plan(feedback="curve", pace=50, trials=50_000), "--rehearse", "--display")
    found = cli("analyze", "s", "--json").json
    ((first, last),) = found["cases"][0]["run"]["unseen"]
    assert 10 < first < last - 9 < found["cases"][0]["trials"] - 19
    assert any(f"trials {first} to {last}" in text for text in found["planned"][0]["departures"])


def test_in_the_terminal_text_scrolls_and_a_countdown_can_be_aborted(
    attend, plan, tmp_path, monkeypatch
):
    monkeypatch.setattr("streammon.tui.session_app.CONFIRM_SECONDS", 60)  # a busy pilot is slow

    async def story(user):
        for first in ("Line 1.", "Wish it up."):
            assert "Line 120." not in await user.sees(first)
            await user.press("end")
            await user.sees("Line 120.")
            await user.press("space")
        await user.press("q", "1")
        await user.sees("abort this run")
        await user.press("escape", "escape")
        await user.sees("Run 2 of 4")

    path = with_instructions(plan(order="choice"))
    path.write_text(path.read_text("utf-8").replace('countdown = "0"', 'countdown = "1h"'), "utf-8")
    attend(story, path, "--rehearse")
    assert outline(runs_in(tmp_path / "s")) == [("HI", 0, True)]


@pytest.mark.parametrize(("language", "warns"), [("de", True), ("en-GB", False)])
def test_a_plan_in_another_language_names_the_words_left_in_english(
    cli, plan, caplog, language, warns
):
    words = "\n".join(f'{name} = "x"' for name in Words.model_fields.keys() - {"rest", "no_data"})
    cli("experiment", plan(f"[words]\n{words}", language=language, runs=1), "--rehearse")
    assert ("leaves these in English: rest, no_data." in caplog.text) == warns


@pytest.mark.parametrize(("feedback", "unseen"), [("curve", [[1, 30]]), ("none", None)])
def test_feedback_without_any_screen_is_a_departure(
    cli, plan, tmp_path, no_patterns, feedback, unseen
):
    path = plan("[controls]\nmatched_runs = true", feedback=feedback, trials=30, runs=1)
    cli("experiment", path, "--rehearse", "--record", "s")
    found = cli("analyze", "s", "--json").json
    assert [case["run"].get("unseen") for case in found["cases"]] == [unseen, None] * 2
    if not unseen:
        assert found["planned"][0]["departures"] == []
        return
    text = " ".join(cli("analyze", "s", "--csv", "t.csv", "--report", "r.html").out.split())
    assert "feedback of 60 of 60 trials" in text and "run 3 (trials 1 to 30)" in text
    assert (tmp_path / "t.csv").read_text("utf-8").count("departure,unseen trials,30,1,30,") == 2
    assert (tmp_path / "r.html").read_text("utf-8").count("feedback that nobody could see") == 3
