import pytest

from tests.mosquitto import mosquitto  # noqa: F401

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
        path.write_text(PLAN.format(keys=lines, sections=sections, test=test))
        return path

    return write
