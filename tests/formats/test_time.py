"""A column of times gives the period, the order and the breaks."""

import numpy as np
import pytest

from streammon.formats.timeline import rows as stored
from streammon_drivers.readings import Break, Data
from testbed.files import COUNTS, MILLISECONDS, TRIALS, stamp
from tests.formats.samples import data_of, only, skipped_lines

START = 1_709_683_170
"""The Unix time of `stamp(0)`."""
AUTUMN, SPRING = (day * 86_400 + 30 for day in (235, 25))
"""The seconds, for `stamp`, of the midnights before the clocks change in Europe."""


def log(values, step=1, start=0, style="%Y-%m-%d %H:%M:%S"):
    return [f"{stamp(start + step * i, style)},{value}" for i, value in enumerate(values)]


def times_of(contents):
    readings = [r for r in contents.series[0].readings() if isinstance(r, Data)]
    assert all(reading.time == reading.times[-1] for reading in readings)
    return np.concatenate([reading.times for reading in readings]).tolist()


def causes(contents):
    return [r.cause for r in contents.series[0].readings() if isinstance(r, Break)]


@pytest.fixture(params=[1 << 18, 32], ids=["one chunk", "many chunks"])
def chunks(request, monkeypatch):
    monkeypatch.setattr(stored, "CHUNK_NUMBERS", request.param)


@pytest.mark.parametrize("separator", [",", " ", "\t", ";", " -> "])
@pytest.mark.parametrize(
    ("style", "zone", "east"),
    [
        ("%Y%m%d%H%M%S", "none stated", 0),
        ("%Y-%m-%d_%H-%M-%S", "none stated", 0),
        ("%Y.%m.%d  %H.%M.%S", "none stated", 0),
        ("%d/%b/%Y:%H:%M:%S -0500", "-0500", -18_000),
        ("%B %d, %Y %I:%M:%S\u202f%p", "none stated", 0),
        ("%a %b %d %H:%M:%S CET %Y", "CET", 3600),
        ("[%Y-%m-%dT%H:%M:%S.000Z]", "Z", 0),
        ("%d. März %Y %H:%M:%S", "none stated", 0),
        ("%b %d %H:%M:%S", None, 0),
        ("%H:%M:%S.%f", None, 0),
    ],
)
def test_any_stamp(read, style, zone, east, separator):
    seconds = [10 * i + 50 * (i >= 40) for i in range(len(COUNTS))]
    lines = [f"{stamp(at, style)}{separator}{n}" for at, n in zip(seconds, COUNTS, strict=True)]
    contents = read(lines, "counts")
    source = contents.series[0].source
    assert (only(contents), source.period) == ([*COUNTS[:40], None, *COUNTS[40:]], 10)
    assert (source.details.get("zone"), contents.caveats) == (zone, ())
    if zone:
        assert times_of(contents) == [START + at - east for at in seconds]
    else:
        assert np.isnan([reading.time for reading in contents.series[0].readings()]).all()


@pytest.mark.parametrize(
    ("name", "step"),
    [("Time (h)", 1 / 30), ("t / min", 2), ("Run 1: Time [s]", 120), ("uptimeMs", 120_000)],
)
def test_elapsed_time_with_its_unit(read, name, step):
    lines = [f"{name},N", *(f"{step * i:.8g},{count}" for i, count in enumerate(COUNTS))]
    contents = read(lines, "counts")
    assert (only(contents), contents.series[0].source.period, contents.caveats) == (COUNTS, 120, ())


def test_times_that_are_not_understood(read):
    lines = ["when,value", *(f"day one 10:{i:02},{trial}" for i, trial in enumerate(TRIALS))]
    assert "not understood" in read(lines, "trials").caveats[0]
    assert (
        "are seconds"
        in read(["t,n", *map("{0[0]},{0[1]}".format, enumerate(COUNTS))], "counts").caveats[0]
    )
    assert "covers 1 s" in read(COUNTS, "counts").caveats[0]


@pytest.mark.parametrize(("kind", "values"), [("counts", COUNTS), ("trials", TRIALS)])
def test_order_and_repeats(read, chunks, kind, values):
    lines = log(values)
    doubled = [line for line in lines for _ in range(2)]
    for changed, report in [
        (lines[::-1], "newest rows are first"),
        (lines[:46] + lines[32:], "14 repeated rows"),
        (["time,value", *lines, "time,value", *lines], "60 repeated rows"),
        (lines[::2][::-1] + lines[1::2], "sorted"),
        (lines[40:] + lines[:40], "2 stretches were put in order"),
        (doubled, "60 repeated rows"),
    ]:
        contents = read(changed, kind)
        assert (only(contents), contents.skipped.count) == (values, 0)
        assert report in contents.how
        assert times_of(contents) == list(range(START, START + len(values)))


def test_rows_that_merely_share_a_stamp_are_data(read):
    for values in (np.random.default_rng(1).binomial(200, 0.5, 5000).tolist(), [100] * 500):
        assert only(read(log(values, step=0.1), "trials")) == values
        assert only(read(log(values, step=0.5), "counts")) == values


@pytest.mark.parametrize("step", [10, 1800])
@pytest.mark.parametrize(("midnight", "shift"), [(AUTUMN, -3600), (SPRING, 3600)])
def test_a_clock_change_is_a_break(read, midnight, shift, step):
    counts = np.random.default_rng(2).poisson(0.4 if step == 10 else 600, 1440).tolist()
    before = (10_800 if shift < 0 else 7200) // step
    lines = log(counts[:before], step, midnight)
    lines += log(counts[before:], step, midnight + before * step + shift)
    contents = read(lines, "counts")
    assert only(contents) == [*counts[:before], None, *counts[before:]]
    assert "summer time" in contents.how and "summer time" in causes(contents)[0]


def test_an_hour_without_pulses_is_a_break_only_when_clocks_change(read, chunks):
    def pulses(start):
        seconds = (start + time / 1000 + 3600 * (time > 90_000) for time in MILLISECONDS)
        return read([stamp(at, "%Y-%m-%d,%H:%M:%S.%f") for at in seconds], "pulses")

    assert only(pulses(SPRING + 7110)).count(None) == 1
    assert None not in only(pulses(SPRING + 43_110))


def test_pulses_carry_the_computers_times(read):
    lines = [f"{stamp(time // 1000)} -> {1000 * time}" for time in MILLISECONDS]
    contents = read(lines, "pulses", unit="us")
    assert times_of(contents) == [START + time // 1000 for time in MILLISECONDS]
    assert only(read(lines + lines[20:], "pulses", unit="us")) == only(contents)


@pytest.mark.parametrize("row", ["{}", "{},pulse", "{} {}"])
def test_pulses_by_their_stamps(read, row):
    stamps = (stamp(time / 1000, "%m/%d/%Y %I:%M:%S.%f %p") for time in MILLISECONDS)
    contents = read(map(row.format, stamps, TRIALS), "pulses")
    assert only(contents) == [10**9 * START + 10**6 * time for time in MILLISECONDS]


def test_only_a_long_pause_is_a_break_in_trials(read, chunks):
    lines = log(TRIALS)
    assert only(read(lines[:20] + lines[30:], "trials")) == [*TRIALS[:20], None, *TRIALS[30:]]
    paced = [f"{time / 1000},{trial}" for time, trial in zip(MILLISECONDS, TRIALS, strict=True)]
    assert only(read(["time,value", *paced], "trials")) == TRIALS


def test_a_last_line_that_is_cut_short(read):
    lines = log(TRIALS)
    contents = read("\n".join([*lines, f"{stamp(60)},10"]), "trials")
    assert (only(contents), skipped_lines(contents)) == (TRIALS, [61])
    assert only(read("\n".join([*lines, f"{stamp(60)},79"]), "trials")) == [*TRIALS, 79]
    assert only(read([*lines, f"{stamp(60)},10"], "trials")) == [*TRIALS, 10]


def test_a_change_of_the_loggers_period_gives_two_cases(read):
    slow = [6 * count + 1 for count in COUNTS]
    contents = read(log(COUNTS, 10) + log(slow, 60, start=650), "counts")
    assert {one.source.period: data_of(one) for one in contents.series} == {10: COUNTS, 60: slow}


def test_a_total_is_not_differenced_across_a_gap(read, chunks):
    lines = log(np.cumsum([0, *COUNTS]), step=10)
    contents = read(lines[:31] + lines[40:], "counts")
    assert only(contents) == [*COUNTS[:30], None, *COUNTS[40:]]
    assert [contents.series[0].line_of(n) for n in (0, 29, 30)] == [2, 31, 33]


def test_another_records_rows_are_no_break(read):
    lines = [row for line in log(COUNTS, 10) for row in (line, f"{line[:18]}5,")]
    assert only(read(["time,pulses", *lines], "counts")) == COUNTS


@pytest.mark.parametrize("places", [2, 3])
def test_rounded_times_give_the_period_on_average(read, places):
    lines = ["Time (h),N", *(f"{i / 60:.{places}f},{count}" for i, count in enumerate(COUNTS))]
    contents = read(lines, "counts")
    assert (only(contents), contents.series[0].source.period) == (COUNTS, 60)


def test_rolling_sums_are_thinned_by_their_times(read, chunks):
    seconds = np.random.default_rng(1).poisson(2, 1260)
    rolling = np.convolve(seconds, np.ones(60, int), "valid")[:1200]
    lines = [line for i, line in enumerate(log(rolling)) if i % 60 not in (7, 8, 31)]
    assert only(read(["time,CPM", *lines])) == rolling[::60].tolist()


def test_uneven_times(read, refusal):
    seconds = [time // 100 for time in MILLISECONDS]
    counts = [f"{stamp(at)},{count}" for at, count in zip(seconds, COUNTS, strict=True)]
    assert "uneven times" in refusal(counts, "counts")
    stated = read(counts, "counts", period="10s")
    assert [count for count in only(stated) if count is not None] == COUNTS
    totals = read([f"{stamp(at)},{2 * at}" for at in seconds], "counts")
    source = totals.series[0].source
    assert np.mean(only(totals)) / source.period == pytest.approx(2)
    assert "rate_only" in source.details


def test_counters_that_share_the_rows_are_kept_apart(read):
    rows = [f"{stamp(i // 2 * 60)},{'ab'[i % 2]},{count}" for i, count in enumerate(COUNTS)]
    a, b = read(["time,device,counts", *rows], "counts").series
    assert (data_of(a), data_of(b), a.source.period) == (COUNTS[::2], COUNTS[1::2], 60)
    assert "each covers 30 s" in read(["time,x,counts", *rows], "counts").caveats[0]


def test_values_and_events_are_put_in_order_too(read):
    assert only(read(log(TRIALS)[::-1], "values")) == TRIALS
    flags = [trial % 2 for trial in TRIALS]
    assert only(read(log(flags)[::-1], "events")) == flags
