"""`--from` and `--to` give what the same data would, cut by hand."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import streammon
from streammon.core.alarms import Alarm
from streammon.core.notes import Mark, RunEnd, RunStart, to_note
from streammon.recording.writer import SessionWriter
from streammon_drivers.readings import ALL_SOURCES, Source, Trials

BEGIN = datetime(2025, 3, 4, 9)
COUNTS = np.random.default_rng(1).poisson(20, 300)
UNIX = BEGIN.replace(tzinfo=UTC).timestamp()


def write_counts(path, rows=slice(None), zone=""):
    lines = [f"{BEGIN + timedelta(minutes=i)}{zone},{count}" for i, count in enumerate(COUNTS)]
    path.write_text("\n".join(["time,counts", *lines[rows]]), encoding="utf-8")


def case_of(cli, *arguments):
    (case,) = cli("analyze", *arguments, "--json").json["cases"]
    return {key: value for key, value in case.items() if key not in ("name", "file", "source")}


@pytest.mark.parametrize(
    ("zone", "start", "end"),
    [
        ("", "2025-03-04 10:30", "2025-03-04T12:20:00"),
        ("", "90min", "3h20m"),
        ("", "91", "201"),
        ("+02:00", "2025-03-04 10:30", "2025-03-04 10:20Z"),
    ],
)
def test_a_stretch_of_a_stamped_file_by_time_duration_or_trial(cli, tmp_path, zone, start, end):
    write_counts(tmp_path / "all.csv", zone=zone)
    write_counts(tmp_path / "cut.csv", slice(90, 200), zone)
    options = "--as", "counts", "--from", start, "--to", end
    case = case_of(cli, "all.csv", *options)
    assert case == case_of(cli, "cut.csv", "--as", "counts")
    assert case["counter"]["pulses"] == COUNTS[90:200].sum()
    offset = 7200 * bool(zone)
    assert (case["start"], case["end"]) == (UNIX + 90 * 60 - offset, UNIX + 199 * 60 - offset)
    played = cli("replay", "all.csv", *options, "--speed", "max", "--json").json
    assert [played[key] for key in ("trials", "sum", "start")] == [110, case["sum"], case["start"]]


def test_the_output_says_when_and_that_it_is_exploratory(cli, tmp_path, caplog):
    write_counts(tmp_path / "a.csv", zone="+02:00")
    options = "a.csv", "--as", "counts", "--from", "90min"
    said = " ".join(cli("analyze", *options, "--report", "r.html").out.split())
    assert "2025-03-04 10:30:00 to 13:59:00 (UTC+02:00)" in said
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "time (UTC+02:00)" in page and ">11:00<" in page
    cli("replay", *options, "--speed", "max")
    assert all("after looking is exploratory" in text for text in (said, page, caplog.text))
    result = streammon.analyze(tmp_path / "a.csv", kind="counts", start=timedelta(hours=1), end=101)
    assert result.cases[0].trials == 40


def test_data_without_a_clock(cli, tmp_path):
    rng = np.random.default_rng(2)
    bits = rng.integers(0, 2, 8000, np.uint8)
    np.packbits(bits).tofile(tmp_path / "bits.bin")
    case = case_of(cli, "bits.bin", "--trial-bits", 7, "--from", 4, "--to", "1,001")
    assert (case["trials"], case["sum"], case.get("start")) == (997, bits[21:7000].sum(), None)
    times = np.cumsum(rng.exponential(0.5, 2000))
    np.savetxt(tmp_path / "pulses.txt", times, "%.6f")
    pulses = "pulses.txt", "--as", "pulses", "--unit", "s"
    counter = case_of(cli, *pulses, "--from", 11, "--to", 511)["counter"]
    assert counter["pulses"] == 500 and np.isclose(counter["seconds"], times[510] - times[10])
    within = np.count_nonzero((times >= times[0] + 60) & (times < times[0] + 300))
    assert case_of(cli, *pulses, "--from", "1min", "--to", "5min")["trials"] == within - 1
    np.savetxt(tmp_path / "counts.txt", COUNTS, "%d")
    counts = "counts.txt", "--as", "counts", "--period", "1min"
    assert case_of(cli, *counts, "--from", "90min")["counter"]["pulses"] == COUNTS[90:].sum()
    assert case_of(cli, "pulses.txt", "--as", "values", "--to", 201)["length"] == 200
    for arguments, advice in (
        (("bits.bin", "--from", "1min"), "give a trial"),
        ((*counts, "--to", "2025-03-04"), "give a duration"),
        (("pulses.txt", "--as", "values", "--to", "1h"), "as numbers"),
    ):
        assert advice in cli("analyze", *arguments, status=2).err


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (("--from", "yesterday"), "such as 90min"),
        (("--from", "2h", "--to", "1h"), "must come after"),
        (("--from", "2026-01-01"), "from 2025-03-04 09:00:00 to 13:59:00"),
        (("--to", "2025-03-04"), "there are 300 trials"),
        (("--from", "2025-03-04 10:00+01:00"), "state no zone"),
    ],
)
@pytest.mark.parametrize("command", ["analyze", "replay"])
def test_a_mistake_is_explained(cli, tmp_path, command, options, advice):
    write_counts(tmp_path / "a.csv")
    assert advice in " ".join(
        cli(command, "a.csv", "--as", "counts", *options, status=2).err.split()
    )


def test_a_session_s_runs_marks_alarms_and_network_variance_are_cut_too(cli, tmp_path):
    values = np.random.default_rng(3).binomial(200, 0.5, (300, 2)).astype(np.uint16)
    writer = SessionWriter.create(tmp_path / "s", {})
    for second, row in enumerate(values):
        now = UNIX + second
        for name, value in zip("ab", row, strict=True):
            if second == 0:
                writer.append(name, Source("trials", "", 200))
            if second % 100 == 0:
                writer.append(name, to_note(RunStart(1 + second // 100, "HI"), now))
            writer.append(name, Trials(np.array([value]), now))
            if second % 100 == 99:
                writer.append(name, to_note(RunEnd(1 + second // 100), now))
        if second in (20, 130, 260):
            writer.append(ALL_SOURCES, to_note(Mark(f"at {second}"), now))
            writer.append("a", to_note(Alarm(second + 1, "repetition", "health", "Stuck."), now))
    writer.close()
    study = cli("analyze", "s", "--from", "50s", "--to", "2025-03-04 09:02:30Z", "--json").json
    runs = [case for case in study["cases"] if case["source_name"] == "a"]
    assert [case["sum"] for case in runs] == [values[50:100, 0].sum(), values[100:150, 0].sum()]
    assert [case["start"] - UNIX for case in runs] == [50, 100]
    assert not any(case["run"]["aborted"] for case in runs)
    assert [mark["text"] for case in runs for mark in case["marks"]] == ["at 130"]
    alarms = [(a["trial"], a["time"] - UNIX) for case in runs for a in case["alarms"]]
    assert alarms == [(81, 130)] and study["network"]["df"] == 100


def test_the_devices_of_one_file_stay_side_by_side(cli, tmp_path):
    values = np.random.default_rng(4).binomial(200, 0.5, (200, 3)).astype(object)
    values[:80, 0] = values[60:, 2] = ""
    lines = [
        ",".join(map(str, (BEGIN + timedelta(seconds=i), *row))) for i, row in enumerate(values)
    ]
    for name, rows in (("all.csv", lines), ("cut.csv", lines[70:150])):
        (tmp_path / name).write_text("\n".join(["time,a,b,c", *rows]), encoding="utf-8")
    options = "--as", "trials", "--json"
    study = cli(
        "analyze", "all.csv", "--column", "a,b,c", *options, "--from", "70s", "--to", "150s"
    )
    by_hand = cli("analyze", "cut.csv", "--column", "a,b", *options).json
    assert [case["trials"] for case in study.json["cases"]] == [70, 80]
    assert study.json["network"] == by_hand["network"]


def test_a_stretch_of_an_experiment_is_not_its_planned_test(cli, tmp_path):
    plan = 'title="T"\nruns=1\ntrials=50\ncountdown="0"\npractice.trials=9\nconditions.HI={}\n'
    (tmp_path / "p.toml").write_text(plan + 'conditions.LO={}\ntest={kind="difference",alpha=0.05}')
    cli("experiment", "p.toml", "--rehearse", "--record", "s")
    study = cli("analyze", "s", "--from", 41, "--json").json
    assert not study.get("planned") and [case["trials"] for case in study["cases"]] == [10, 50]
