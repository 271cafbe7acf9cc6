"""Opens an experiment's page, and reads back what the experiment recorded."""

from dataclasses import dataclass, field

import pytest

from streammon.recording.session import Session
from streammon_drivers.readings import Data, Note, array_of
from testbed.browser import CHROMIUM

needs_browser = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
SPY = """
window.seen = {flashes: [], voices: 0, pitches: []};
const spy = (owner, name, note) => {
  const original = owner[name];
  owner[name] = function (...values) { note(...values); return original.apply(this, values); };
};
spy(Element.prototype, "animate", () => seen.flashes.push(performance.now()));
spy(OscillatorNode.prototype, "start", () => seen.voices++);
spy(AudioParam.prototype, "setTargetAtTime", (value) => value > 1 && seen.pitches.push(value));
"""


async def opened(context, user):
    page = await context.new_page()
    page.set_default_timeout(60_000)
    await page.add_init_script(SPY)
    await page.goto(user.app._server.link)
    return page


async def shows(page, *texts):
    for text in texts:
        await page.get_by_text(text).filter(visible=True).first.wait_for()


@dataclass
class Recorded:
    labels: dict
    values: list = field(default_factory=list)
    aborted: bool | None = None


def runs_in(path, source=None, outside=False):
    """A source's runs; the first source's unless told. Data `outside` a run must be expected."""
    session, runs = Session(path), []
    source = source or next(name for name in session.sources if name != "control")
    for _, item in session.items(source):
        match item:
            case Note("run-start", labels):
                runs.append(Recorded(labels))
            case Note("run-end", data):
                assert data["run"] == runs[-1].labels["run"]
                runs[-1].aborted = data["aborted"]
            case _ if isinstance(item, Data) and (runs or not outside):
                assert runs and runs[-1].aborted is None
                runs[-1].values += array_of(item).tolist()
    return runs


def outline(runs):
    return [(run.labels["condition"], len(run.values), run.aborted) for run in runs]
