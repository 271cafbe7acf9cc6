import sqlite3
from contextlib import closing

import numpy as np
import pytest

import streammon
from streammon.batch.cases.epochs import MAX_TRIALS, EpochBuffer
from streammon.recording.records import Kind
from streammon.recording.writer import SessionWriter
from streammon.stats.intermittency.histograms import over_cases, value_histogram
from streammon_drivers import Counts, Source, Trials
from streammon_drivers.readings import ALL_SOURCES, Note

RNG = Source("trials", "test")


def record(path, items, **settings):
    writer = SessionWriter.create(path, settings)
    for name, item in items:
        writer.append(name, item)
    writer.close()
    return path


def note(kind, **data):
    return ALL_SOURCES, Note(kind, data, 0.0)


def trials(values, name="rng", time=0.0):
    return name, Trials(np.array(values, np.uint16), time)


def runs_of(readings, conditions):
    for number, (reading, condition) in enumerate(zip(readings, conditions, strict=True), 1):
        yield note("run-start", run=number, condition=condition)
        yield reading
        yield note("run-end", run=number, aborted=False)


def test_each_run_is_a_case_and_together_they_are_sweeps(tmp_path):
    runs = np.random.default_rng(1).binomial(200, 0.5, (6, 300))
    unfinished = [trials([1, 2]), note("run-start", run=7, condition="HI"), trials([99] * 5)]
    items = [("rng", RNG), *runs_of(map(trials, runs), ["HI", "LO"] * 3), *unfinished]
    study = streammon.analyze(record(tmp_path / "s", items, participant="P1"))
    assert [case.sum for case in study.cases] == [*runs.sum(axis=1), 495]
    assert [case.run.aborted for case in study.cases] == [False] * 6 + [True]
    assert {case.participant for case in study.cases} == {"P1"}
    assert "2 trials of this source lie outside" in study.cases[0].remarks[-1]
    everyone, high, _ = study.inputs[0].across_runs
    assert pytest.approx(streammon.homogeneity(runs - 100).A) == everyone.homogeneity.A
    assert pytest.approx(streammon.homogeneity(runs[::2] - 100).B) == high.homogeneity.B
    assert study.groups["LO"].bunching.z == pytest.approx(
        sum(case.bunching.z for case in study.cases[1:6:2]) / 3**0.5
    )


def test_a_counters_runs_are_compared_and_raise_the_alarms_of_their_session(tmp_path):
    rng = np.random.default_rng(2)
    counts = [("tube", Counts(rng.poisson(rate, 300).astype(np.uint32), 0.0)) for rate in (5, 8)]
    items = [("tube", Source("counts", "test")), *runs_of(counts, ["BL", "HI"])]
    baseline, high = streammon.analyze(record(tmp_path / "s", items)).cases
    assert -baseline.mean.z == pytest.approx(high.mean.z) and high.mean.z > 8
    assert (baseline.alarms, high.alarms[0].trial > 300) == ((), True)


def test_the_stretches_after_marks_are_sweeps(tmp_path):
    stretches = [np.random.default_rng(n).binomial(200, 0.5, n) for n in (60, 50, 70, 55, 20)]
    items = [item for values in stretches for item in (note("mark", text="go"), trials(values))]
    (case,) = streammon.analyze(record(tmp_path / "s", [("rng", RNG), *items])).cases
    expected = streammon.homogeneity([values[:50] - 100 for values in stretches[:4]])
    assert case.tests["homogeneity A"] == pytest.approx(expected.A_p)
    assert "4 of the 5 marks" in case.remarks[0]


def test_a_response_that_turns_over_is_not_taken_for_coloured_noise(tmp_path):
    lean = np.outer(np.linspace(-0.05, 0.05, 10), np.sin(np.linspace(0, 2 * np.pi, 500)))
    stretches = np.random.default_rng(1).binomial(200, 0.5 + lean)
    items = [item for values in stretches for item in (note("mark", text="go"), trials(values))]
    (case,) = streammon.analyze(record(tmp_path / "s", [("rng", RNG), *items])).cases
    assert case.tests["homogeneity B"] < 1e-10


def test_devices_recorded_side_by_side_get_their_network_variance(tmp_path):
    matrix = np.random.default_rng(3).binomial(200, 0.5, (200, 3))
    items = [(name, RNG) for name in "abc"] + [
        trials([value], name, second + 0.5)
        for second, row in enumerate(matrix)
        for name, value in zip("abc", row, strict=True)
    ]
    network = streammon.analyze(record(tmp_path / "s", items)).inputs[0].network
    assert network.chi2 == pytest.approx(((matrix.sum(axis=1) - 300) ** 2 / 150).sum())


def test_a_damaged_session_is_analysed_as_far_as_it_is_sound_and_says_so(tmp_path, cli):
    values = np.random.default_rng(4).binomial(200, 0.5, (3, 100))
    items = [item for row in values for item in (trials(row), note("other"))]
    path = record(tmp_path / "s", [("rng", RNG), *items])
    with closing(sqlite3.connect(path)) as database, database:
        last_data = f"SELECT max(number) FROM chunks WHERE kind = {Kind.TRIALS}"
        database.execute(f"UPDATE chunks SET payload = x'00' WHERE number = ({last_data})")
    text = cli("analyze", path).out
    assert "DAMAGED" in text
    assert "200 trials of 200 bits, 1 break" in text


def test_many_marks_stay_in_bounded_memory():
    stretches = EpochBuffer()
    for _ in range(300):
        stretches.begin()
        stretches.add(np.arange(50_000, dtype=np.uint16))
    sweeps = stretches.as_sweeps()
    assert MAX_TRIALS / 2 < sweeps.size < 1.01 * MAX_TRIALS
    assert (len(sweeps), (sweeps == np.arange(sweeps.shape[1])).all()) == (300, True)


def test_values_of_several_cases_share_their_bins():
    rng = np.random.default_rng(5)
    runs = [rng.normal(0, 1, 4000), rng.normal(1, 3, 3000)]
    moments = over_cases([value_histogram(values) for values in runs], 3)
    width = value_histogram(np.concatenate(runs)).width * 2
    start = np.floor(min(map(min, runs)) / (width / 2)) * (width / 2)
    edges = start + width * np.arange(moments.bins[0] + 1)
    counts = [np.histogram(values, edges)[0] for values in runs]
    assert moments.vertical[0] == pytest.approx(streammon.factorial_moment(counts, 3, "vertical"))
