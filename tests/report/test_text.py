import csv
import io

import numpy as np
import pytest

import streammon
from streammon.methods.moments import mean_shift
from streammon.report.text import WIDTH, study_text
from streammon.report.tidy import study_csv


def test_the_effect_size_of_cases_is_that_of_their_trials_together():
    rng = np.random.default_rng(1)
    parts = [rng.binomial(200, 0.51, count) for count in (15, 60)]
    shift = mean_shift([streammon.analyze(part, "trials").cases[0] for part in parts])
    value, margin = (np.concatenate(parts).mean() - 100) / 50**0.5, 1.959964 / 75**0.5
    assert (shift.value, *shift.interval) == pytest.approx((value, value - margin, value + margin))


def test_published_p_stand_apart_from_the_calibrated_ones(single):
    calibrated, published = study_text(single).split("As published")
    assert "binomial" not in calibrated
    assert "binomial" in published
    assert "not calibrated" in published


def test_the_text_fits_its_width_and_keeps_each_p_on_one_line(study):
    lines = study_text(study, detail=True).splitlines()
    assert max(map(len, lines)) <= WIDTH
    assert not any(line.endswith((" =", " <")) or "\0" in line for line in lines)


def test_a_test_without_a_p_says_why():
    study = streammon.analyze(np.ones((2, 9)), "sweeps")
    assert "No p for homogeneity: it needs 3 sweeps, and there are 2." in study_text(study)


def test_the_tidy_table_holds_every_p_of_the_overall_one(study):
    rows = list(csv.DictReader(io.StringIO(study_csv(study))))
    for case in study.cases:
        own = [row for row in rows if row["case"] == case.name and row["as_published"] == "0"]
        assert set(case.tests.values()) <= {float(row["p"]) for row in own if row["p"]}
