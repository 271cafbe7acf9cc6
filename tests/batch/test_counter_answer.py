"""A counter comes first as a counter: in the answer, the trend and the report."""

import re
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from streammon import analyze
from streammon.monitor.curves.counter_course import by_date
from streammon.monitor.curves.time_bins import EvenBins
from streammon.report.days import days_table
from streammon.report.page import study_page

START = datetime(2025, 3, 1, 22, tzinfo=timezone(timedelta(hours=5, minutes=45)))


@pytest.fixture
def log(tmp_path):
    """`log(minutes, (start, stop, factor), …)`: a study of 20 CPM by the minute, and its counts."""

    def write(minutes, *changes, missing=range(0)):
        factors = np.ones(minutes)
        for start, stop, factor in changes:
            factors[start:stop] = factor
        counts = np.random.default_rng(1).poisson(20 * factors)
        kept = {START + timedelta(minutes=i): n for i, n in enumerate(counts) if i not in missing}
        path = tmp_path / "log.csv"
        path.write_text(
            "time,counts\n" + "".join(f"{t.isoformat()},{n}\n" for t, n in kept.items())
        )
        return analyze(path, "counts", tube_factor=154), kept

    return write


def test_weather_is_told_as_weather_and_the_verdict_keeps_its_meaning(log):
    study, _ = log(14_400, (1000, 1120, 1.5), (6000, 6120, 1.5), (11_000, 11_120, 1.5))
    assert re.match(
        r"20\.\d CPM \(0\.13\d µSv/h\) over 10 days, with three rises of about 2 hours, as rain or "
        r"radon cause\. No sign of a fault\. The rises began at 2025-03-02 14:[34]\d, ",
        study.answer,
    )
    assert study.verdict == "deviates from chance" and study.p < 1e-9
    assert "The data deviate from chance (overall p" in study.answer


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ([], "over 10 hours. No sign of a fault. The data are consistent with chance"),
        ([(100, 600, 30)], "and a jump to 600 CPM (3.90 µSv/h) since 2025-03-01 23:40."),
        ([(60, 180, 0)], "no pulse for about 2 hours from 2025-03-01 23:00. A counter without"),
        ([(0, 600, 0)], "0 CPM (0 µSv/h) over 10 hours, but with a sign of a fault"),
    ],
)
def test_the_answer_says_what_happened_when(log, changes, said):
    assert said in log(600, *changes)[0].answer


def test_a_silence_among_timed_pulses_is_dated_by_its_start():
    intervals = np.random.default_rng(0).exponential(3, 2000)
    intervals[1200] = 3600
    assert re.search(
        r"no pulse for about 1 hour from 1(\.0\d)? hours? ", analyze(intervals, "intervals").answer
    )


def test_the_band_lies_around_the_baseline_of_a_run_that_is_mostly_a_jump(log):
    trend = log(600, (100, 600, 30))[0].cases[0].trend
    points = trend.points(trend.start, trend.end, 100, None)
    assert (points.low < 20).all() and (points.high > 20).all() and points.high.max() < 35


def test_days_and_dose_hold_exactly_what_was_counted(log):
    study, counts = log(6000, missing=range(1500, 3200))
    (case,), dates = study.cases, {}
    for time, count in counts.items():
        dates.setdefault(str(time.date()), []).append(count)
    levels = {date: (day.pulses, day.seconds) for date, day in by_date(case.trend).items()}
    assert levels == {date: (sum(day), pytest.approx(60 * len(day))) for date, day in dates.items()}
    assert "2025-03-03" not in levels
    assert case.dose.accumulated == pytest.approx(sum(counts.values()) / 154 / 60)
    doses = [float(row[-1]) for row in days_table(case).rows]
    assert sum(doses) == pytest.approx(case.dose.accumulated, rel=0.01)
    assert re.search("Accumulated dose: 9.[23]. µSv.*By day", study_page(study), re.DOTALL)


def test_data_that_came_faster_than_real_time_are_drawn_by_their_length(cli, tmp_path):
    source = "sim,as=counts,seed=1"
    last = cli("watch", source, "--trials", 3600, "--record", "s", "--json").json
    study = analyze(tmp_path / "s")
    (case,) = study.cases
    assert (case.trend.start, case.trend.end) == (0, 3599) and case.end == last["end"] > 1e9
    assert "time (by the data" in study_page(study)


def test_how_the_data_is_cut_changes_no_even_bin():
    times, amounts = 1.7e9 + np.arange(50_000.0), np.arange(50_000) % 7
    at_once, in_parts = EvenBins(), EvenBins()
    at_once.add(amounts, times)
    for places in np.array_split(np.arange(50_000), 700):
        in_parts.add(amounts[places], times[places])
    assert np.array_equal(at_once.frozen().bins, in_parts.frozen().bins)
    assert in_parts.frozen().even_width == 15
