import io
import json
import pickle
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import streammon
from streammon.api import reading
from streammon.recording.writer import SessionWriter
from streammon.report.tidy import study_csv
from streammon_drivers.readings import ALL_SOURCES, Break, Pulses, Source, Trials

TRIALS = np.random.default_rng(1).binomial(200, 0.5, 1500)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    np.savetxt(folder / "t.csv", np.c_[TRIALS, TRIALS[::-1]], "%d", ",", header="<b>a&,b")
    return streammon.analyze(folder, "trials", column="all")


def test_a_study_and_its_cases_print_briefly(study):
    assert " ".join(repr(study).split()).startswith(study.answer)
    assert len(str(study)) < 700 and len(repr(study.cases)) < 300
    assert repr(pickle.loads(pickle.dumps(study))) == repr(study)


def test_many_cases_print_as_briefly():
    scores = np.random.default_rng(2).normal(size=(20, 60))
    many = streammon.analyze(scores, "zscores", column="all")
    assert len(repr(many)) < 900 and repr(many).endswith("more.")
    assert "10 more rows" in many._repr_html_()


def test_in_jupyter_names_stay_text(study):
    page = study._repr_html_()
    assert study.answer in page and "&lt;b&gt;a&amp;" in page and "<b>" not in page
    assert ">mean trial<" in study.cases[0]._repr_html_()


def test_the_rows_are_those_of_the_csv(study):
    frame, saved = pd.DataFrame(study.rows()), pd.read_csv(io.StringIO(study_csv(study)))
    assert list(frame) == list(saved)
    assert frame.quantity.tolist() == saved.quantity.tolist()
    assert frame.p.to_numpy() == pytest.approx(saved.p.to_numpy(), nan_ok=True)


def test_a_log_is_read_with_its_times_and_breaks(tmp_path):
    counts, minutes = np.random.default_rng(3).poisson(20, 60), np.r_[0:40, 100:120]
    times = 1_700_000_000 + 60 * minutes
    np.savetxt(tmp_path / "c.csv", np.c_[times, counts], "%d", ",", header="timestamp,counts")
    (series,) = streammon.read(tmp_path / "c.csv", "counts")
    assert (series.name, series.kind, series.period) == ("c.csv", "counts", 60)
    assert (series.values.tolist(), series.times.tolist()) == (counts.tolist(), times.tolist())
    assert series.breaks.tolist() == [40]
    (part,) = streammon.read(tmp_path / "c.csv", "counts", start=11, end=21)
    assert part.values.tolist() == counts[10:20].tolist()


@pytest.mark.parametrize(
    ("kind", "array"),
    [
        ("bytes", np.random.default_rng(4).integers(0, 256, 100, np.uint8)),
        ("bits", TRIALS[:301] % 2),
        ("events", TRIALS % 2),
        ("trials", TRIALS),
        ("pulses", TRIALS.cumsum() / 8),
        ("zscores", (TRIALS - 100) / 7),
        ("sweeps", TRIALS.reshape(30, 50) / 4),
    ],
)
def test_every_kind_is_read_as_it_was_saved(tmp_path, kind, array):
    np.save(tmp_path / "a.npy", array)
    (series,) = streammon.read(tmp_path / "a.npy", kind)
    assert (series.kind, series.times, len(series.breaks)) == (kind, None, 0)
    assert np.array_equal(series.values, array)


def test_a_session_has_a_series_for_each_source(tmp_path):
    writer = SessionWriter.create(tmp_path / "s.sqlite", {})
    for item in [
        ("rng", Source("bits", "")),
        ("tube", Source("pulses", "")),
        ("rng", Trials(np.array([99, 101], np.uint16), 10.0)),
        ("tube", Pulses(np.array([5 * 10**8]), 10.5)),
        (ALL_SOURCES, Break("resumed", 11.0)),
        ("rng", Trials(np.array([90], np.uint16), 12.0)),
    ]:
        writer.append(*item)
    writer.close()
    rng, tube = streammon.read(tmp_path / "s.sqlite")
    assert (rng.kind, np.diff(rng.values).tolist()) == ("trials", [2, -11])
    assert (rng.times.tolist(), rng.breaks.tolist()) == ([10, 10, 12], [2])
    assert (tube.values.tolist(), tube.breaks.tolist()) == ([0.5], [1])


def test_what_is_skipped_is_said_and_what_is_too_large_refused(tmp_path, caplog, monkeypatch):
    (tmp_path / "t.txt").write_text("\n".join(["99"] * 50 + ["1#0"] + ["101"] * 50), "utf-8")
    (series,) = streammon.read(tmp_path / "t.txt", "trials")
    assert "line 51" in series.how and "line 51" in caplog.text
    monkeypatch.setattr(reading, "MAX_VALUES", 99)
    with pytest.raises(streammon.InputError, match="over 99 values"):
        streammon.read(tmp_path / "t.txt", "trials")


def test_watch_ends_on_the_numbers_of_its_recording(tmp_path):
    sources = ["sim,seed=1", "sim,seed=2"]
    seen = list(streammon.watch(sources, trials=1500, record=tmp_path / "s.sqlite"))
    final = {snapshot.name: snapshot for snapshot in seen}
    recorded = {one.name: one.values.sum() for one in streammon.read(tmp_path / "s.sqlite")}
    assert {name: snapshot.sum for name, snapshot in final.items()} == recorded
    assert repr(final["sim"]).startswith("sim: 1,500 trials")
    assert json.loads(streammon.to_json(final["sim"]))["trials"] == 1500


def test_leaving_the_loop_stops_the_run_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for snapshot in streammon.watch("sim", pace=50, every="20ms"):
        if snapshot.trials >= 3:
            break
    assert "engine" not in [thread.name for thread in threading.enumerate()]
    assert not list(tmp_path.iterdir())


def test_a_program_that_never_closes_its_watch_still_ends_with_its_recording(tmp_path):
    program = "import streammon\nw = streammon.watch('sim', pace=50, record='s')\n"
    program += "while not next(w).trials: pass"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert [path.name for path in tmp_path.iterdir()] == ["s"]
    assert len(streammon.read(tmp_path / "s")[0].values)


@pytest.mark.parametrize(
    "call",
    [
        lambda: streammon.read("no such file"),
        lambda: streammon.read([1, 2]),
        lambda: streammon.watch("no such driver"),
        lambda: streammon.watch(5),
        lambda: streammon.watch("sim", every=0),
        lambda: streammon.watch("sim", trials=0),
        lambda: streammon.watch("sim", duration="soon"),
        lambda: streammon.watch("sim", record=5),
        lambda: streammon.watch("sim", limit=100),
    ],
)
def test_bad_input_is_refused_in_the_call(call):
    with pytest.raises(streammon.InputError):
        call()


@pytest.mark.parametrize("function", [streammon.read, streammon.watch])
def test_an_unknown_option_is_a_type_error(function):
    with pytest.raises(TypeError, match="no option fullsim"):
        function("sim", fullsim=True)
