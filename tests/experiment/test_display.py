"""`experiment --display`: the page in a real browser, its server, and the experimenter's screen."""

import json
import re
from itertools import pairwise

import aiohttp
import numpy as np
import pytest

from streammon.experiment.words import PLACEHOLDER, Words
from streammon.recording.session import Session
from streammon.tui.participant.flash import LIGHTS
from testbed.browser import browser
from tests.experiment.rig import needs_browser, opened, outline, runs_in, shows
from tests.waiting import spy_on

CURVE_COLUMNS = """() => {
  const {width, height} = curve, {data} = curve.getContext("2d").getImageData(0, 0, width, height);
  const columns = new Set();
  for (let i = 0; i < data.length; i += 4)
    if (data[i + 1] - data[i] > 30) columns.add((i / 4) % width);
  return columns.size / width;
}"""


def in_greek():
    """A `[words]` section without a Latin letter, but for its placeholders."""
    lines = ["[words]"]
    for number, (name, field) in enumerate(Words.model_fields.items()):
        placeholders = [found[0] for found in PLACEHOLDER.finditer(field.default)]
        lines.append(f'{name} = "λέξη{number}\u00a0{"/".join(placeholders)}"')
    return "\n".join(lines)


def word(name):
    return re.compile(rf"λέξη{list(Words.model_fields).index(name)}\b")


@needs_browser
def test_a_whole_rehearsed_session_through_the_page(attend, cli, plan, tmp_path):
    async def story(user):
        scene = lambda: user.app._conductor.scene  # noqa: E731
        await user.sees("Not connected", user.app._server.link, "REHEARSAL", "10 min")
        async with browser(640, 360) as context:
            requests, errors = [], []
            context.on("request", lambda request: requests.append(request.url))
            context.on("weberror", lambda error: errors.append(error.error))
            page = await opened(context, user)

            async def at(*texts):
                await shows(page, *texts)
                text = await page.inner_text("body")
                assert not re.search(
                    "[A-Za-z]", re.sub(r"<b>|HI|LO|Q|A test|[0-9a-f]{64}", "", text)
                )

            await at("A test", "<b>", word("rehearsal"), word("size"))
            await user.sees("● Connected")
            await page.get_by_role("button").click()
            for condition in ("HI ▲", "LO ▼"):
                await at(condition, word("practice_text"), word("start"))
                await page.keyboard.press("Space")
                await page.get_by_role("timer").wait_for()
            await at(word("choose"))
            await page.keyboard.press("2")
            await user.waits_for(lambda: scene().trials > 10)
            await at("LO ▼", word("abort"), "/6000")
            await page.wait_for_function(f"() => ({CURVE_COLUMNS})() > 0.8")
            await page.keyboard.press("q")
            assert 220 < min(await page.evaluate("seen.pitches")) < 880

            await page.close()
            await user.sees("Not connected", "Running · Run 1 of 2: LO")
            before = scene().trials
            await user.waits_for(lambda: scene().trials > before + 5)
            page = await opened(context, user)
            await page.wait_for_function(f"() => ({CURVE_COLUMNS})() > 0.8")
            assert await page.evaluate("progress.value") > before + 5
            for _ in range(2):
                await page.keyboard.press("Escape")
            await at("HI ▲", word("start"))
            await page.keyboard.press("Enter")
            await at(word("abort"))
            await user.press("escape", "escape")
            await at(word("finished_text"))
            await user.sees("Finished", "100%")
        assert not errors and all(url.startswith(user.app._server.link) for url in requests)

    keys = {"order": "choice", "feedback": "curve", "sound": "tone", "language": "el", "runs": 1}
    path = plan(f"[practice]\ntrials = 5\n{in_greek()}", pace=20, trials=6000, **keys)
    text = path.read_text(encoding="utf-8").replace('countdown = "0"', 'countdown = "1s"')
    path.write_text(f'instructions = "<b>"{text}', encoding="utf-8")
    attend(story, path, "--rehearse", "--display")
    runs = runs_in(tmp_path / "s")
    assert outline(runs)[:2] == [("HI", 5, False), ("LO", 5, False)]
    assert [run[::2] for run in outline(runs)[2:]] == [("LO", True), ("HI", True)]
    connected = [note.data["connected"] for _, note in Session(tmp_path / "s").notes("display")]
    assert connected == [False, True, False, True]
    assert "Nobody could see the feedback of" in " ".join(cli("analyze", "s").out.split())


@needs_browser
def test_the_page_keeps_the_limits_of_a_flash_and_clicks(attend, plan):
    async def story(user):
        async with browser(320, 240) as context:
            page = await opened(context, user)
            for prompt in ("go on", "start"):
                await page.get_by_role("button", name=prompt).click()
            await page.wait_for_function("() => seen.flashes.length > 4")
            seen = await page.evaluate("seen")
            light = await page.evaluate("getComputedStyle(light).getPropertyValue('--light')")
        assert min(later - earlier for earlier, later in pairwise(seen["flashes"])) > 330
        assert seen["voices"] >= len(seen["flashes"])
        assert light.upper() == LIGHTS["low"].hex

    source = "sim,as=pulses,rate=50,speed=1"
    attend(story, plan(feedback="flash", sound="click", trials=50_000, source=source), "--display")


def test_only_the_link_opens_the_page_and_only_from_its_own_origin(attend, plan, tmp_path):
    links = []

    async def story(user):
        link = user.app._server.link
        origin, token, _ = link.rsplit("/", 2)
        links.append(token)
        assert origin.startswith("http://127.0.0.1:")
        async with aiohttp.ClientSession() as client:

            async def status(url, **headers):
                async with client.get(url, headers=headers) as response:
                    return response.status

            assert await status(link) == await status(link[:-1], Origin=origin) == 200
            assert await status(f"{link}server.py") == 404
            for path in ("", "page.js", "socket", f"{token[:-1]}/", f"{token}x/socket", "ü/"):
                assert await status(f"{origin}/{path}") == 403
            for headers in (
                {"Origin": "http://127.0.0.1:1"},
                {"Origin": "null"},
                {"Host": "elsewhere.invalid"},
                {"Sec-Fetch-Site": "cross-site"},
            ):
                assert await status(link, **headers) == 403
                with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                    await client.ws_connect(f"{link}socket", headers=headers)
        await user.sees("Not connected")

    attend(story, plan(), "--rehearse", "--display")
    assert links[0].encode() not in (tmp_path / "s").read_bytes()


def test_a_blind_session_tells_neither_the_page_nor_the_experimenter(attend, plan):
    async def story(user):
        async with aiohttp.ClientSession() as client:
            page = await client.ws_connect(f"{user.app._server.link}socket")

            async def until(wanted):
                while not wanted(state := await page.receive_json()):
                    pass
                return state

            junk = "", "proceed 9", "proceed ²", "proceed -1", "mark x", "abort"
            with spy_on(user.app._server, "_obey") as obey:
                for text in junk:
                    await page.send_str(text)
                await page.send_bytes(b"proceed")
                await page.send_str("the last")
                await user.waits_for(lambda: obey.call_count == len(junk) + 2)
            conductor = user.app._conductor
            with conductor._runs.changed:
                assert (conductor.scene.phase, conductor._answer) == ("welcome", None)
            for phase in ("welcome", "ready"):
                await until(lambda state, phase=phase: state["phase"] == phase)
                await page.send_str("proceed")
            state = await until(lambda state: state.get("trials", 0) > 70)
            assert not state.keys() & {"curve", "pitch"} and state["events"] == 0
            await user.waits_for(lambda: conductor.engine.summary("sim").alarm_count)
            with spy_on(user.app, "_draw") as draw:  # the first may show what came before
                await user.waits_for(lambda: draw.call_count > 2)
            assert "ALARM" not in await user.sees("BLIND", "hidden until the end")
            assert "alarm " not in user.screen
            await page.send_str("abort")
            await until(lambda state: state["phase"] == "ready")
            await page.send_str("stop")
            await until(lambda state: state["phase"] == "stopped")

    keys = {"source": "sim,seed=1,bias=0.7", "pace": 100, "trials": 100_000}
    attend(story, plan("[controls]\nblind = true", **keys), "--display")


async def test_headless_it_waits_for_no_key_and_the_page_gets_the_recorded_curve(
    launch, plan, tmp_path
):
    path = plan(feedback="curve", pace=25, runs=1)
    process = launch("experiment", path, "--rehearse", "--display", "--record", "s")
    link = next(line for line in process.stderr if "http://" in line).split()[-1]
    async with aiohttp.ClientSession() as client:
        states = [json.loads(m.data) async for m in await client.ws_connect(f"{link}socket")]
    assert process.wait() == 0 and states[-1]["phase"] == "finished"
    curve = [state["curve"] for state in states if "curve" in state][-1]
    deviation = np.cumsum([0, *np.subtract(runs_in(tmp_path / "s")[-1].values, 100)]) / 50**0.5
    assert len(curve["x"]) > 10 and np.allclose(curve["y"], deviation[curve["x"]], atol=1e-3)
