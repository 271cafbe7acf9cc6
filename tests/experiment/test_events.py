"""Plans of events, from the file to the result."""

import csv
import math
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import streammon
from streammon.core.notes import Mark, to_note
from streammon.experiment.analysis import event_rows, with_planned_tests
from streammon.experiment.plan_file import read_any_plan
from streammon.recording.writer import SessionWriter
from streammon_drivers.readings import ALL_SOURCES, Counts, Pulses, Source, Trials

pytestmark = pytest.mark.usefixtures("no_patterns")

START = 1_700_000_000
"""2023-11-14 22:13:20 UTC."""
SD = math.sqrt(50)


def event_plan(*events, kind="mean", test="", keys="", name="plan.toml"):
    sections = [
        f'[[events]]\nname = "E{number}"\nfrom = {start!r}\nto = {end!r}\naim = "{aim}"\n'
        for number, (start, end, aim) in enumerate(((*e, "up")[:3] for e in events), 1)
    ]
    text = f'title = "T"\n{keys}\n{"".join(sections)}[test]\nkind = "{kind}"\nalpha = 0.05\n{test}'
    Path(name).write_text(text, "utf-8")
    return name


def fair(seed, *shape):
    return np.random.default_rng(seed).binomial(200, 0.5, shape)


def table(trials, name="data.csv", start=START):
    """A row a second, and a column a device."""
    trials = trials.reshape(len(trials), -1)
    header = ",".join(["time", *(f"d{n}" for n in range(trials.shape[1]))])
    rows = np.c_[start + np.arange(len(trials)), trials]
    np.savetxt(name, rows, "%d", ",", header=header, comments="")
    return name, "--as", "trials", "--column", "all"


def session(trials, marks=(), name="day.sqlite", start=START):
    """Devices that each send a trial a second. `marks`: (second, text)."""
    writer = SessionWriter.create(Path(name), {})
    for device in range(trials.shape[1]):
        writer.append(f"d{device}", Source("trials", "A generator", 200))
    for second, row in enumerate(trials.astype(np.uint16)):
        for text in (text for at, text in marks if at == second):
            writer.append(ALL_SOURCES, to_note(Mark(text), start + second - 0.1))
        for device in range(len(row)):
            moment = start + second + device / 10
            writer.append(f"d{device}", Trials(row[device : device + 1], moment))
    writer.close()
    return name


@pytest.fixture
def planned(cli):
    return lambda *arguments: cli("analyze", *arguments, "--json").json["planned"][0]


def said(printed):
    return " ".join(printed.out.split())


def z_of(trials):
    return (trials - 100).sum() / SD / math.sqrt(trials.size)


def test_the_check_values_of_an_hour_of_the_global_consciousness_project(capture, cli):
    study = streammon.analyze(capture("gcp-one-hour.csv"))

    def result(kind, *spans):
        events = [[f"2021-08-01 00:{minute}" for minute in span] for span in spans]
        plan = read_any_plan(Path(event_plan(*events, kind=kind)))
        return with_planned_tests(study, plan).planned[0]

    def figures(outcome):
        return round(outcome.z, 3), round(outcome.p, 4), round(outcome.control_p, 4)

    one, two = result("network", (10, 34)), result("network", (10, 20), (40, 45))
    assert (round(one.result.chi2, 2), *figures(one.result)) == (1537.57, 1.791, 0.0367, 0.0992)
    assert one.significant
    assert figures(two.result) == (1.337, 0.0907, 0.0603)
    assert [round(each.chi2, 2) for each in two.by_event.values()] == [655.05, 307.44]
    squared = result("squared_mean", (10, 20), (40, 45))
    assert [round(each.z, 3) for each in squared.by_event.values()] == [-0.111, -0.712]
    assert (round(squared.result.chi2, 3), squared.result.df) == (0.519, 2)


def test_a_mean_follows_the_aims_and_leaves_out_each_end(planned):
    trials = fair(1, 600)
    found = planned(*table(trials), "--plan", event_plan((101, 201), ("5min", "6min", "down")))
    up, down = trials[100:200], trials[300:360]
    assert found["result"]["z"] == pytest.approx(z_of(np.r_[up, 200 - down]))
    assert found["by_event"]["E2"]["z"] == pytest.approx(-z_of(down))
    assert (found["by_event"]["E1"]["start"], found["by_event"]["E1"]["end"]) == (
        START + 100,
        START + 199,
    )
    turned = [np.roll(trials, -k) for k in range(600)]
    sizes = np.abs([(t[100:200] - 100).sum() - (t[300:360] - 100).sum() for t in turned])
    assert found["result"]["control_p"] == np.mean(sizes >= sizes[0])
    assert (found["recorded_first"], found["confirmatory"]) == (False, False)


@pytest.mark.parametrize("kind", ["mean", "squared_mean", "network"])
def test_a_session_a_table_and_separate_files_give_one_result(planned, kind):
    trials = fair(2, 300, 3)
    plan = event_plan(("2023-11-14 22:14", "2023-11-14T23:15+01:00"), kind=kind)
    in_table = planned(*table(trials), "--plan", plan)["result"]
    apart = [table(trials[:, n], f"{n}.csv")[0] for n in range(3)]
    for data in ([*apart, "--as", "trials"], [session(trials)]):
        found = planned(*data, "--plan", plan)["result"]
        assert found["trials"] == 180
        assert found["z"] == pytest.approx(in_table["z"])
        assert found["control_p"] == pytest.approx(in_table["control_p"], abs=0.01)


@pytest.mark.posix("tzset")
def test_a_time_without_a_zone_is_utc_for_a_session_on_any_machine(planned, monkeypatch):
    trials = fair(3, 200, 1)
    plan = event_plan(("2023-11-14 22:14", "2023-11-14 22:15"))
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "JST-9")
            time.tzset()
            found = planned(session(trials), "--plan", plan)
    finally:
        time.tzset()
    assert found["result"]["z"] == pytest.approx(z_of(trials[40:100]))


def test_marks_bound_an_event_whatever_their_letter_case(planned):
    trials = fair(4, 200, 2)
    recorded = session(trials, [(50, "Talk begins"), (120, "talk  ends")])
    found = planned(recorded, "--plan", event_plan(("talk begins", "Talk ends"), kind="network"))
    squares = ((trials[50:120] - 100).sum(axis=1) ** 2 / 100).sum()
    assert (found["result"]["chi2"], found["result"]["df"]) == (pytest.approx(squares), 70)


def test_events_that_recur_in_several_recordings_are_combined(planned):
    days = [fair(seed, 100, 1) for seed in (5, 6)]
    marks = [(20, "a"), (60, "b")]
    files = [session(day, marks, f"{n}.sqlite", START + n * 86_400) for n, day in enumerate(days)]
    found = planned(*files, "--plan", event_plan(("a", "b"), keys="sessions = 2"))
    assert list(found["by_event"]) == ["E1 (0.sqlite)", "E1 (1.sqlite)"]
    assert found["result"]["z"] == pytest.approx(z_of(np.r_[days[0][20:60], days[1][20:60]]))
    assert not found["departures"]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([("begin", "ends")], "'ends' is no place in the data, which have no such mark (the clos"),
        ([("begin", "again")], "the mark 'again' was made 2 times"),
        ([("end", "begin")], "to the mark 'begin' must come after from the mark 'end'"),
        ([("begin", "end"), ("50s", "90s")], "The events 'E1' and 'E2' overlap"),
        ([(10, 50), (49, 80)], "The events 'E1' and 'E2' overlap"),
        ([("20s", "29s")], "needs at least 10 values, and holds 9"),
        ([("1min", "5min")], "lies outside the data, wholly or in part: they run from 2023-11-14"),
        ([("2023-11-14 22:10", "end")], "lies outside the data"),
        ([("2024-01-01 00:00", "2024-01-02 00:00")], "lies outside the data"),
        ([(50, 102)], "lies outside the data"),
    ],
)
def test_events_that_do_not_fit_the_data_are_an_error(cli, events, message):
    marks = [(20, "begin"), (60, "end"), (70, "again"), (80, "again")]
    recorded = session(fair(7, 100, 1), marks)
    assert message in cli("analyze", recorded, "--plan", event_plan(*events), status=2).err


@pytest.mark.parametrize("event", [(1, 101), ("0s", "100s")])
def test_an_event_may_reach_both_ends_of_the_data(cli, event):
    printed = said(cli("analyze", *table(fair(8, 100)), "--plan", event_plan(event)))
    assert "cover 100% of the recording, so the control p has little power" in printed


def test_every_mistake_in_a_plan_of_events_is_named(cli):
    Path("plan.toml").write_text(
        'title = "T"\nruns = 3\n[[events]]\nname = "a"\nfrom = "2h"\nto = "1h"\n'
        '[[events]]\nname = "b"\nform = 1\nto = 10:30:00\n'
        '[test]\nkind = "network"\nalpha = 0.05\ntails = 2\nvalid = [145, 55]\n'
    )
    error = cli("power", "--plan", "plan.toml", status=2).err
    for mistake in (
        "runs is not a key: a plan has either [[events]], or conditions",
        "event 2.form is not a key: perhaps from",
        "event 2.to: give a date with its time",
        "The event 'a': to 1h must come after from 2h",
        "only its upper tail",
        "test.valid is the lowest trial that counts",
    ):
        assert mistake in error


def test_valid_leaves_out_wild_trials_and_shows_the_result_with_them(planned):
    trials = fair(9, 300, 2)
    trials[[5, 110, 111], 0] = 0, 200, 146
    trials[112, 0] = 145
    found = planned(*table(trials), "--plan", event_plan((101, 201), test="valid = [55, 145]"))
    event = trials[100:200]
    assert (found["invalid_trials"], found["invalid_in_events"]) == (3, 2)
    assert found["result"]["z"] == pytest.approx(z_of(event[event <= 145]))
    assert found["without_valid"]["z"] == pytest.approx(z_of(event))


def test_the_control_p_decides_for_a_biased_device(cli, planned):
    trials = np.random.default_rng(10).binomial(200, 0.49, 2000)
    arguments = *table(trials), "--plan", event_plan((501, 801), kind="squared_mean")
    found = planned(*arguments)
    assert found["result"]["p"] < 1e-3 < 0.05 < found["result"]["control_p"]
    assert (found["decided_by"], found["significant"]) == ("control_p", False)
    first = said(cli("analyze", *arguments)).split(". ")[0]
    assert "not significant at α = 0.05 by the control p" in first


@pytest.mark.parametrize("kind", ["counts", "pulses"])
def test_a_counter_is_compared_with_the_rest_of_its_recording(planned, kind):
    rng, rates = np.random.default_rng(11), np.repeat([3.0, 6.0, 3.0], 100)
    writer = SessionWriter.create(Path("tube.sqlite"), {})
    writer.append("tube", Source(kind, "A tube"))
    for second, count in enumerate(counts := rng.poisson(rates)):
        pulses = np.sort(rng.integers(0, 10**9, count)) + second * 10**9
        reading = Counts(np.array([count], np.uint32), START + second)
        writer.append("tube", reading if kind == "counts" else Pulses(pulses, START + second))
    writer.close()
    found = planned("tube.sqlite", "--plan", event_plan(("100s", "200s")))
    assert found["ranked"] and found["significant"] and found["decided_by"] == "p"
    if kind == "counts":
        untied = stats.norm.ppf(stats.rankdata(counts, "ordinal") / 301)
        scores = np.array([untied[counts == count].mean() for count in counts])
        z = scores[100:200].sum() / scores.std(ddof=1) / math.sqrt(100 * 200 / 300)
        assert found["result"]["z"] == pytest.approx(z)


def test_raw_bytes_and_measured_values_take_events_by_number(planned):
    rng, plan = np.random.default_rng(12), event_plan((101, 201))
    raw = rng.integers(0, 256, 25 * 400, np.uint8)
    raw.tofile("raw.bin")
    trials = np.unpackbits(raw).reshape(400, 200).sum(axis=1).astype(int)
    assert planned("raw.bin", "--plan", plan)["result"]["z"] == pytest.approx(z_of(trials[100:200]))
    np.savetxt("z.txt", values := rng.normal(np.repeat([0, 1, 0], 100)))
    found = planned("z.txt", "--as", "zscores", "--plan", plan)
    assert found["result"]["z"] == pytest.approx(values[100:200].sum() / 10)
    assert planned("z.txt", "--as", "values", "--plan", plan)["result"]["z"] > 5


def test_rows_of_several_trials_keep_the_result_of_a_long_recording(planned, monkeypatch):
    arguments = *table(fair(13, 1000, 2)), "--plan", event_plan((101, 234))
    exact = planned(*arguments)["result"]
    monkeypatch.setattr(event_rows, "MAX_ROWS", 400)
    coarse = planned(*arguments)["result"]
    assert (coarse["z"], coarse["trials"]) == (pytest.approx(exact["z"]), exact["trials"])
    assert coarse["control_p"] == pytest.approx(exact["control_p"], abs=0.05)


def test_the_events_are_in_the_text_the_csv_the_report_and_python(cli):
    trials = fair(14, 1500, 2)
    plan = event_plan(("1min", "80s"), ("2min", "6min"), kind="network")
    data = table(trials)
    printed = said(cli("analyze", *data, "--plan", plan, "--csv", "r.csv", "--report", "r.html"))
    assert printed.startswith("Planned test (exploratory): the network variance in 2 events gives")
    assert "12 times as long" in printed
    assert "registered before the data were made, which streammon cannot know" in printed
    found = streammon.analyze(data[0], "trials", column="all", plan=plan).planned[0]
    with Path("r.csv").open(encoding="utf-8-sig") as file:
        rows = {(row["condition"], row["quantity"]): row for row in csv.DictReader(file)}
    assert float(rows["", "control p"]["p"]) == pytest.approx(found.result.control_p)
    assert float(rows["E2", "event"]["value"]) == pytest.approx(found.by_event["E2"].chi2)
    page = Path("r.html").read_text("utf-8")
    assert "Cumulative curve of E2" in page and "22:16" in page and "--plan plan.toml" in page
    curve = found.by_event["E2"].curve
    assert curve.low is None
    assert curve.high[-1] == pytest.approx(stats.chi2.isf(0.05, 240) - 240)
    assert curve.sums[-1] == pytest.approx(found.by_event["E2"].chi2 - 240)


@pytest.mark.parametrize("kind", ["mean", "squared_mean", "network"])
def test_the_power_of_a_plan_of_events_is_that_of_simulated_studies(cli, kind):
    plan = event_plan(("0s", "200s"), ("a", "b"), kind=kind)
    found = cli("power", "--plan", plan, "--trials", 100, "--json").json
    effect, rng = found["smallest_detectable"], np.random.default_rng(15)
    events = [rng.normal(size=(4000, length)) for length in (200, 100)]
    if kind == "network":
        tails = [stats.chi2.sf((e**2).sum(axis=1) * (1 + effect), e.shape[1]) for e in events]
        p = stats.norm.sf(sum(map(stats.norm.isf, tails)) / math.sqrt(2))
    elif kind == "mean":
        p = 2 * stats.norm.sf(np.abs((np.hstack(events) + effect).sum(axis=1)) / math.sqrt(300))
    else:
        p = stats.chi2.sf(sum((e + effect).sum(axis=1) ** 2 / e.shape[1] for e in events), 2)
    assert np.mean(p <= 0.05) == pytest.approx(0.8, abs=0.025)


def test_measured_values_with_times_take_events_and_a_stretch_by_the_clock(cli, planned):
    name, *_ = table(fair(16, 300) + np.repeat([0, 20, 0], 100))
    ends = "2023-11-14 22:15:00", "2023-11-14 22:16:40"
    found = planned(name, "--as", "values", "--plan", event_plan(ends))
    assert (found["by_event"]["E1"]["start"], found["result"]["trials"]) == (START + 100, 100)
    assert found["significant"]
    stretch = cli("analyze", name, "--as", "values", "--from", ends[0], "--to", "4min", "--json")
    assert stretch.json["cases"][0]["length"] == 140
