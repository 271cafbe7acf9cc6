"""`compare`, a study's conditions, covariates, and files that are aligned by their times."""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import streammon

START = 1_741_000_000


def table(name, **columns):
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("\n".join([",".join(columns), *rows, ""]), "utf-8")


def minutes(name, counts, start=START):
    table(name, time=start + 60 * np.arange(len(counts)), counts=counts)


def one_line(printed):
    return " ".join(printed.out.split())


@pytest.fixture
def rng(cli):
    return np.random.default_rng(1)


@pytest.fixture
def weak_sample(rng):
    minutes("sample.csv", rng.multinomial(240, [1 / 10] * 10))
    minutes("background.csv", rng.multinomial(1200, [1 / 60] * 60))
    return "compare", "sample.csv", "background.csv", "--as", "counts"


def test_the_check_values_come_out_in_every_form(cli, weak_sample):
    found = cli(*weak_sample, "--json", "--csv", "net.csv", "--report", "net.html").json
    net, ratio = found["differences"]["cpm"], found["differences"]["ratio"]
    assert (net["value"], ratio["value"]) == pytest.approx((4, 1.2))
    assert found["p"] == net["p"] == pytest.approx(0.0125, abs=5e-5)
    limits = found["decision_threshold"], found["detection_limit"]
    assert limits == pytest.approx((2.513, 5.296), abs=5e-4)
    assert found["answer"].startswith("No difference is shown")
    assert "4.0 CPM, and could be from 0.8 to 7.2 CPM" in found["answer"]
    assert found["answer"] in one_line(cli(*weak_sample))
    assert found["answer"] in Path("net.html").read_text("utf-8")
    rows = csv.DictReader(Path("net.csv").read_text("utf-8").splitlines())
    assert [float(r["value"]) for r in rows if r["test"] == "difference"] == pytest.approx([4, 1.2])
    same = streammon.compare("sample.csv", "background.csv", "counts")
    assert (same.p, same.rows()[0]["p"]) == (found["p"], found["p"])
    assert "ISO 11929" in same._repr_html_()


def test_it_says_how_long_to_count(cli, weak_sample):
    assert "count the sample for 41.9 min" in one_line(cli(*weak_sample))
    printed = one_line(cli(*weak_sample, "--excess", "0.01uSv/h", "--tube-factor", 100))
    assert "excess of 1.00 CPM" in printed
    assert "only a longer background count can help" in printed
    assert "0.008 to 0.072 µSv/h" in printed


def test_a_small_excess_is_doubted_unless_the_two_were_counted_in_turn(cli, rng):
    for turn in range(4):
        side, rate = ("sample", 1050) if turn % 2 else ("background", 1000)
        minutes(f"{side}/{turn}.csv", rng.poisson(rate, 60), START + 3600 * turn)
    once = cli("compare", "sample/1.csv", "background/0.csv", "--as", "counts", "--json").json
    assert "background alone changes that much" in once["answer"].split(". ")[0]
    in_turn = cli("compare", "sample", "background", "--as", "counts", "--json").json
    assert (in_turn["verdict"], in_turn["a"]["minutes"]) == ("they differ", 120)
    assert "background alone" not in in_turn["answer"]


def test_two_columns_are_compared_by_name(cli, rng):
    table("t.csv", old=rng.binomial(200, 0.485, 900), new=rng.binomial(200, 0.5, 900))
    refused = cli("compare", "t.csv", "t.csv", "--as", "trials", "--column", "all", status=2)
    assert "as in t.csv:old" in refused.err
    found = cli("compare", "t.csv:old", "t.csv:new", "--as", "trials", "--json").json
    assert list(found["differences"]) == ["bias", "variance", "correlation"]
    assert found["answer"].startswith(
        "t.csv:old differs from t.csv:new: its proportion of ones is lower by 0.01"
    )


def test_two_faulty_generators_are_alike_but_not_healthy():
    assert streammon.compare([100] * 50, [100] * 50, "trials").answer.endswith(
        "Both deviate from chance on their own."
    )


def test_unlike_kinds_are_refused_and_a_sessions_sources_can_be_chosen(cli):
    sources = "sim,seed=1,name=a", "sim,seed=2,name=b", "sim,seed=3,as=counts,name=tube"
    cli("watch", *sources, "--trials", 300, "--record", "s.sqlite", "--json")
    assert "cannot be compared" in cli("compare", "s.sqlite:a", "s.sqlite:tube", status=2).err
    assert "no source or label c" in cli("compare", "s.sqlite:a", "s.sqlite:c", status=2).err
    assert "could still differ by up to" in one_line(cli("compare", "s.sqlite:a", "s.sqlite:b"))


def test_conditions_that_differ_decide_the_verdict_and_lead_the_answer(cli, rng):
    table("hi.csv", value=rng.normal(10.75, 1, 200))
    table("lo.csv", value=rng.normal(10, 1, 200))
    table("m.csv", file=["hi.csv", "lo.csv"], condition=["HI", "LO"])
    study = cli(
        "analyze", "--manifest", "m.csv", "--as", "values", "--json", "--report", "r.html"
    ).json
    assert study["verdict"] == "deviates from chance"
    assert study["answer"].startswith("HI differs from LO: its mean is higher by 0.")
    assert study["tests"]["difference between HI and LO"] == study["comparisons"][0]["p"] < 1e-9
    assert "The conditions, compared" in Path("r.html").read_text("utf-8")


def test_participants_own_levels_hide_no_difference_between_conditions(cli, rng):
    condition, levels = np.tile(["HI", "LO"], 200), rng.normal(0, 5, 4).repeat(100)
    value = rng.normal(levels + 0.75 * (condition == "HI"))
    table("t.csv", participant=np.repeat(list("abcd"), 100), condition=condition, value=value)
    study = cli(
        "analyze", "t.csv", "--as", "values", "--by", "participant,condition", "--json"
    ).json
    mean = study["comparisons"][0]["differences"]["mean"]
    assert mean["value"] == pytest.approx(value[::2].mean() - value[1::2].mean())
    assert np.ptp(mean["interval"]) == pytest.approx(2 * 1.96 * 0.1, rel=0.15)
    pooled = cli("compare", "t.csv:HI", "t.csv:LO", "--as", "values", "--by", "condition", "--json")
    assert pooled.json["differences"]["mean"]["value"] == pytest.approx(mean["value"])


def test_unlabelled_counters_show_their_rates_and_how_to_compare_them(cli, rng):
    minutes("sample.csv", rng.poisson(200, 60))
    minutes("background.csv", rng.poisson(20, 60))
    study = cli("analyze", "sample.csv", "background.csv", "--as", "counts", "--json").json
    assert "rates were not compared with each other: use streammon compare" in study["answer"]
    assert f"{study['cases'][0]['counter']['cpm']:.0f} CPM" in study["answer"]


WARMTH = np.round(20 + 3 * np.sin(np.arange(600) / 15), 2)


def slope_of(cli, *arguments):
    return cli("analyze", *arguments, "--json").json["cases"][0]["covariates"]["temp"]


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize(("kind", "unit"), [("counts", 1), ("trials", 200), ("values", 1)])
def test_a_column_is_joined_row_by_row(cli, rng, kind, unit, timed):
    values, temp = rng.poisson(4 * WARMTH + 20).astype(object), WARMTH.astype(object)
    values[[0, 50]], temp[[100, 101, 102]] = "", ""
    clock = {"time": START + 60 * np.arange(600)} if timed else {}
    table("t.csv", **clock, value=values, temp=temp)
    period = ["--period", "1min"] if kind == "counts" else []
    reading = "t.csv", "--as", kind, "--column", "value", "--covariate", "temp", *period
    for first, stretch in (0, []), (201, ["--from", 200]):
        rows = np.setdiff1d(np.arange(first, 600), [0, 50, 100, 101, 102])
        order = rows if timed else rows - (rows > 50)
        design = np.column_stack([np.ones(len(rows)), WARMTH[rows], order])
        expected = np.linalg.lstsq(design, values[rows].astype(float))[0][1] / unit
        found = slope_of(cli, *reading, *stretch)
        assert (found["slope"], found["missing"]) == (pytest.approx(expected), 0 if first else 3)


def test_a_log_is_joined_by_time_but_not_across_a_gap(cli, rng):
    minutes("night.csv", rng.poisson(2 * WARMTH))
    logged = np.r_[0:300:5, 400:600:5]
    zone = "+02:00"
    stamps = [datetime(1970, 1, 1, 2) + timedelta(seconds=START + 60 * int(m)) for m in logged]
    table("room.csv", time=[stamp.isoformat() + zone for stamp in stamps], temp=WARMTH[logged])
    reading = "night.csv", "--as", "counts", "--covariate", "room.csv:temp"
    study = cli("analyze", *reading, "--json", "--report", "r.html", "--csv", "r.csv").json
    found = study["cases"][0]["covariates"]["temp"]
    assert found["interval"][0] < 2 < found["interval"][1]
    assert (found["missing"], study["verdict"]) == (104 + 4, "deviates from chance")
    assert study["answer"].startswith("The rate follows temp")
    assert "Covariate: temp" in Path("r.html").read_text("utf-8")
    assert "slope against temp" in Path("r.csv").read_text("utf-8")


def test_a_ramp_stays_out_of_the_verdict(cli, rng):
    table("t.csv", rng=rng.binomial(200, 0.5, 600), temp=np.arange(600) / 50)
    study = cli("analyze", "t.csv", "--as", "trials", "--covariate", "temp", "--json").json
    assert "cannot be told from drift" in study["answer"]
    assert not [name for name in study["cases"][0]["tests"] if "temp" in name]


@pytest.mark.parametrize(
    ("covariate", "said"),
    [
        ("humidity", "no column called 'humidity'"),
        ("lost.csv:temp", "There is no file lost.csv"),
        ("untimed.csv:temp", "no dates and times"),
        ("later.csv:temp", "temp is known for none of the data"),
    ],
)
def test_a_covariate_that_cannot_be_joined_is_refused(cli, rng, covariate, said):
    minutes("night.csv", rng.poisson(20, 50))
    table("untimed.csv", temp=WARMTH)
    table("later.csv", time=START + 10**6 + np.arange(600), temp=WARMTH)
    assert (
        said
        in cli("analyze", "night.csv", "--as", "counts", "--covariate", covariate, status=2).err
    )


def devices(matrix, starts):
    for number, (column, start) in enumerate(zip(matrix.T, starts, strict=True)):
        table(f"d/{number}.csv", time=START + start + np.arange(len(column)), value=column)
    return "analyze", "d", "--as", "trials", "--json"


def test_separate_files_that_overlap_are_aligned(cli, rng):
    matrix = rng.binomial(150, 0.5, (300, 3)) + rng.binomial(50, 0.5, (300, 1))
    study = cli(*devices(matrix, [0, 0, 0]), "--report", "r.html").json
    assert study["network"]["chi2"] == streammon.network_variance(matrix).chi2
    assert "most clearly in the network variance" in study["answer"]
    assert "3 files, aligned by their times" in Path("r.html").read_text("utf-8")
    assert cli(*devices(matrix, [0, 100, 200])).json["network"]["df"] == 500
    assert "network" not in cli(*devices(matrix, [0, 299, 598])).json


def test_two_logs_of_one_device_that_overlap_are_no_network(cli, rng):
    trials = rng.binomial(200, 0.5, 400)
    assert "network" not in cli(*devices(np.c_[trials[:300], trials[100:]], [0, 100])).json
