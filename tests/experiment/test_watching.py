"""`watch --plan` and `watch --blind`."""

import json
import time
from pathlib import Path

import pytest

import streammon
from streammon.recording.session import Session
from tests.experiment.test_events import event_plan, said

pytestmark = pytest.mark.usefixtures("no_patterns")


def test_watch_records_the_plan_first_and_the_result_is_confirmatory(cli, caplog):
    plan = event_plan((101, 201))
    cli("watch", "sim", "--plan", plan, "--trials", 300, "--record", "s", "--headless")
    with Session(Path("s")) as recorded:
        assert next(recorded.items())[1].kind == "plan"
    cli("watch", "sim", "--resume", "--trials", 400, "--record", "s", "--headless")
    assert "For the events: streammon analyze s" in caplog.text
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


@pytest.mark.parametrize("blind", [True, False])
def test_a_mark_is_stamped_at_its_key_and_is_confirmatory_only_when_blind(cli, attend, blind):
    pressed = []

    async def story(user):
        engine = user.app._engine

        async def after(trials):
            await user.waits_for(lambda: engine.names)
            goal = engine.progress("sim").trials + trials
            await user.waits_for(lambda: engine.progress("sim").trials >= goal)

        assert any("add --blind" in each.message for each in user.app._notifications) != blind
        for keys in (["o", "right"], "shut"):
            await after(12)
            await user.press("m")
            pressed.append((time.time(), engine.progress("sim").trials))
            await after(12)
            await user.press(*keys, "enter")
        await user.waits_for(lambda: len(engine.progress("sim").marks) == 2)
        assert engine.progress("sim").marks[1].trial <= pressed[1][1]
        await user.sees("✓ shut" if blind else "Overview")
        assert (engine.snapshot("sim") is None) == blind

    plan = event_plan(("open", "shut"), keys=f"pace = 50\ncontrols.blind = {str(blind).lower()}")
    attend(story, "sim", "--plan", plan, command="watch")
    with Session(Path("s")) as recorded:
        marks = [note for _, note in recorded.notes("mark")]
    assert [note.data["text"] for note in marks] == ["open", "shut"]
    assert all(note.time <= at for note, (at, _) in zip(marks, pressed, strict=True))
    found = cli("analyze", "s", "--json").json
    assert found["planned"][0]["confirmatory"] == blind
    start, end = (mark["trial"] for mark in found["cases"][0]["marks"])
    assert found["planned"][0]["result"]["trials"] == end - start
    assert ("made in sight of the results" in said(cli("analyze", "s"))) != blind
