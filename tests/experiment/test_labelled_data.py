"""Segments from a table's labels and a manifest's rows, and a plan of runs on them."""

import math
from pathlib import Path

import numpy as np
import pytest

import streammon
from tests.experiment.test_events import SD, fair, said, session, table, z_of

pytestmark = pytest.mark.usefixtures("no_patterns")

MEAN = 'kind = "mean"\nalpha = 0.05'


def write(name, header, *rows):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows), ""]))
    return name


def long_table(data, header="Participant,Condition,value"):
    """`data`: the values of each participant and condition, whose rows take turns."""
    rows = [(*key, own[n]) for n in range(200) for key, own in data.items() if n < len(own)]
    return write("long.csv", header, *rows)


def labels(cases):
    return [(case.get("participant"), case.get("condition")) for case in cases]


def test_by_gives_a_case_for_each_label_and_counts_rows_without_one(cli):
    rows = [
        (n % 2 + 1, ("on", "OFF", "off ", "On")[n // 25], x) for n, x in enumerate(fair(0, 100))
    ]
    write("t.csv", "participant,lamp,x", *rows, (1, "", 100))
    found = cli("analyze", "t.csv", "--as", "trials", "--by", "participant,lamp", "--json").json
    assert labels(found["cases"]) == [("1", "on"), ("2", "on"), ("2", "OFF"), ("1", "OFF")]
    assert found["cases"][0]["sum"] == sum(x for who, at, x in rows if who == 1 and at[1] == "n")
    assert found["inputs"][0]["skipped"]["first"] == [
        {"line": 102, "cause": "no participant or lamp"}
    ]
    error = cli("analyze", "t.csv", "--as", "trials", "--by", "room", status=2).err
    assert "no column called 'room'" in error


def test_no_interval_of_labelled_pulses_spans_the_pulses_of_another_label(cli):
    times = np.random.default_rng(1).exponential(0.5, 1200).cumsum().round(6)
    write(
        "p.csv",
        "time_s,shield",
        *zip(times, np.tile(np.repeat(["on", "off"], 300), 2), strict=True),
    )
    found = cli("analyze", "p.csv", "--as", "pulses", "--by", "shield", "--json").json
    assert [case["counter"]["cpm"] for case in found["cases"]] == pytest.approx([120] * 2, rel=0.15)


def test_a_plan_takes_a_tables_labels_and_a_difference_within_each_participant(cli, plan):
    data = {("A", "HI"): fair(1, 200) + 5, ("A", "lo"): fair(2, 100) + 5, ("A", "BL"): fair(5, 50)}
    data |= {("B", "HI"): fair(3, 100), ("B", "LO"): fair(4, 200)}
    arguments = "analyze", long_table(data), "--as", "trials", "--plan", plan(sessions=2, trials=75)
    found = cli(*arguments, "--json").json["planned"][0]
    means = [own.mean() for own in data.values()]
    weight = 200 * 100 / 300
    z = weight * (means[0] - means[1] + means[3] - means[4]) / SD / math.sqrt(2 * weight)
    assert found["result"]["z"] == pytest.approx(z)
    assert (list(found["by_participant"]), found["sessions"]) == (["A", "B"], 2)
    assert found["departures"] == [
        "Left out of the test, with a condition that the plan does not have (BL): 1 case."
    ]
    printed = said(cli(*arguments))
    assert printed.startswith("Planned test (exploratory): HI − LO = ")
    assert "the plan was not recorded before the data" in printed


@pytest.mark.parametrize(
    ("kind", "draw"),
    [("counts", "poisson"), ("values", "normal"), ("zscores", "normal"), ("events", "hits")],
)
def test_a_difference_is_found_in_every_kind_of_data(cli, plan, kind, draw):
    rng = np.random.default_rng(2)
    values = (lambda mean: rng.binomial(1, mean / 3, 200)) if draw == "hits" else None
    values = values or (lambda mean: getattr(rng, draw)(mean, size=200))
    long_table({("A", "HI"): values(2), ("A", "LO"): values(1)})
    options = {"period": "1s"} if kind == "counts" else {}
    study = streammon.analyze("long.csv", kind, plan=plan(trials=100), **options)
    assert study.planned[0].result.z > 5


def test_a_plan_takes_files_that_a_manifest_labels(cli, plan):
    high, low = fair(6, 100), fair(7, 100)
    files = table(high, "h.csv")[0], table(low, "l.csv")[0]
    arguments = "analyze", *files, "--as", "trials", "--plan", plan()
    assert "they have no labels" in cli(*arguments, status=2).err
    write("m.csv", "file,condition", ("h.csv", "HI"), ("l.csv", "LO"))
    for test in ('kind = "difference"\nalpha = 0.05', MEAN):
        plan(test=test)
        found = cli(*arguments, "--manifest", "m.csv", "--json").json["planned"][0]
        assert found["result"]["z"] == pytest.approx(z_of(np.r_[high, 200 - low]))
        assert not found["departures"]


def test_a_session_that_recorded_the_given_plan_is_confirmatory(cli, plan):
    cli("experiment", plan(), "--source", "sim", "--headless", "--record", "s")
    printed = said(cli("analyze", "s", "--plan", "plan.toml"))
    assert "Planned test (confirmatory)" in printed and "recorded before the data." in printed
    given, recorded = cli("analyze", "s", "--plan", plan(test=MEAN), "--json").json["planned"]
    assert (given["confirmatory"], recorded["confirmatory"]) == (False, True)
    assert given["result"]["z"] == pytest.approx(recorded["result"]["z"])


def test_a_manifest_cuts_a_file_at_marks_times_and_trials(cli, caplog):
    trials = fair(8, 300, 1)
    session(trials, [(50, "lamp on"), (120, "lamp off")])
    rows = [("", "lamp on", "before"), ("lamp on", "lamp off", "on"), ("3min", 251, "after")]
    write("m.csv", "file,from,to,condition,notse", *(("day.sqlite", *row) for row in rows))
    printed = cli("analyze", "--manifest", "m.csv", "--json")
    found = [(case["condition"], case["sum"]) for case in printed.json["cases"]]
    parts = {"before": trials[:50], "on": trials[50:120], "after": trials[180:250]}
    assert found == [(name, part.sum()) for name, part in parts.items()]
    assert "these columns are not used: 'notse'" in caplog.text
    assert len(printed.json["inputs"]) == 1


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(1, 100), (50, 200)], "overlap"),
        ([("on", "2min"), (100, 200)], "overlap"),
        ([(100, 50)], "line 2: to trial 50 must come after from trial 100"),
        ([("of", 200)], "from: 'of' is no place in the data"),
        ([("1h", "2h")], "No data lie from 1h to 2h"),
        ([("", ""), (1, 50)], "give each of its rows a from and a to"),
    ],
)
def test_a_manifests_impossible_parts_are_an_error(cli, rows, message):
    session(fair(9, 300, 1), [(50, "on")])
    write("m.csv", "file,condition,from,to", *(("day.sqlite", n, *r) for n, r in enumerate(rows)))
    assert message in cli("analyze", "--manifest", "m.csv", status=2).err


def test_from_and_to_take_a_marks_text(cli):
    trials = fair(10, 200, 1)
    session(trials, [(50, "begin"), (120, "end")])
    stretch = "day.sqlite", "--from", "begin", "--to", "end", "--json"
    assert cli("analyze", *stretch).json["cases"][0]["sum"] == trials[50:120].sum()
    assert cli("replay", *stretch, "--speed", "max").json["trials"] == 70
    assert "have no marks" in cli("analyze", *table(trials), "--to", "end", status=2).err
