"""The first sentence, on gross faults and on what only looks like one."""

import csv

import numpy as np
import pytest

from streammon import analyze
from streammon.report.caveats import caveats
from streammon.report.tidy import study_csv

DEVIATES, CONSISTENT = "deviates from chance", "consistent with chance"


def fair(count, seed=1, p=0.5):
    return np.random.default_rng(seed).binomial(200, p, count)


def folder_of(path, series):
    for i, values in enumerate(series):
        np.save(path / f"{i:02}.npy", values)
    return path


def markov_trials(count, flip=0.25):
    bits = np.cumsum(np.random.default_rng(1).random(200 * count) < flip) % 2
    return bits.reshape(-1, 200).sum(axis=1)


def test_the_number_of_events_counts_where_their_probability_is_known():
    flags = (np.random.default_rng(1).random(5000) < 0.25).astype(int)
    assert "most clearly in the number of events test" in analyze(flags, "events", p=1 / 16).answer
    assert analyze(flags, "events", p=0.25).answer.endswith(" tests).")
    assert analyze(flags, "events").answer.endswith("but the number of events was not tested.")


def test_two_wild_trials_among_many_decide_by_the_anytime_p():
    trials = fair(100_000)
    trials[[4000, 50_000]] = 200, 0
    assert "most clearly in the anytime test" in analyze(trials, "trials").answer


def with_brief_bias():
    trials = fair(20_000)
    trials[9000:9052] += 6
    return trials


def test_an_alarm_decides_where_no_p_does():
    study = analyze(with_brief_bias(), "trials")
    assert study.p > 0.01 and study.verdict == study.cases[0].verdict == DEVIATES
    assert study.answer.startswith(
        "The data deviate from chance, since they raise an alarm at trial 9,"
    )
    rows = {
        row["test"]: row["remark"]
        for row in csv.DictReader(study_csv(study).splitlines())
        if row["scope"] == "study"
    }
    assert rows == {"overall": DEVIATES, "answer": study.answer}


def test_one_alarm_among_many_cases_is_explained_and_several_decide(tmp_path):
    series = [with_brief_bias(), *(fair(20_000, seed) for seed in range(2, 7))]
    study = analyze(folder_of(tmp_path, series), "trials")
    assert study.verdict == CONSISTENT
    assert study.answer.endswith(
        "1 of the 6 cases raised an alarm, as so many cases can by chance (p = 0.059)."
    )
    series[1] = np.append(fair(1024, 9), series[0][1024:])
    assert "since they raise an alarm" in analyze(folder_of(tmp_path, series), "trials").answer


@pytest.mark.parametrize(
    ("test", "series"),
    [
        ("pooled mean", lambda seed: fair(1000, seed, 0.5012)),
        (
            "pooled variance",
            lambda seed: (
                100
                + np.round(
                    (fair(1000, seed) - 100) * 0.97
                    + np.random.default_rng(seed).uniform(-0.5, 0.5, 1000)
                ).astype(int)
            ),
        ),
    ],
)
def test_a_small_effect_in_every_case_decides_when_pooled(tmp_path, test, series):
    study = analyze(folder_of(tmp_path, map(series, range(30))), "trials")
    assert min(case.p for case in study.cases) * 30 > 0.01
    assert f"most clearly in the {test}" in study.answer


def test_devices_that_move_together_decide_by_their_network_variance(tmp_path):
    file = tmp_path / "devices.csv"
    same = np.repeat(fair(600)[:, np.newaxis], 4, axis=1)
    np.savetxt(file, same, "%d", ",", header="a,b,c,d", comments="")
    study = analyze(file, "trials", column="all")
    assert len(study.cases) == 4 and study.answer.endswith("most clearly in the network variance.")


@pytest.mark.parametrize("value", [0, 100, 137])
@pytest.mark.parametrize("null", [{}, {"steady": True}, {"p": 0.6}])
def test_a_constant_stream_never_passes(value, null):
    assert "the output is stuck" in analyze(np.full(500, value), "trials", **null).answer
    assert analyze(np.full(3, value), "trials", **null).verdict != CONSISTENT


@pytest.mark.parametrize("kind", ["events", "counts", "values"])
def test_nor_does_a_constant_series_of_another_kind(kind):
    assert analyze(np.zeros(20, int), kind, p=1 / 16).verdict != CONSISTENT


@pytest.mark.parametrize("stuck", [slice(0, 600), slice(1200, 1240)])
def test_a_stuck_stretch_raises_an_alarm_under_a_steady_null(stuck):
    trials = fair(2000, p=0.45)
    trials[stuck] = 90
    (case,) = analyze(trials, "trials", steady=True).cases
    assert [a.onset for a in case.alarms if a.channel == "stuck"] == [stuck.start + 1]


def test_a_dead_generator_fails_calibration_under_a_steady_null(cli):
    source = "sim,as=trials,stuck=0,seed=1"
    done = cli("calibrate", source, "--null", "steady", "--trials", "2000", "--no-record", status=1)
    assert "stuck" in done.out


def test_a_steady_bias_keeps_its_interval_and_is_said_to_be_untested():
    study = analyze(fair(2000, p=0.45), "trials", steady=True)
    assert study.answer.endswith("but a steady bias was not tested.")
    for case in study.cases[0], analyze(fair(2000, p=0.45), "trials").cases[0]:
        assert case.bias.reason is None and 0.44 < case.bias.interval[0] < 0.45


@pytest.mark.parametrize("steady", [False, True])
def test_dependent_bits_get_no_interval_for_their_bias(steady):
    (case,) = analyze(markov_trials(2000), "trials", steady=steady).cases
    assert case.verdict == DEVIATES and case.bias.interval == (0, 1) and case.bias.reason


def test_the_report_says_why_a_calibration_passes_what_the_overall_p_does_not(cli, tmp_path):
    cli("calibrate", "sim,bias=0.5075,seed=1", "--trials", "400", "--record", "one.sqlite")
    study = analyze(tmp_path / "one.sqlite")
    assert study.verdict == DEVIATES
    assert any(line.startswith("A calibration would pass this session") for line in caveats(study))
    assert "A calibration would pass this session" in (tmp_path / "one.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("kind", "values", "style"),
    [
        ("trials", fair(2000), "%d"),
        ("counts", np.random.default_rng(1).poisson(0.3, 900), "%d"),
        ("values", np.random.default_rng(1).normal(size=900), "%.3f"),
    ],
)
def test_a_series_saved_in_two_formats_counts_once(tmp_path, kind, values, style):
    np.save(tmp_path / "a.npy", values)
    np.savetxt(tmp_path / "b.csv", values, style)
    np.save(tmp_path / "c.npy", values[::-1])
    study = analyze(tmp_path, kind)
    assert [case.name for case in study.cases] == ["a.npy", "c.npy"]
    assert "Data that were saved twice count once: b.csv is the same as a.npy." in caveats(study)


def test_a_session_is_kept_and_its_export_is_the_copy(cli, tmp_path):
    cli("watch", "sim,seed=1", "--trials", "400", "--record", "b.sqlite")
    cli("export", "b.sqlite", "a.csv")
    study = analyze(tmp_path)
    assert [case.name for case in study.cases] == ["b.sqlite"] and study.inputs[0].duplicates


def test_a_partial_copy_is_tested_but_not_pooled(tmp_path):
    trials = fair(2000)
    study = analyze(folder_of(tmp_path, [trials[:1500], trials]), "trials")
    assert [case.overlaps for case in study.cases] == ["01.npy", None]
    assert study.groups["all"].mean.z == study.cases[1].mean.z


def test_short_series_that_agree_by_chance_are_no_copies(tmp_path):
    np.save(tmp_path / "a.npy", [0] * 11 + [1])
    np.savetxt(tmp_path / "b.txt", [0] * 11 + [1], "%d")
    assert len(analyze(tmp_path, "events").cases) == 2
