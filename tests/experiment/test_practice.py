"""Practice runs, a run in progress, and the time that a session has left."""

import json

import numpy as np
import pytest

from streammon.experiment.order import ScheduledRun
from streammon.experiment.plan_file import read_plan
from streammon.experiment.scene import Scene, progress_of
from tests.experiment.rig import outline, runs_in
from tests.mosquitto import wait_for

PRACTICE = "[practice]\ntrials = 100"


def results(study):
    """All of a study that its data decide."""
    about_the_file = "name", "file", "remarks", "start", "end"
    cases = [{k: v for k, v in case.items() if k not in about_the_file} for case in study["cases"]]
    for case in cases:
        del case["run"]["details"]["first_tick"]
    return cases, study["groups"], study["planned"][0]["result"], study["verdict"]


def test_practice_is_recorded_and_changes_no_result(cli, plan, tmp_path):
    fair = np.random.default_rng(1).bytes(25 * 400)
    studies, live = [], []
    for name, sections, data in (("a", "", fair), ("b", PRACTICE, b"\xff" * 25 * 200 + fair)):
        (tmp_path / "bits").write_bytes(data)
        path = plan(sections, trials=100, source="file:bits")
        live.append(cli("experiment", path, "--record", name, "--seed", 1, "--json").json)
        studies.append(cli("analyze", name, "--json").json)
    runs = runs_in(tmp_path / "b")
    assert [run.labels["practice"] for run in runs] == [True] * 2 + [False] * 4
    assert [run.labels["run"] for run in runs] == [1, 2, 1, 2, 3, 4]
    assert runs[0].values == [200] * 100
    assert results(studies[0]) == results(studies[1])
    assert "200 trials of practice" in " ".join(studies[1]["cases"][0]["remarks"])
    live.append(cli("replay", "b", "--speed", "max", "--json").json)
    assert len({(each["trials"], each["sum"], each["alarm_count"]) for each in live}) == 1


def test_a_session_that_stops_in_practice_has_no_result_and_resumes(cli, plan, tmp_path):
    command = "experiment", plan(PRACTICE, source="sim,seed=1"), "--resume", "--record", "s"
    cli(*command, "--trials", 70)
    assert "only practice" in cli("analyze", "s", status=2).err
    cli(*command)
    assert outline(runs_in(tmp_path / "s"))[:3] == [
        ("HI", 70, True),
        ("LO", 100, False),
        ("HI", 50, False),
    ]
    assert cli("analyze", "s", "--json").json["planned"][0]["aborted_runs"] == 0


def test_a_run_in_progress_is_not_called_aborted(cli, launch, plan, tmp_path):
    process = launch(
        "experiment", plan(pace=20, trials=9000), "--rehearse", "--record", "s", "--json"
    )
    next(line for line in map(json.loads, process.stdout) if line["trials"])
    wait_for(lambda: any(run.values for run in runs_in(tmp_path / "s")))
    report = cli("analyze", "s").out
    assert "in progress" in report and "aborted" not in report.lower().replace("0 aborted", "")
    process.kill()
    process.wait()
    assert cli("analyze", "s", "--json").json["cases"][0]["run"]["aborted"]


@pytest.mark.parametrize(
    ("scene", "begun", "trials", "rests"),
    [
        (Scene("welcome"), 0, 400, 5),
        (Scene("run", (ScheduledRun(2, "LO", practice=True),), trials=30), 1, 270, 4),
        (Scene("ready", (ScheduledRun(4, "LO"),)), 5, 50, 0),
        (Scene("run", (ScheduledRun(4, "LO"),), trials=40), 6, 10, 0),
    ],
)
def test_the_time_left(plan, scene, begun, trials, rests):
    progress = progress_of(scene, read_plan(plan(PRACTICE, rest="7s")).plan, begun, rate=5)
    assert progress.seconds_left == pytest.approx(trials / 5 + 7 * rests)
    assert progress.done == pytest.approx(1 - trials / 400)


def test_mistakes_in_the_participant_s_part_of_a_plan_are_named(cli, plan):
    sections = '[words]\nrun = "{lauf}"\nrests = "x"\nrehearsal = ""\n[controls]\nblind = true'
    said = cli("experiment", plan(sections, sound="click", language="Deutsch"), status=2).err
    for advice in ("use {run} or {runs}", "perhaps rest", 'sound = "none"', '"de"', "rehearsal"):
        assert advice in " ".join(said.split())
