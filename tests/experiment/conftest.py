import asyncio
from dataclasses import replace

import pytest

from streammon.app.runner import Runner
from tests.mosquitto import mosquitto  # noqa: F401
from tests.tui.conftest import User

PLAN = """
title = "A test"
countdown = "0"
{keys}
[conditions.HI]
aim = "up"
[conditions.LO]
aim = "down"
{sections}
[test]
{test}
"""


@pytest.fixture
def plan(tmp_path):
    """`plan(trials=50, sections="[controls]…")`: writes plan.toml with HI and LO."""

    def write(sections="", test='kind = "difference"\nalpha = 0.05', **keys):
        keys = {"runs": 2, "trials": 50, "order": "fixed"} | keys
        lines = "\n".join(f"{key} = {value!r}" for key, value in keys.items())
        path = tmp_path / "plan.toml"
        path.write_text(PLAN.format(keys=lines, sections=sections, test=test), encoding="utf-8")
        return path

    return write


@pytest.fixture
def attend(cli, monkeypatch):
    """`attend(story, *arguments)`: the command's screen is played by `async story(user)`."""

    def run(story, *arguments, command="experiment"):
        async def play(app):
            async with app.run_test(size=(80, 24)) as pilot:
                await story(User(pilot))

        monkeypatch.setattr(Runner, "has_screen", True)
        monkeypatch.setattr(
            Runner, "show", lambda self, app, _: asyncio.run(play(app)) or self.engine.stop()
        )
        return cli(command, *arguments, "--record", "s")

    return run


@pytest.fixture
def no_patterns(monkeypatch):
    """Skip the pattern tests, whose simulation for each short length takes seconds."""
    monkeypatch.setattr(
        "streammon.batch.study.with_pattern_tests",
        lambda cases, *_: [replace(case, patterns=None) for case in cases],
    )
