"""A user's own limit on a counter's rate."""

from types import SimpleNamespace

import numpy as np
import pytest

from streammon.core.notes import alarm_in
from streammon.live.pipeline import SourcePipeline
from streammon.monitor.calibration import verdict_on
from streammon.monitor.settings import Settings
from streammon_drivers import Counts, InputError, Pulses, Source

FILE = SimpleNamespace(live=False)


def played(readings, kind="counts", period=1.0, **options):
    """The pipeline after these readings, and all that it gave to be recorded."""
    source = Source(kind, "test", period=period)
    pipeline = SourcePipeline("tube", source, Settings(**options))
    pipeline.connect(source, FILE, None)
    return pipeline, [each.item for reading in readings for each in pipeline.process(reading)]


def at(*parts, period=1.0, pieces=1):
    """Readings of counts. Each part is a rate in CPM and a number of rows."""
    rng = np.random.default_rng(1)
    values = np.concatenate([rng.poisson(cpm * period / 60, rows) for cpm, rows in parts])
    return [Counts(piece, np.nan) for piece in np.array_split(values.astype(np.uint32), pieces)]


def limits(pipeline):
    return [alarm for alarm in pipeline.monitor.snapshot().alarms if alarm.channel == "limit"]


@pytest.mark.parametrize(("cpm", "within"), [(2000, 3), (200, 60), (115, 900)])
def test_the_further_above_the_limit_the_sooner_the_alarm(cpm, within):
    parts = (20, 600), (cpm, 1200), (20, 150)
    (alarm,) = limits(played(at(*parts), limit="100cpm")[0])
    assert 600 < alarm.trial <= 600 + within
    assert alarm.end == pytest.approx(1800, abs=30)
    assert [alarm] == limits(played(at(*parts, pieces=77), limit="100cpm")[0])


@pytest.mark.parametrize("period", [1, 60])
@pytest.mark.parametrize(("cpm", "most"), [(80, 0), (95, 1), (100, 1), (105, 1)])
def test_a_day_near_the_limit_does_not_flap(period, cpm, most):
    readings = at((cpm, 86_400 // period), period=period)
    assert len(limits(played(readings, period=period, limit="100cpm")[0])) <= most


def test_a_limit_in_dose_rate_on_timed_pulses_changes_no_verdict():
    times = np.cumsum(np.random.default_rng(1).exponential(2e8, 2000)).astype(np.int64)
    pipeline, _ = played([Pulses(times, 5.0)], "pulses", limit="0.5 µSv/h", tube_factor=154)
    (alarm,) = limits(pipeline)
    assert "above the limit of 0.5 µSv/h" in alarm.message and alarm.time == 5
    snapshot = pipeline.monitor.snapshot()
    assert verdict_on([snapshot]).passed and not snapshot.evidence.alarmed


def test_a_replay_shows_the_recorded_limit_unless_it_is_given_another():
    pipeline, recorded = played(at((20, 600), (300, 100), (20, 300), pieces=20), limit="100cpm")
    notes = [item.kind for item in recorded if (a := alarm_in(item)) and a.kind == "limit"]
    assert notes == ["alarm", "alarm-end"]
    assert limits(played(recorded)[0]) == limits(pipeline)
    assert limits(played(recorded, limit="10cps")[0]) == []


@pytest.mark.parametrize("limit", ["100", "0cpm", "-5cpm", "lots", "1e999cpm", "0.5uSv/h", ""])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(InputError, match="--limit"):
        Settings(limit=limit)


def test_a_calibration_passes_above_the_limit_and_a_resumed_run_keeps_the_times(cli):
    session = "--record", "s.sqlite", "--resume", "--json"
    first = cli("watch", "sim,as=counts,seed=1,rate=5", *session, "--trials=600", "--limit=1cps")
    second = cli(
        "calibrate", "sim,as=counts,seed=2,rate=5", *session, "--trials=900", "--limit=9cps"
    )
    (raised,), (over,) = first.json["alarms"], second.json["alarms"]
    assert over == over | raised and over["end_time"] >= raised["time"]
    assert cli("replay", "s.sqlite", "--speed=max", "--json").json["alarms"] == [over]
    study = cli("analyze", "s.sqlite", "--json").json
    assert (study["verdict"], study["cases"][0]["alarms"]) == ("consistent with chance", [over])


@pytest.mark.parametrize(
    ("limit", "rate", "endings"),
    [
        ([], 5, ["That limit no longer applies: no limit is set now."]),
        (["--limit", "1000cpm"], 5, ["That limit no longer applies: the limit is now 1,000 CPM."]),
        (["--limit", "50cpm"], 5, ["That limit no longer applies: the limit is now 50 CPM.", None]),
        (["--limit", "100cpm"], 5, [None]),
        (["--limit", "100cpm"], 0.3, ["The count rate is back below the limit of 100 CPM."]),
    ],
)
def test_an_open_alarm_on_the_limit_ends_truly_after_a_restart(cli, limit, rate, endings):
    session = "--record", "s.sqlite", "--resume", "--json"
    cli("watch", "sim,as=counts,rate=5,seed=1", "--limit", "100cpm", "--trials", 600, *session)
    resumed = cli("watch", f"sim,as=counts,rate={rate},seed=2", *limit, "--trials", 1200, *session)
    for final in resumed.json, cli("replay", "s.sqlite", "--speed", "max", "--json").json:
        on_limit = [alarm for alarm in final["alarms"] if alarm["channel"] == "limit"]
        assert [alarm.get("ending") for alarm in on_limit] == endings
