import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streammon
from streammon.core.notation import estimate
from streammon.methods.moments import mean_shift
from streammon.report.text.brief import brief_text
from streammon.report.text.detail import detailed_text
from streammon.report.text.layout import WIDTH
from streammon.report.tidy import study_csv


def test_the_effect_size_of_cases_is_that_of_their_trials_together():
    rng = np.random.default_rng(1)
    parts = [rng.binomial(200, 0.51, count) for count in (15, 60)]
    shift = mean_shift([streammon.analyze(part, "trials").cases[0] for part in parts])
    value, margin = (np.concatenate(parts).mean() - 100) / 50**0.5, 1.959964 / 75**0.5
    assert (shift.value, *shift.interval) == pytest.approx((value, value - margin, value + margin))


def test_published_p_stand_apart_from_the_calibrated_ones(single):
    calibrated, published = detailed_text(single).split("As published")
    assert "binomial" not in calibrated
    assert "binomial" in published
    assert "not calibrated" in published


def test_the_text_fits_its_width_and_keeps_each_p_on_one_line(study):
    lines = detailed_text(study).splitlines()
    assert max(map(len, lines)) <= WIDTH
    assert not any(line.endswith((" =", " <")) or "\0" in line for line in lines)


def test_a_test_without_a_p_says_why():
    study = streammon.analyze(np.ones((2, 9)), "sweeps")
    assert "No p for homogeneity: it needs 3 sweeps, and there are 2." in brief_text(study)


def test_the_tidy_table_holds_every_p_of_the_overall_one(study):
    rows = list(csv.DictReader(io.StringIO(study_csv(study))))
    for case in study.cases:
        own = [row for row in rows if row["case"] == case.name and row["as_published"] == "0"]
        assert set(case.tests.values()) <= {float(row["p"]) for row in own if row["p"]}


def test_the_default_text_is_brief_and_has_no_published_p(single, study):
    for each in single, study:
        text = brief_text(each)
        assert len(text.splitlines()) <= 30
        assert " ".join(text.split()).startswith(each.answer)
        assert "published" not in text and "Kendall" not in text
    assert "P2HI.txt" in brief_text(study)


def test_a_case_with_many_alarms_is_brief_too_and_counts_what_it_leaves_out():
    rng = np.random.default_rng(1)
    trials = rng.binomial(200, np.tile(np.repeat([0.5, 0.6], [30_000, 100]), 15))
    text = brief_text(streammon.analyze(trials, "trials"))
    assert len(text.splitlines()) <= 30
    assert "Alarm at trial 30," in text and "more." in text


@pytest.mark.parametrize(
    ("probabilities", "said"),
    [
        ([0.5015] * 4, "the proportion of ones is 0.501"),
        ([0.5, 0.5, 0.46, 0.5], "fallen to about 0.461, from 0.5, since about trial 4,99"),
        ([0.5, 0.5, 0.46, 0.5], "of its size, since about trial 7,4"),
    ],
)
def test_the_answer_gives_the_direction_the_size_and_the_time(probabilities, said):
    trials = np.random.default_rng(3).binomial(200, np.repeat(probabilities, 2496))
    assert said in streammon.analyze(trials, "trials").answer


@given(st.floats(1e-9, 1e3), st.floats(1e-6, 1e6), st.sampled_from([0.0, 0.5, 100.0]))
def test_rounding_never_makes_an_interval_touch_what_chance_gives(distance, width, expected):
    low = expected + distance
    shown = estimate(low, (low, low + width), expected).split("(")[1].split(" to ")[0]
    assert float(shown.replace(",", "")) > expected


def test_conditions_that_cancel_are_not_passed_over_in_silence(cli, tmp_path):
    rng = np.random.default_rng(1)
    rows = [
        f"{c},{rng.binomial(200, p)}"
        for _ in range(1000)
        for c, p in (("HI", 0.505), ("LO", 0.495))
    ]
    (tmp_path / "t.csv").write_text("\n".join(["Condition,value", *rows]), encoding="utf-8")
    said = " ".join(cli("analyze", "t.csv", "--as", "trials").out.split())
    assert "not compared. To compare them, add --by Condition." in said
    compared = cli("analyze", "t.csv", "--as", "trials", "--by", "Condition", "--json").json
    assert compared["verdict"] == "deviates from chance"


def test_a_live_run_ends_with_its_fault_first_and_never_with_no_alarm(cli):
    ringing = "sim,as=pulses,rate=5,after_pulses=0.05,echo=50us,seed=1"
    printed = cli("watch", ringing, "--trials", 5000, "--no-record").out
    assert printed.splitlines()[1].startswith("  Ringing")
    assert "No alarm" not in printed
