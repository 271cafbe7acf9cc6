import hashlib
import re
from collections import Counter
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.experiment.order import ScheduledRun, draw_order, next_runs
from streammon.experiment.plan import Plan
from streammon.experiment.plan_file import read_plan
from streammon.experiment.primary_test import PatternFamily
from streammon.stats.null import Null
from streammon.stats.patterns import PatternSpec
from streammon_drivers.errors import InputError

MEAN = 'kind = "mean"\nalpha = 0.05\n'
FULL_OF_MISTAKES = """
title = "Wrong"
source = "trurng"
trails = 100
runs = 0
pace = "fast"
rest = 5
order = "random"
feedback = "curve"
flash = true
[conditions.HI]
aim = "sideways"
countdown = "3s"
[controls]
blind = true
[test]
kind = "difference"
alpha = 5
"""


def test_every_mistake_is_named_at_once_and_nothing_is_recorded(cli, tmp_path):
    (tmp_path / "plan.toml").write_text(FULL_OF_MISTAKES)
    said = cli("experiment", "plan.toml", "--rehearse", status=2).err
    for mistake in (
        "13 mistakes",
        "source: There is no driver called 'trurng'",
        "trails is not a key: perhaps trials.",
        "trials is missing",
        "runs must be at least 1, not 0.",
        "pace must be a number, not 'fast'.",
        "rest: '5' is not a duration",
        "order must be 'fixed', 'balanced' or 'choice', not 'random'.",
        "flash must be a section, headed [flash].",
        "conditions.HI.aim must be 'up', 'down' or 'none'",
        "conditions.HI.countdown is not a key: move it above the first [section].",
        "test.alpha must be at most 0.5, not 5.",
        "there is no [conditions.LO]",
        'needs feedback = "none"',
    ):
        assert mistake in said
    assert [path.name for path in tmp_path.iterdir()] == ["plan.toml"]


@pytest.mark.parametrize(
    ("keys", "mistake"),
    [
        ({"source": "gmc:/dev/null", "pace": 1}, "a counter keeps its own time"),
        ({"test": 'kind = "t-test"'}, "test.kind: choose"),
        ({"test": 'kind = "difference"\nlow = "HI"\nalpha = 0.05'}, "are the same"),
        ({"test": 'kind = "patterns"\nfamily = "inc"\nm = 5\nalpha = 0.05'}, "fewer runs"),
        ({"test": 'kind = "bunching"\nalpha = nan'}, "finite"),
        ({"test": 'kind = "bunching"\nalpha = 0.05\nscale = 0'}, "test.scale must be at least"),
        ({"test": 'kind = "bunching"\nalpha = 0.05\neffect = 1'}, "test.effect is not a key"),
        ({"test": f"{MEAN}effect = 0"}, "test.effect must be at least"),
        ({"test": f"{MEAN}smallest_effect = 0.1"}, "needs test.effect"),
        ({"test": 'kind = "mean"\nalpha = 1e-300\neffect = 1'}, "at least 1e-12"),
        ({"test": MEAN, "source": "gmc:/dev/null"}, "no known chance level"),
        ({"test": f'{MEAN}conditions = ["HI", "BL"]', "sections": "[conditions.BL]"}, "without an"),
    ],
)
def test_contradictions(plan, keys, mistake):
    with pytest.raises(InputError, match=mistake):
        read_plan(plan(**keys))


VALUES = ["0", "-1", "1.5", "inf", "true", '""', '"HI"', "[]", "[1]", '["HI"]', "{}", "{a = 1}"]
KEYS = [*Plan.model_fields, "test.kind", "test.high", "test.m", "test.conditions", "conditions.HI"]


@given(st.dictionaries(st.sampled_from(KEYS), st.sampled_from([*VALUES, '"difference"'])))
def test_any_jumble_is_refused_in_words(tmp_path, written):
    path = tmp_path / "jumble.toml"
    path.write_text("\n".join(f"{key} = {value}" for key, value in written.items()))
    with pytest.raises(InputError) as refusal:
        read_plan(path)
    assert "Input should" not in str(refusal.value)


def test_ready_plans_follow_the_papers_and_overwrite_nothing(cli, tmp_path):
    for name in ("ehm", "schmidt"):
        cli("experiment", name, "--write", name)
    ehm, schmidt = (read_plan(tmp_path / name) for name in ("ehm", "schmidt"))
    assert (list(ehm.plan.conditions), ehm.plan.trials) == (["HI", "LO", "BL"], 10_000)
    assert (schmidt.plan.trials, Null(schmidt.plan.trial_bits).event_probability) == (640, 1 / 16)
    assert "never overwritten" in cli("experiment", "ehm", "--write", "schmidt", status=2).err
    assert ehm.sha256 == hashlib.sha256((tmp_path / "ehm").read_bytes()).hexdigest()


def test_the_reference_has_every_key_and_its_plans_are_sound(tmp_path):
    docs = Path(__file__).parents[2] / "docs"
    reference = "".join((docs / f"{n}.md").read_text("utf-8") for n in ("plans", "participant"))
    schema = Plan.model_json_schema()
    for section in (schema, *schema["$defs"].values()):
        assert [key for key in section["properties"] if f"{key}`" not in reference] == []
    (example,) = re.findall(r"```toml\n(.*?)```", reference, re.DOTALL)
    (tmp_path / "example.toml").write_text(example)
    assert read_plan(tmp_path / "example.toml").plan.pace


def test_a_plan_can_name_every_family():
    assert get_args(PatternFamily) == tuple(PatternSpec().labels(Null()))


def test_a_balanced_order_has_each_condition_once_a_round_in_any_place(plan):
    balanced = read_plan(plan("[conditions.BL]", runs=600, order="balanced")).plan
    order = draw_order(balanced, np.random.default_rng(1))
    rounds = Counter(tuple(order[start : start + 3]) for start in range(0, 1800, 3))
    assert all(set(round) == {"HI", "LO", "BL"} for round in rounds)
    assert len(rounds) == 6 and min(rounds.values()) > 70


def test_a_choice_is_among_the_conditions_with_runs_left(plan):
    free = read_plan(plan("[controls]\nmatched_runs = true", runs=1, order="choice")).plan
    order, begun = ["HI", "LO"], [ScheduledRun(1, "LO"), ScheduledRun(2, "LO", matched=True)]
    assert next_runs(free, order, []) == [ScheduledRun(1, "HI"), ScheduledRun(1, "LO")]
    assert next_runs(free, order, begun[:1]) == begun[1:]
    assert next_runs(free, order, begun) == [ScheduledRun(3, "HI")]
