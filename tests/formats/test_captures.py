"""Files that other people saved, against figures that were computed independently."""

import numpy as np
import pytest

from streammon.formats.options import ReadOptions
from streammon.formats.reader import read_file
from streammon_drivers.errors import InputError
from tests.formats.samples import data_of, only


@pytest.mark.parametrize(
    ("name", "kind", "trials", "total"),
    [
        ("rngkit-2019.bin", "bytes", 22_507, 2_250_388),
        ("infnoise-raw.bin", "bytes", 48_660, 4_918_904),
        ("nist-truerand.bin", "samples", 5_000, 500_433),
        ("nist-ring-oscillator.bin", "samples", 5_000, 499_035),
        ("nist-digits-of-e.txt", "bits", 5_024, 502_445),
    ],
)
def test_bits_are_recognised(capture, name, kind, trials, total):
    contents = read_file(capture(name))
    bits = only(contents)
    assert (contents.kind, len(bits) // 200, sum(bits[: 200 * trials])) == (kind, trials, total)
    assert not contents.skipped.count


def test_gcp(capture):
    contents = read_file(capture("gcp-one-hour.csv"))
    trials = np.array([data_of(series) for series in contents.series])
    assert trials.shape == (19, 3600)
    assert trials.mean() == pytest.approx(100.0045, abs=5e-5)
    assert (contents.simultaneous == trials.T).all()
    assert ((trials - 100).sum(axis=0) ** 2).sum() / (50 * 19) == pytest.approx(3666.81, abs=0.005)


def test_rad_pro_intervals(capture):
    path = capture("radpro-intervals.bin")
    contents = read_file(path, ReadOptions("intervals", unit="125ns"))
    intervals = np.diff(only(contents))
    assert (len(intervals), intervals.min()) == (262_688, 324_750)
    assert intervals.sum() / 3.6e12 == pytest.approx(120.05, abs=0.005)
    assert contents.series[0].source.resolution == 125e-9
    assert "big-endian uint32 (assumed" in contents.how
    with pytest.raises(InputError, match="numbers of 4 bytes"):
        read_file(path)
    with pytest.raises(InputError, match="--dtype u32be"):
        read_file(path, ReadOptions("intervals", unit="125ns", dtype="u32le"))


def test_picocosmo(capture):
    contents = read_file(capture("picocosmo-gamma.dat"))
    assert len(only(contents)) == 14_639
    assert contents.series[0].source.resolution == 0.01


def test_geigerlog_background(capture):
    counts = np.array(only(read_file(capture("geigerlog-background.log"))))
    assert len(counts) == 4974
    assert counts.mean() == pytest.approx(0.3233, abs=5e-5)
    assert counts.var() / counts.mean() == pytest.approx(1.006, abs=5e-4)


def test_geigerlog_keeps_only_its_cps_stretches(capture):
    path = capture("geigerlog-mode-switches.log")
    rows = [
        line
        for line in path.read_text("utf-8").split("mode 'CPM'")[1].splitlines()
        if "#" not in line
    ]
    per_second = [int(row.split(",")[2]) // 60 for row in rows[1 + 458 :]]
    counts = only(read_file(path))
    assert [count for count in counts if count is not None] == per_second
    assert counts.count(None) == 2  # logging began again once, and stalled once


def test_muse_is_cut_at_its_markers(capture):
    path = capture("muse-p300.csv")
    assert len(read_file(path).series) == 5 * 2
    standard, target = read_file(path, ReadOptions(column="tp9", window="-100ms..800ms")).series
    assert (standard.condition, len(standard.sweeps), standard.cut_off) == ("1", 164, 1)
    assert (target.condition, target.sweeps.shape, target.rate) == ("2", (32, 231), 256)
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    onset = np.flatnonzero(table[:, -1] == 2)[0]
    assert (target.sweeps[0] == table[onset - 26 : onset + 205, 1]).all()
