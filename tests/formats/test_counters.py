import numpy as np
import pytest

from streammon import analyze
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon_drivers.readings import Counts, Source
from testbed.files import CLEAN, COUNTS, MILLISECONDS, old_geigerlog, stamp
from tests.formats.samples import only, skipped_lines

ROLLING = np.convolve(np.random.default_rng(2).poisson(1, 400), np.ones(60, int), "valid").tolist()
NANOSECONDS = [time * 10**6 for time in MILLISECONDS]


def test_pulse_times_keep_every_nanosecond(read):
    times = [1_700_000_000_123_456_789 + time + i for i, time in enumerate(NANOSECONDS)]
    assert only(read([f"{t // 10**9}.{t % 10**9:09}" for t in times], "pulses")) == times
    assert only(read(times, "pulses", unit="ns")) == times


@pytest.mark.parametrize("style", [".3f", ".18e"])
def test_the_resolution_is_the_files_own_step(read, style):
    contents = read([format(1.7e9 + time / 1000, style) for time in MILLISECONDS], "pulses")
    assert only(contents) == [17 * 10**17 + time for time in NANOSECONDS]
    assert contents.series[0].source.resolution == 0.001


def test_units(read, refusal):
    assert only(read(["time_ms", *MILLISECONDS], "pulses")) == NANOSECONDS
    assert only(read([16 * t for t in MILLISECONDS], "pulses", unit="62.5us")) == NANOSECONDS
    assert (
        read([4 * t for t in MILLISECONDS], "pulses", unit="us").series[0].source.resolution == 4e-6
    )
    assert "assumed" in read([t / 1000 for t in MILLISECONDS], "pulses").how
    assert "--unit ms" in refusal(MILLISECONDS, "pulses")
    assert "--unit" in refusal(MILLISECONDS, "pulses", unit="parsec")
    assert "--unit" in refusal([17 * 10**11 + t for t in MILLISECONDS], "pulses")


def test_a_wrap_is_no_break_but_a_reboot_is(read):
    assert np.diff(only(read([4_294_967_000, 200], "pulses", unit="us"))).tolist() == [496_000]
    rebooted = only(read([900_000, 1_000_000, 200, 300], "pulses", unit="us"))
    assert rebooted == [900_000_000, 10**9, None, 200_000, 300_000]


@pytest.mark.parametrize("fault", ["3", "99999999", "12x4"])
def test_a_spoilt_time_leaves_a_break(read, fault):
    contents = read([*MILLISECONDS[:9], fault, *MILLISECONDS[10:]], "pulses", unit="ms")
    assert only(contents) == [*NANOSECONDS[:9], None, *NANOSECONDS[10:]]
    assert skipped_lines(contents) == [10]


def test_no_interval_spans_a_lost_one(read):
    contents = read([5, 2, "x", -1, 4, 3, 1], "intervals", unit="ns")
    assert only(contents) == [0, 5, 7, None, 7, 11, 14, 15]
    assert skipped_lines(contents) == [3, 4]


def test_times_and_intervals_are_not_confused(refusal):
    assert "--as pulses" in refusal(MILLISECONDS, "intervals")
    assert "--as intervals" in refusal(np.diff(MILLISECONDS).tolist(), "pulses")


@pytest.mark.parametrize(
    "fault", ["{},", "{},nan", "{},-1", "2024-02-30 00:00:00,3", "1970-01-01 00:00:00,3"]
)
def test_a_missing_count_is_a_break_and_never_zero(read, fault):
    lines = [f"{stamp(i)},{count}" for i, count in enumerate(COUNTS)]
    lines[9] = fault.format(stamp(9))
    contents = read(lines, "counts")
    assert only(contents) == [*COUNTS[:9], None, *COUNTS[10:]]
    assert skipped_lines(contents) == [10]


def test_the_period(read, refusal):
    def period(header, seconds, **options):
        rows = [f"{stamp(seconds * i)},{count}" for i, count in enumerate(COUNTS)]
        return read([header, *rows], "counts", **options).series[0].source.period

    assert period("time,count", 10) == 10
    assert period("time,count", 10, period="5s") == 5
    assert period("time,CPS", 10) == 1
    assert period("time,CPM", 60) == 60
    rows = [f"{stamp(i)},{count}" for i, count in enumerate(COUNTS)]
    assert "leave out --period" in refusal(rows, "counts", period="10s")


def test_rates_and_totals_give_their_counts(read):
    assert only(read(ROLLING, "counts")) == only(read(old_geigerlog(("CPM", ROLLING))))
    assert only(read(old_geigerlog(("CPM", ROLLING)))) == ROLLING[::60]
    assert only(read(np.cumsum([0, *COUNTS]).tolist(), "counts")) == COUNTS
    scaled = read([60 * count for count in COUNTS], "counts")
    assert only(scaled) == COUNTS
    assert "assumes that the values are counts per minute" in scaled.caveats[0]


@pytest.mark.parametrize("name", ["geigerlog.csv", "geigerlog.log", "mightyohm.log"])
def test_logs_of_counts(read, name):
    assert only(read(CLEAN[name][1])) == COUNTS


def test_geigerlog_modes(read):
    contents = read(old_geigerlog(("CPS", [60, 0]), ("CPM", ROLLING), ("CPS", [120, 7, 180])))
    assert only(contents) == [1, 0, None, 2, None, 3]
    assert f"{len(ROLLING)} rows in another mode" in contents.how
    minutes = read(old_geigerlog(("CPM", COUNTS), cycle=60))
    assert (only(minutes), minutes.series[0].source.period) == (COUNTS, 60)


def test_mightyohm_faults(read):
    lines = CLEAN["mightyohm.log"][1]
    banner = "mightyohm.com Geiger Counter 1.00"
    contents = read([banner, *lines[:5], "CPS, 1CPS, 2, CPM", *lines[5:9], banner, *lines[9:]])
    assert only(contents) == [*COUNTS[:5], None, *COUNTS[5:9], None, *COUNTS[9:]]
    assert skipped_lines(contents) == [7]


@pytest.mark.parametrize("name", ["cosmicwatch2.txt", "cosmicwatch3.txt"])
def test_cosmicwatch_gives_live_times(read, name):
    lines = CLEAN[name][1]
    live = [time - 5_000_000 * i for i, time in enumerate(NANOSECONDS)]
    assert only(read(lines)) == only(read(lines[-len(live) :])) == live
    assert read(lines).series[0].source.dead_time == 0
    assert only(read(lines[:-9] + lines[-8:])).index(None) == len(live) - 9
    assert only(read(lines + lines[-len(live) :])) == live
    assert only(read(lines[-30:] + lines[-len(live) : -30])).count(None) == 1


def test_cosmicwatch_with_the_computers_columns(read):
    title, _, *events = CLEAN["cosmicwatch2.txt"][1]
    logged = [f"{stamp(i)}.25 {event} Muon1" for i, event in enumerate(events)]
    assert only(read([title, *logged])) == only(read(events))


def test_picocosmo_keeps_its_ties_and_shows_its_step(read):
    ticks = np.cumsum(np.random.default_rng(1).poisson(2, 200))
    rows = (f"{i}, {tick / 100:.2f}, 0.115, 0.000" for i, tick in enumerate(ticks))
    contents = read([CLEAN["picocosmo.dat"][1][0], *rows])
    assert only(contents) == (ticks * 10**7).tolist()
    assert contents.series[0].source.resolution == 0.01


def test_geigerlog_that_begins_again_or_comments_out_a_row(read):
    lines = old_geigerlog(("CPS", [60, 0, 120, 60, 0]), ("CPS", [180, 60]))
    lines = [line.replace("#LOGGING", "# now logging").replace(" sec", "sec") for line in lines]
    lines[3] = f"#{lines[3]}, WARNING: Record too short"
    assert only(read(lines)) == [1, 0, None, 1, 0, None, 3, 1]


def test_rounded_means_give_the_rate_and_no_test(tmp_path):
    means = np.random.default_rng(1).poisson(100, 200) / 5
    rows = (f"{stamp(300 * i)},{mean:.0f}\n" for i, mean in enumerate(means))
    (path := tmp_path / "means.csv").write_text("time,CPM\n" + "".join(rows), encoding="utf-8")
    study = analyze(path)
    (case,) = study.cases
    assert case.counter.cpm == pytest.approx(means.round().mean())
    assert (case.tests, case.counter.faults, case.breaks) == ({}, (), 0)
    assert study.answer.startswith("19.9 CPM over 16.7 hours. The data give only a rate")
    assert "cannot be tested" in study.inputs[0].caveats[0]
    (other := tmp_path / "log.csv").write_text("\n".join(CLEAN["rates.csv"][1]), encoding="utf-8")
    assert [bool(case.tests) for case in analyze([path, other]).cases] == [False, True]


def test_a_smoothed_rate_raises_an_alarm_only_when_it_jumps():
    def channels(counts, **details):
        monitor = Monitor("tube", Source("counts", "", period=60, details=details), Settings())
        monitor.update(Counts(np.uint32(counts), np.nan))
        return {alarm.channel for alarm in monitor.snapshot().alarms}

    smooth = np.convolve(np.random.default_rng(1).poisson(20, 2000), np.full(10, 0.1), "valid")
    assert channels(smooth) and not channels(smooth, rate_only="smoothed")
    assert channels([*smooth, 2000, 2000], rate_only="smoothed") == {"jump"}
