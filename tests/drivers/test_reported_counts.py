"""Home-made counters that report `CPM: 30`, a bare number or JSON."""

import json
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon_drivers import DeviceError, InputError, Source
from streammon_drivers.counters.count_lines import ReportLines
from streammon_drivers.counters.recovery import RATE_ONLY
from streammon_drivers.counters.reported_counts import ReportedCounts
from streammon_drivers.counters.reports import values_in
from streammon_drivers.decoding import Moment
from streammon_drivers.options import Options
from streammon_drivers.spec import parse_spec
from tests.drivers.rig import breaks, fed, stretches, values

PULSES = np.random.default_rng(1).poisson(0.5, 7200)
"""In each second of two hours, at 30 CPM."""


def per(seconds):
    return PULSES.reshape(-1, seconds).sum(axis=1)


def rolling(every):
    """The last minute's sum, from the end of the first minute."""
    return np.convolve(PULSES, np.ones(60, int), "valid")[::every]


def heard(reports, spacing, options=""):
    """The source and the readings of reports that come `spacing` apart. None is a lost report."""
    counts, source = ReportedCounts(Options(parse_spec("counts" + options)), "check it"), None
    jitter = np.random.default_rng(2).uniform(0, min(0.02, spacing / 2), len(reports))
    for number, report in enumerate(reports):
        now = Moment(*[number * spacing + jitter[number]] * 2)
        if report is not None:
            counts.add(str(report), now)
        if not source and (number < 35 or number % 10 == 0) and counts.has_enough(now):
            source = counts.decide(Source("counts", "Counter"))
    return source or counts.decide(Source("counts", "Counter")), counts.take()


@pytest.mark.parametrize(
    ("report", "found"),
    [
        ("CPM: 30", {"cpm": 30}),
        ("cpm=30.00", {"cpm": 30}),
        ("30 CPM", {"cpm": 30}),
        ("Radiation 30cpm 0.17 µSv/h", {"cpm": 30}),
        ("uSv/h 0.17 CPM 30", {"cpm": 30}),
        ("2 CPS 31 CPM", {"cps": 2, "cpm": 31}),
        ("CPS 2 CPM 31", {"cps": 2, "cpm": 31}),
        ("12:00:01 CPM: 30, CPM5: 28", {"cpm": 30}),
        ("Counts per minute: 30", {"cpm": 30}),
        ("[D][sensor:094]: 'Tube': Sending state 24.00000 pulses/min with 2 decimals", {"cpm": 24}),
        ("Count: 7", {"count": 7}),
        (" 17 ", {"value": 17}),
        ('{"cpm":87.00,"usv":0.51,"cps":1.45,"cpm5":149.76}', {"cpm": 87, "cps": 1.45}),
        ('{"geiger": {"Tube_CPM": "30"}}', {"cpm": 30}),
        (
            'MQT: tele/a/SENSOR = {"Time":"2026-01-01T00:00:00","COUNTER":{"C1":481}}',
            {"total": 481},
        ),
        ("CPM: -1", {}),
        ("CPM: nan", {}),
        ("CPM: 1,234", {}),
        ("CPM: 1e3", {}),
        ("Geiger counter 1.00", {}),
        ('{"cpm": true, "usv": 0.2}', {}),
        ("1000,23", {}),
    ],
)
def test_the_count_is_found_in(report, found):
    assert values_in(report) == found


@pytest.mark.parametrize(
    ("report", "field", "found"),
    [
        ("1000,23", "2", {"value": 23}),
        ("Impulse: 23", "impulse", {"value": 23}),
        ('{"a": {"cpm": 1}, "b": {"cpm": 2}}', "b.cpm", {"cpm": 2}),
        ('{"COUNTER": {"C1": 1, "C2": 2}}', "C2", {"value": 2}),
    ],
)
def test_a_field_picks_the_count(report, field, found):
    assert values_in(report, field) == found


@given(st.text() | st.text('{}[]":, cpm0123456789.e-'), st.none() | st.text(max_size=4))
def test_no_report_crashes(report, field):
    assert all(0 <= value < 1e12 for value in values_in(report, field).values())


def esphome(seconds, label="", late=0.005):
    """Counts divided by the measured time, which is some milliseconds off."""
    times = seconds + np.random.default_rng(3).normal(0, late, 7200 // seconds)
    return [f"{label}{60 * n / time:.2f}" for n, time in zip(per(seconds), times, strict=True)]


ROUND_FIRST = np.append([30, 20, 40], per(60))
ESPGEIGER = [json.dumps({"cpm": float(n), "cps": round(n / 60, 2)}) for n in per(60)]
TASMOTA = [json.dumps({"COUNTER": {"C1": 48_000 + int(n)}}) for n in per(300).cumsum()]
CASES = {
    "bare, each second": (PULSES, 1, 1, PULSES),
    "bare, each minute": (per(60), 60, 60, per(60)),
    "bare total": (9000 + per(10).cumsum(), 10, 10, per(10)[1:]),
    "bare rolling sum": (rolling(1), 1, 60, per(60)),
    "rolling CPM": ([f"CPM: {n}" for n in rolling(1)], 1, 60, per(60)),
    "rolling CPM, each 10 s": ([f"CPM: {n}" for n in rolling(10)], 10, 60, per(60)),
    "in a fast loop": ([f"{n} CPM" for n in rolling(1)[:600].repeat(10)], 0.1, 60, None),
    "CPS times 60": ([f"CPM: {60 * n}" for n in PULSES], 1, 1, PULSES),
    "15 s times 4": ([f"CPM = {4 * n}" for n in per(15)], 15, 15, per(15)),
    "CPS beside CPM": ([f"CPS: {n} CPM: 30" for n in PULSES], 1, 1, PULSES),
    "ESPGeiger": (ESPGEIGER, 60, 60, per(60)),
    "ESPGeiger, played back": (ESPGEIGER, 0.01, 60, per(60)),
    "ESPHome": ([f"{n:.2f}" for n in per(60)], 60, 60, per(60)),
    "ESPHome's timer, 10 s": (esphome(10), 10, 10, per(10)),
    "ESPHome's timer, named": (esphome(10, "CPM: "), 10, 10, per(10)),
    "ESPHome's timer, 1 s": (esphome(1), 1, 1, PULSES),
    "ESPHome's timer, 60 s": (esphome(60, late=0.016), 60, 60, per(60)),
    "a common factor by chance": ([f"CPM: {n}" for n in ROUND_FIRST], 60, 60, ROUND_FIRST),
    "Tasmota": (TASMOTA, 300, 300, per(300)[1:]),
}


@pytest.mark.parametrize("case", CASES)
def test_the_true_counts_are_recovered(case, caplog):
    reports, spacing, period, truth = CASES[case]
    source, got = heard(reports[:2500], spacing)
    assert source.period == period and RATE_ONLY not in source.details
    assert not breaks(got) and "misjudged" not in caplog.text
    if truth is None:
        assert len(values(got)) == 5
    else:
        assert values(got) == truth[: len(values(got))].tolist()
        assert len(values(got)) >= len(reports[:2500]) * spacing // period - 1


def test_a_rolling_sum_that_starts_empty_is_not_used_until_it_is_full():
    reports = [f"CPM: {n}" for n in np.convolve(PULSES, np.ones(60, int))[:200]]
    assert values(heard(reports, 1)[1]) == [PULSES[n : n + 60].sum() for n in (1, 61, 121)]


def test_a_few_equal_reports_are_a_rolling_sum():
    source, got = heard(["CPM: 30"] * 5, 1)
    assert (source.period, values(got)) == (60, [30])


def test_smoothed_values_give_only_the_rate():
    smooth = np.convolve(per(60), np.ones(5) / 5, "valid") * 1.0007
    source, got = heard([f"CPM: {value:.2f}" for value in smooth], 60)
    assert RATE_ONLY in source.details
    assert 60 * np.mean(values(got)) / source.period == pytest.approx(smooth.mean(), rel=1e-3)


def test_a_total_spans_no_lost_report_and_no_restart():
    totals = [100, 102, 105, 109, None, 120, 121, 3, 8]
    got = heard([total and f"total={total}" for total in totals], 1)[1]
    assert stretches(got) == [[2, 3, 4], [1], [5]]


def test_a_wrong_first_judgement_is_owned_up_to_with_a_remedy_that_works(caplog):
    totals = 500 + np.append(np.zeros(300, int), PULSES[:300]).cumsum()
    heard(totals, 1)
    assert "misjudged" in caplog.text and "unit=total,period=1s" in caplog.text
    assert values(heard(totals, 1, ",unit=total,period=1s")[1]) == np.diff(totals).tolist()


def test_each_refusal_has_a_remedy_that_works():
    with pytest.raises(InputError, match=r"as in 'Impulse: \d+': add field="):
        heard(reports := [f"Impulse: {n}" for n in per(60)], 60)
    assert values(heard(reports, 60, ",field=impulse")[1]) == per(60).tolist()
    with pytest.raises(InputError, match="add unit=cpm or unit=cps"):
        heard(reports := [f"{n / 60:.4f}" for n in per(60)], 60)
    assert values(heard(reports, 60, ",unit=cps")[1]) == per(60).tolist()
    with pytest.raises(InputError, match="use pulses:PORT,as=lines"):
        heard([f"count {i}" if n else None for i, n in enumerate(PULSES)], 0.5)
    with pytest.raises(DeviceError, match="no report"):
        heard([], 1)


def test_values_that_keep_contradicting_the_scheme_change_it(caplog):
    reports = [f"CPM: {n}" for n in [*[30, 20, 40, 10, 50, 60] * 2, *per(60)]]
    source, got = heard(reports, 60)
    assert source.period == 6 and len(breaks(got)) <= 4
    assert 10 * np.mean(values(got)) == pytest.approx(30, rel=0.15)
    assert "unit=cpm,period=60s" in caplog.text
    assert values(heard(reports, 60, ",unit=cpm,period=60s")[1])[:3] == [30, 20, 40]


def test_a_total_that_is_called_cpm_is_found_out():
    got = heard([f"CPM: {n}" for n in per(60).cumsum()], 60)[1]
    assert stretches(got)[-1] == per(60)[16:].tolist()


def test_a_space_and_a_pause_end_a_record():
    counts = ReportedCounts(Options(parse_spec("counts,unit=counts")), "check it")
    steps = [(0, b"1"), (0.3, b""), (0.4, b"2 "), (0.7, b""), (10.4, b"CPM: "), (10.7, b"")]
    fed(ReportLines(counts), *steps[:4], (10.4, b"7 "), (10.5, b""), (10.7, b""), (20.4, b"9 "))
    assert counts.decide(Source("counts", "Counter")).period == 10
    assert values(counts.take()) == [12, 7]
    counts = ReportedCounts(Options(parse_spec("counts,field=cpm")), "check it")
    fed(ReportLines(counts), *steps[4:], (11, b"31\n"))
    counts.decide(Source("counts", "Counter"))
    assert values(counts.take()) == [31]


@pytest.mark.parametrize(
    ("sent", "shown"),
    [(b"2331", "'2331': end each number"), (b"\xf8\x80\0\n", "check the baud rate")],
)
def test_bytes_that_give_no_report_are_shown_within_seconds(sent, shown, caplog):
    counts, stop = ReportedCounts(Options(parse_spec("counts")), "check it"), threading.Event()
    start = Moment.now().steady - 4
    fed(ReportLines(counts), (start, sent), (start + 3.5, b""))
    with pytest.raises(InputError):
        counts.describe(Source("counts", "Counter"), stop.set, stop)
    assert shown in caplog.text
