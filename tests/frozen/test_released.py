"""A program that was written against a release keeps working."""

import tomllib
from pathlib import Path

import pytest

RELEASED = tomllib.loads(Path(__file__).with_name("released.toml").read_text("utf-8"))
SESSIONS = Path(__file__).parents[2] / "replay_data"


def paths_in(value, above=""):
    if isinstance(value, dict):
        for key, part in value.items():
            yield above + key
            yield from paths_in(part, f"{above}{key}.")
    elif isinstance(value, list):
        for part in value:
            yield from paths_in(part, above)


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items(), ids=RELEASED["flags"])
def test_no_flag_is_gone(cli, command, flags):
    assert set(flags.split()) <= set(cli(command, "--help").out.split())


@pytest.mark.parametrize(("run", "keys"), RELEASED["keys"].items(), ids=RELEASED["keys"])
def test_no_json_key_is_gone(cli, run, keys):
    command, session = run.split()
    fast = ["--speed", "max"] if command == "replay" else []
    printed = cli(command, SESSIONS / session, "--json", *fast)
    assert not set(keys.split()) - set(paths_in(printed.json))
