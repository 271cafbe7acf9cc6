"""Alarms as episodes: onset, time and end, for generators and counters."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from streammon import analyze
from streammon.core.alarms import Alarm
from streammon.core.jsonable import to_json
from streammon.core.notes import AlarmEnd, alarm_note, parse, to_note
from streammon.kinds.clock import TrialClock
from streammon.monitor.calibration import verdict_on
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon.report.facts import warnings
from streammon.stats.counter.jumps import JumpDetector
from streammon.stats.counter.level import log_evidence
from streammon_drivers import Break, Counts, Note, Pulses, Source, Trials
from streammon_drivers.simulation import Faults, TrialModel

READINGS = {"trials": Trials, "pulses": Pulses, "counts": Counts}
START = 1_741_082_400.0


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def counts(rng, *parts):
    """Each part is a mean and a number of rows."""
    return np.concatenate([rng.poisson(*part) for part in parts]).astype(np.uint32)


def pulses(rng, *parts):
    """Each part is a rate and a number of pulses."""
    waits = [rng.exponential(1e9 / rate, count) for rate, count in parts]
    return np.cumsum(np.concatenate(waits)).astype(np.int64)


def trials(rng, *parts):
    """Each part is the faults and a number of trials."""
    return np.concatenate([TrialModel(rng, faults=Faults(**f)).take(n) for f, n in parts])


def watched(kind, values, cuts=(), period=1.0, **options):
    monitor = Monitor("source", Source(kind, "test", period=period), Settings(**options))
    for piece in np.split(values, sorted(cuts)):
        monitor.update(READINGS[kind](piece, np.nan))
    return monitor


def alarms_of(*arguments, **options):
    return watched(*arguments, **options).snapshot().alarms


def test_two_hundredfold_excursions_are_two_quick_episodes(rng):
    values = counts(rng, (1 / 3, 1800), (33.3, 120), (1 / 3, 100), (33.3, 120), (1 / 3, 18_000))
    first, second = alarms_of("counts", values, tube_factor=154)
    for alarm, onset in (first, 1801), (second, 2021):
        assert (alarm.channel, alarm.onset, alarm.end) == ("jump", onset, onset + 119)
        assert alarm.trial < onset + 3
        assert "averaged 2,000 CPM (13 µSv/h) for 2 min" in alarm.ending
        assert alarm.time is alarm.onset_time is alarm.end_time is None
    assert watched("counts", values[:1910]).summary().evidence.alarmed
    assert not watched("counts", values[:1945]).summary().evidence.alarmed


@pytest.mark.parametrize("before", [12, 300])
def test_a_jump_in_minute_rows_is_sized_in_the_users_units_within_one_row(rng, before):
    values = np.append(np.resize([16, 24, 21, 19], before), 2000).astype(np.uint32)
    alarm = alarms_of("counts", values, period=60, tube_factor=154)[-1]
    assert "from 20 to 2,000 CPM (13 µSv/h)" in alarm.message


def test_a_dead_counter_raises_an_alarm_that_lasts_until_it_counts_again(rng):
    values = counts(rng, (22, 200), (0, 500), (22, 5))
    (going,) = alarms_of("counts", values[:700], period=60)
    assert (going.onset, going.trial <= 205, going.end) == (201, True, None)
    assert "dead" in going.message
    (over,) = alarms_of("counts", values, period=60)
    assert (over.end, "counts again" in over.ending) == (700, True)
    (slow,) = alarms_of("counts", counts(rng, (1 / 3, 2000), (0, 300)))
    (timed,) = alarms_of("pulses", pulses(rng, (1 / 3, 500), (1e-5, 1), (1 / 3, 50)))
    assert "dead" in slow.message and "dead" in timed.message


def test_a_level_that_lasts_becomes_the_baseline(rng):
    values = counts(rng, (20, 300), (2000, 900), (20_000, 1))
    first, second = alarms_of("counts", values, period=60)
    assert (first.end, "new baseline" in first.ending) == (360, True)
    assert "from 2,000 to 20,000 CPM" in second.message


def test_a_much_larger_jump_within_an_episode_raises_a_new_alarm(rng):
    values = counts(rng, (20, 300), (70, 20), (2000, 5), (200, 5), (20, 20))
    first, second = alarms_of("counts", values, period=60)
    assert (first.end, second.onset, second.end) == (320, 321, 330)


def test_a_spike_in_the_first_row_spoils_no_baseline(rng):
    values = counts(rng, (280_000, 1), (20, 200), (200, 1))
    (alarm,) = alarms_of("counts", values, period=60)
    assert (alarm.trial, "from 20 to" in alarm.message) == (202, True)


@pytest.mark.parametrize(("usual", "raised", "count"), [(1 / 3, 33, 2000), (100, 1e4, 20_000)])
@pytest.mark.parametrize("seed", range(3))
def test_each_jump_of_timed_pulses_is_one_alarm_within_seconds(seed, usual, raised, count):
    spell = (usual, 3000 + seed), (raised, count)
    times = pulses(np.random.default_rng(seed), *spell, *spell, (usual, 3000))
    alarms = alarms_of("pulses", times)
    assert [(alarm.channel, alarm.is_over) for alarm in alarms] == [("jump", True)] * 2
    for alarm, onset in zip(alarms, (3000 + seed, 6000 + 2 * seed + count), strict=True):
        assert 0 < times[alarm.trial] - times[onset - 1] < 3e9


def test_a_small_change_is_called_drift_and_sized_in_cpm(rng):
    alarm = alarms_of("counts", counts(rng, (20, 3000), (24, 300)), period=60)[0]
    assert (alarm.channel, alarm.onset) == ("mean", approx(3001, abs=20))
    assert "from 20 to 2" in alarm.message and "drift" in alarm.message


def test_the_evidence_bounds_the_binomial_tail():
    for count, tail in (9, stats.binom.sf(8, 609, 1.5 / 1801.5)), (0, (1800 / 1801.5) ** 600):
        bound = np.exp(-abs(log_evidence(float(count), 1.0, 600.0, 1800.0, 1.5)))
        assert tail <= bound * 1.000001 < 10 * tail


def test_jumps_keep_their_false_alarm_rate_at_the_edge_of_the_drift_allowed(rng):
    rows = [counts(rng, (5, 1000), (7.4, 100)).astype(np.int64) for _ in range(400)]
    assert sum(bool(JumpDetector(1.0, 0.01).update(values)) for values in rows) <= 4
    swing = 1 + 0.1 * np.sin(np.arange(400_000) * 2 * np.pi / 86_400)
    assert not JumpDetector(1.0, 1e-4).update(rng.poisson(100 * swing))


@pytest.mark.parametrize(
    ("fault", "length", "delay", "pause"),
    [
        ({"bias": 0.52}, 3000, 400, 1500),
        ({"variance": 0.5}, 3000, 900, 3000),
        ({"stuck": 0}, 300, 200, 200),
    ],
)
def test_a_generators_fault_ends_soon_and_the_next_is_found_as_fast(
    rng, fault, length, delay, pause
):
    values = trials(rng, ({}, 20_000), *[(fault, length), ({}, pause)] * 2, ({}, 40_000))
    alarms = alarms_of("trials", values)
    for alarm, start in zip(alarms, (20_000, 20_000 + length + pause), strict=True):
        assert start < alarm.trial < start + delay
        assert alarm.end == approx(start + length, abs=delay / 2)
    assert not watched("trials", values[: 20_000 + length + pause]).summary().evidence.alarmed


@pytest.mark.parametrize("fault", [{"bias": 0.502}, {"variance": 4}, {"correlation": -0.3}])
def test_a_fault_that_lasts_is_one_episode(rng, fault):
    assert [alarm.end for alarm in alarms_of("trials", trials(rng, (fault, 300_000)))] == [None]


def test_an_intermittent_fault_is_no_flood(rng):
    glitches = trials(rng, *[({}, 900), ({"bias": 0.53}, 100)] * 200, ({}, 20_000))
    alarms = alarms_of("trials", glitches)
    assert 1 < len(alarms) < 20 and all(alarm.is_over for alarm in alarms)


def test_a_steady_source_that_sticks_twice_has_two_episodes(rng):
    values = trials(rng, *[({"bias": 0.49}, 2000), ({"stuck": 0}, 100)] * 2, ({}, 100))
    stuck = [a for a in alarms_of("trials", values, steady=True) if a.channel == "stuck"]
    assert [(a.onset, a.end) for a in stuck] == [(2001, 2112), (4101, 4224)]


_RNG = np.random.default_rng(2)
SERIES = {
    "counts": counts(_RNG, (500, 1), (2, 900), (200, 40), (2, 900), (0, 99), (3, 1500), (30, 3000)),
    "pulses": pulses(_RNG, (1, 900), (100, 900), (1, 900), (1.4, 1500), (9, 2000), (1, 99)),
    "trials": trials(_RNG, *[({}, 1500), ({"bias": 0.53}, 700)] * 3),
}


@pytest.mark.parametrize("kind", SERIES)
@settings(max_examples=6, phases=[Phase.generate])
@given(cuts=st.lists(st.integers(0, 6200), max_size=10))
def test_chunking_changes_no_episode(kind, cuts):
    whole, cut = (
        watched(kind, SERIES[kind]).snapshot(),
        watched(kind, SERIES[kind], cuts).snapshot(),
    )
    assert sum(alarm.is_over for alarm in whole.alarms) >= 2
    assert to_json([cut, cut.trace.evidence]) == to_json([whole, whole.trace.evidence])


def test_a_files_alarm_has_the_datas_own_times_and_leads_the_answer(rng, tmp_path):
    values = counts(rng, (20, 300), (2000, 10), (20, 30))
    minutes = np.arange(340) + 600 * (np.arange(340) > 100)
    stamps = np.datetime64(int(START), "s") + 60 * minutes
    rows = [f"{stamp},{count}" for stamp, count in zip(stamps, values, strict=True)]
    (tmp_path / "log.csv").write_text("\n".join(["time,CPM", *rows]), encoding="utf-8")
    study = analyze(tmp_path / "log.csv")
    (alarm,) = study.cases[0].alarms
    assert (alarm.onset_time, alarm.time) == (START + 900 * 60,) * 2
    assert alarm.end_time == START + 909 * 60
    assert "has risen from" in study.answer
    assert any(alarm.ending in line for line in warnings(study.cases[0]))
    assert [row.line for row in study.cases[0].counter.wild_rows] == list(range(302, 312))


def test_the_clock_stays_small_and_true_across_a_break():
    clock, one = TrialClock(Source("counts", "")), np.zeros(1, np.uint32)
    for trial in range(1, 20_001):
        clock.advance(Counts(one, START + trial + 1e6 * (trial > 5000)))
    assert clock.points.shape[1] <= 1025
    found = [clock.time_of(trial) - START for trial in (1, 777, 5000, 5001, 20_000)]
    assert found == approx([1, 777, 5000, 1_005_001, 1_020_000], abs=1e-3)


def test_silence_is_one_episode_that_the_next_data_end(rng):
    monitor = watched("counts", counts(rng, (1, 5)))
    silence = Alarm(5, "silence", "health", "No data.")
    assert monitor.notice(to_note(silence, START))[0].time == START
    assert monitor.notice(to_note(silence, START + 1)) == []
    monitor.notice(Break("unplugged", START + 2))
    (over,) = monitor.update(Counts(counts(rng, (1, 1)), START + 60)).changes
    assert (over.time, over.end_time, monitor.snapshot().alarms) == (START, START + 60, (over,))
    note = alarm_note(over, START + 60)
    assert parse(Note(note.kind, dict(note.data), note.time)) == AlarmEnd(over)


@pytest.mark.parametrize("values", [[0] * 20, [0] * 500, [7] * 40])
def test_a_dead_or_constant_counter_passes_no_calibration(values):
    assert not verdict_on([watched("counts", np.array(values, np.uint32)).snapshot()]).passed


@pytest.mark.parametrize("seed", range(3))
def test_healthy_values_after_an_episode_of_the_ranks_raise_no_alarm(seed):
    rng = np.random.default_rng(seed)
    spell = (22, 15_000), (29, 2000)
    drifts = alarms_of("counts", counts(rng, *spell, *spell, (22, 25_000)), period=60)
    spell = ({"bias": 0.49}, 50_000), ({"bias": 0.5}, 10_000)
    steady = alarms_of("trials", trials(rng, *spell, *spell, spell[0]), steady=True)
    for alarms, ends in (drifts, [17_000, 34_000]), (steady, [60_000, 120_000]):
        assert [alarm.end for alarm in alarms] == approx(ends, abs=400)
