"""`watch --plan` and `watch --blind`."""

import json
from pathlib import Path

import pytest

import streammon
from streammon.recording.session import Session
from tests.experiment.test_events import event_plan, said

pytestmark = pytest.mark.usefixtures("no_patterns")


def test_watch_records_the_plan_first_and_the_result_is_confirmatory(cli):
    plan = event_plan((101, 201))
    cli("watch", "sim", "--plan", plan, "--trials", 300, "--record", "s", "--headless")
    with Session(Path("s")) as recorded:
        assert next(recorded.items())[1].kind == "plan"
    cli("watch", "sim", "--resume", "--trials", 400, "--record", "s", "--headless")
    for given in (), ("--plan", plan):
        (found,) = cli("analyze", "s", *given, "--json").json["planned"]
        assert (found["confirmatory"], found["result"]["trials"]) == (True, 100)
    other = event_plan((1, 50), name="other.toml")
    both = cli("analyze", "s", "--plan", other, "--json").json["planned"]
    assert [each["confirmatory"] for each in both] == [False, True]
    error = cli("watch", "sim", "--plan", other, "--resume", "--record", "s", status=2).err
    assert "was not recorded under this plan" in error


def test_a_recorded_plan_that_does_not_fit_leaves_the_other_results(cli):
    cli("watch", "sim", "--plan", event_plan(("a", "b")), "--trials", 100, "--record", "s")
    printed = cli("analyze", "s", status=2)
    assert "have no marks" in printed.err
    assert "cannot be tested" in said(printed) and "chance (overall" in said(printed)


def test_each_sort_of_plan_names_its_own_command(cli, plan):
    assert "streammon experiment" in cli("watch", "sim", "--plan", plan(), status=2).err
    assert "watch --plan" in cli("experiment", event_plan((1, 50)), status=2).err


def test_a_blind_watch_shows_results_only_at_its_end_and_stays_blind_when_resumed(cli):
    for options in ("--blind",), ("--resume",):
        printed = cli(
            "watch", "sim", "--pace", 20, "--for", "1s", "--json", "--record", "s", *options
        )
        *before, last = map(json.loads, printed.out.splitlines())
        assert before and all(line["blind"] and "mean" not in line for line in before)
        assert last["final"] and "mean" in last


def test_python_watches_under_a_plan(cli):
    plan = event_plan((11, 61), keys="trial_bits = 100")
    snapshots = list(streammon.watch("sim", plan=plan, blind=True, trials=100, record="s"))
    assert [(each.trials, each.null.bits) for each in snapshots] == [(100, 100)]
    assert streammon.analyze("s").planned[0].confirmatory
    assert (
        "leave out --trial-bits"
        in cli("watch", "sim", "--plan", plan, "--trial-bits", 8, status=2).err
    )
