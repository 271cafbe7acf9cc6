"""`power --plan`, against closed forms and against studies that go through the real analysis."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import streammon
from streammon.stats.bunching.tallies import SlotTally
from streammon_drivers.simulation import Faults, TrialModel
from testbed import studies


def test_a_fixed_plan_has_the_closed_form_and_its_duration(cli):
    cli("experiment", "ehm.toml", "--write", "ehm")
    found = cli("power", "--plan", "ehm.toml", "--size", 0.01, "--json").json
    root = np.sqrt(16 * 5000)
    assert found["power"] == approx(stats.norm.sf(stats.norm.isf(0.05) - 0.01 * root))
    assert found["smallest_detectable"] == approx((1.6449 + 0.8416) / root, rel=2e-3)
    assert found["session"]["seconds"] == 3000 + 3 * 3 + 2 * 60 == found["study_seconds"] / 16
    assert "A session takes 52.1 min, and the study 14 h in 16 sessions." in found["answer"]


def test_practice_and_matched_runs_take_time_and_add_no_power(cli, plan):
    alone = cli("power", "--plan", plan(pace=5), "--json").json
    more = plan("[practice]\ntrials = 10\n[controls]\nmatched_runs = true", pace=5, rest="1s")
    found = cli("power", "--plan", more, "--json").json
    assert (alone["study_seconds"], found["study_seconds"]) == (40, 80 + 4 + 9)
    assert found["smallest_detectable"] == alone["smallest_detectable"]


@pytest.mark.parametrize(("kind", "tails"), [("difference", 2), ("mean", 1)])
def test_stopping_studies_end_as_the_real_analysis_ends_them(cli, plan, kind, tails):
    test = {"kind": kind, "tails": tails, "alpha": 0.05, "effect": 0.04, "smallest_effect": 0.05}
    lines = "\n".join(f"{key} = {value!r}" for key, value in test.items())
    sessions = 12 if kind == "difference" else 3
    path = plan(test=lines, runs=1, trials=1000, sessions=sessions)
    found = cli("power", "--plan", path, "--json").json
    assert found["study_seconds"] is None and "the source's rate" in found["answer"]
    rng = np.random.default_rng(1)
    for point in (p for p in found["points"] if p["effect"] in (0, 0.04)):
        ends = [studies.stopping(rng, test, point["effect"], sessions) for _ in range(150)]
        for key, name in (("power", "effect"), ("ruled_out", "none as large")):
            hits = sum(end.conclusion in (name, "both") for end in ends)
            assert stats.binomtest(hits, 150, point[key]).pvalue > 0.002
        assert np.mean([end.trials / 2000 for end in ends]) == approx(point["mean_sessions"], 0.12)


def test_the_smallest_bunching_is_seen_as_often_as_promised(cli, monkeypatch):
    monkeypatch.setattr("streammon.experiment.power.curves.MOST_BUNCHING_RUNS", 400)
    cli("experiment", "schmidt.toml", "--write", "schmidt")
    size = cli("power", "--plan", "schmidt.toml", "--json").json["smallest_detectable"]
    events = TrialModel(np.random.default_rng(1), 4, Faults(bunching=size)).take(1_280_000) == 4

    def bunching(run):
        (tally := SlotTally(640 / max(1, run.sum()), None)).add(run)
        return tally.result()

    p = [streammon.combine_bunching(map(bunching, runs)).p for runs in events.reshape(-1, 10, 640)]
    assert np.mean(np.array(p) <= 0.05) == approx(0.8, abs=0.09)


def test_the_smallest_shift_of_pattern_scores_is_seen_as_often_as_promised(cli, plan):
    path = plan(test='kind = "patterns"\nfamily = "inc"\nm = 3\nalpha = 0.05', sessions=4)
    found = cli("power", "--plan", path, "--json").json
    z = np.random.default_rng(1).normal(found["smallest_detectable"], 1, (500, 16))
    hits = [streammon.combine(p).C[2] <= 0.05 for p in stats.norm.sf(z)]
    assert np.mean(hits) == approx(0.8, abs=0.05)
    assert found["points"][0]["power"] == approx(0.05, abs=0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either an effect"),
        (["bias", "--plan", "plan.toml"], "either an effect"),
        (["--plan", "plan.toml", "--alpha", 0.01], "--alpha does not apply to a plan"),
        (["--plan", "plan.toml", "--size", "nan"], "--size lies from 0 to 10"),
        (["--plan", "plan.toml"], "too few trials"),
        (["--plan", "absent.toml"], "absent.toml"),
    ],
)
def test_bad_requests(cli, plan, arguments, message):
    plan(trial_bits=1 if "few" in message else 200)
    assert message in cli("power", *arguments, status=2).err
