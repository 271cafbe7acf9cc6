import numpy as np
import pytest

import streammon
from streammon.core.notes import RunEnd, RunStart, to_note
from streammon.methods.repetition import MOST_TESTED, FirstValues
from streammon.recording.writer import SessionWriter
from streammon.stats.homogeneity.copies import copied_sweeps
from streammon_drivers.readings import ALL_SOURCES, Source, Trials

rng = np.random.default_rng(1)
HALVES = {
    "trials": rng.binomial(200, 0.5, 750),
    "counts": rng.poisson(20, 750),
    "events": (rng.random(2000) < 0.2).astype(int),
    "sweeps": rng.normal(size=(15, 64)),
}


@pytest.mark.parametrize("kind", HALVES)
def test_a_series_that_is_stored_twice_deviates(kind):
    half = HALVES[kind]
    study = streammon.analyze(np.concatenate([half, half]), kind)
    found = study.cases[0].repetition
    assert "in the repetition test" in study.answer
    assert (found.value if kind == "sweeps" else found.length) == len(half)


def test_only_the_start_of_a_stream_is_kept():
    kept, values = FirstValues(), np.arange(2 * MOST_TESTED)
    for piece in np.array_split(values, 7):
        kept.update(piece)
    assert np.array_equal(np.concatenate(kept.pieces), values[:MOST_TESTED])


def test_sparse_sweeps_may_agree_by_chance():
    assert copied_sweeps(HALVES["sweeps"]) is None
    assert copied_sweeps(np.random.default_rng(2).poisson(0.01, (50, 200)).astype(float)).p == 1


def test_a_response_whose_sign_alternates_deviates():
    signs = (-1) ** np.arange(40)[:, np.newaxis]
    sweeps = np.random.default_rng(3).normal(size=(40, 64)) + 3 * signs * np.eye(1, 64, 20)
    assert "alternation" in streammon.analyze(sweeps, "sweeps").answer


def test_runs_that_are_all_the_same_deviate(tmp_path):
    writer = SessionWriter.create(tmp_path / "s.sqlite", {})
    writer.append("rng", Source("trials", "reseeded for each run"))
    for run in 1, 2, 3:
        writer.append(ALL_SOURCES, to_note(RunStart(run), 0.0))
        writer.append("rng", Trials(HALVES["trials"].astype(np.uint16), 0.0))
        writer.append(ALL_SOURCES, to_note(RunEnd(run), 0.0))
    writer.close()
    assert "exact copies across the runs" in streammon.analyze(tmp_path).answer


def test_devices_that_cancel_deviate(tmp_path):
    trials = np.random.default_rng(4).binomial(200, 0.5, 1500)
    np.savetxt(tmp_path / "t.csv", np.c_[trials, 200 - trials], "%d", ",", header="a,b")
    assert "far too small" in streammon.analyze(tmp_path, "trials", column="all").answer
