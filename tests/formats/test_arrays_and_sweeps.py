import gzip
import io

import numpy as np
import pytest
from scipy.io import savemat

from testbed.files import MILLISECONDS, TRIALS, mat, npy
from tests.formats.samples import data_of, only, skipped_lines

SWEEPS = np.random.default_rng(3).normal(size=(12, 32))
NANOSECONDS = [time * 10**6 for time in MILLISECONDS]


@pytest.mark.parametrize(
    "content",
    [npy(SWEEPS), npy(np.asfortranarray(SWEEPS)), gzip.compress(npy(SWEEPS)), mat(eeg=SWEEPS)],
    ids=["npy", "fortran", "gzip", "mat"],
)
def test_a_matrix_is_sweeps(read, content):
    assert only(read(content)) == SWEEPS.tolist()


def test_matlab_variables(read, refusal):
    content = mat(eeg=SWEEPS, trials=TRIALS, fs=250, note="pilot")
    assert "'eeg', 'trials'" in refusal(content)
    assert read(content, column="EEG").series[0].rate == 250
    assert only(read(content, "trials", column="trials")) == TRIALS
    assert "damaged" in refusal(content[:200], column="eeg")


def test_a_matlab_array_of_an_unknown_type_never_reaches_scipy(read, refusal):
    savemat(saved := io.BytesIO(), {"eeg": SWEEPS})
    content = saved.getvalue()
    assert only(read(content)) == SWEEPS.tolist()
    assert "no sound array" in refusal(content[:176] + b"\xf0" + content[177:])


def test_series_in_arrays(read, refusal):
    assert only(read(npy(np.uint16(TRIALS)), "trials")) == TRIALS
    assert only(read(npy(np.array(MILLISECONDS) / 1000), "pulses")) == NANOSECONDS
    assert only(read(npy(np.float32(MILLISECONDS) / 1000), "pulses")) == NANOSECONDS
    assert only(read(npy(NANOSECONDS), "pulses", unit="ns")) == NANOSECONDS
    assert only(read(npy([True, False, True]), "events")) == [1, 0, 1]
    assert "--unit ns" in refusal(npy(NANOSECONDS), "pulses")
    assert "--as" in refusal(npy(TRIALS))


def test_arrays_that_cannot_be_read(refusal):
    assert "object" in refusal(npy(np.array([{}])), "values")
    assert "shape (2, 3, 4)" in refusal(npy(np.zeros((2, 3, 4))))
    assert "length" in refusal(npy(SWEEPS)[:-8])
    assert "damaged" in refusal(npy(SWEEPS)[:30])


def test_headerless_numbers(read, refusal):
    content = np.array(TRIALS, "<u2").tobytes()
    assert only(read(content, "trials", dtype="u16le")) == TRIALS
    assert "--dtype" in refusal(content, "trials")
    assert "around 25600" in refusal(content, "trials", dtype="u16be")
    assert "no whole number" in refusal(content[:-1], "trials", dtype="u16le")
    noise = np.random.default_rng(1).bytes(4000)
    assert "--as bytes" in refusal(noise, "intervals", unit="125ns")


def test_a_sweep_with_a_hole_is_left_out(read):
    sweeps = SWEEPS.copy()
    sweeps[4, 7] = np.nan
    contents = read(npy(sweeps))
    assert only(contents) == np.delete(SWEEPS, 4, axis=0).tolist()
    assert (skipped_lines(contents), contents.series[0].cut_off) == ([5], 1)


def recording(markers, without=()):
    """100 samples a second, each worth its row's number and a half."""
    rows = (f"{i / 100:.2f},{i}.5,{markers.get(i, '')}" for i in range(200) if i not in without)
    return ["time,Cz,cue", *rows]


def test_cutting_at_markers(read):
    markers = {0: "go", 10: "go", 11: "go", 50: "stop", 99: "go", 150: "go", 199: "go"}
    contents = read(recording(markers, without=[100]), marker="cue", window="-10ms..30ms")
    go, stop = contents.series
    assert data_of(go) == [[9.5, 10.5, 11.5, 12.5], [149.5, 150.5, 151.5, 152.5]]
    assert (go.cut_off, go.rate, stop.condition, stop.name) == (3, 100, "stop", "data.csv:Cz:stop")


def test_cutting_needs_markers_a_rate_and_a_window(refusal):
    lines = recording({10: 1})
    assert "--marker" in refusal(lines, "sweeps")
    assert "no markers" in refusal(recording({}), marker="cue")
    assert "--window" in refusal(lines, marker="cue", window="soon")
    assert "--rate" in refusal([line.partition(",")[2] for line in lines], marker="cue")


def test_each_channel_and_marker_of_a_recording_with_bursty_stamps(read):
    stamps = 1.5e9 + np.arange(2400) // 12 * 12 / 256 + np.arange(2400) % 12 * 1e-3
    markers = {100: 1, 700: 2, 1300: 1, 2390: 1}
    rows = (f"{t:.3f},{i}.5,-{i}.5,{markers.get(i, 0)}" for i, t in enumerate(stamps))
    series = read(["timestamps,TP9,AF7,Marker0", *rows], rate=256).series
    assert [(one.name[9:], len(one.sweeps), one.cut_off) for one in series] == [
        ("TP9:1", 2, 1),
        ("AF7:1", 2, 1),
        ("TP9:2", 1, 0),
        ("AF7:2", 1, 0),
    ]
    assert data_of(series[3]) == [[-i - 0.5 for i in range(700, 905)]]


def test_binary_intervals_are_big_endian_unless_stated(read, refusal):
    ticks = 2600 + np.random.default_rng(1).exponential(1.3e7, 2000).astype(int)
    content = ticks.astype(">u4").tobytes()
    contents = read(content, "intervals", unit="125ns")
    assert np.diff(only(contents)).tolist() == (125 * ticks).tolist()
    assert contents.series[0].source.resolution == 125e-9
    assert "big-endian uint32 (assumed" in contents.how
    assert "numbers of 4 bytes" in refusal(content)
    assert "--dtype u32be" in refusal(content, "intervals", unit="125ns", dtype="u32le")
