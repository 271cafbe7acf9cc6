"""EEG as it arrives: EDF and BDF, stamps that jitter, and artefacts."""

import re

import numpy as np
import pytest

from testbed.files import edf
from tests.formats.samples import data_of, only

RATE = 256
RNG = np.random.default_rng(8)
SIGNAL = RNG.normal(0, 10, 12 * RATE).round(1)
ONSETS = np.arange(300, 2700, 250)
CODES = np.isin(np.arange(len(SIGNAL)), ONSETS).astype(int)
SWEEPS = SIGNAL[ONSETS[:, None] + np.arange(205)]


def table(times=None, signal=SIGNAL):
    times = np.arange(len(signal)) / RATE if times is None else times
    rows = zip(times, signal, CODES, strict=True)
    return ["timestamps,Cz,Marker", *(f"{100 + t:.3f},{value},{code}" for t, value, code in rows)]


@pytest.mark.parametrize("bdf", [False, True])
def test_markers_come_from_annotations_or_a_status_channel(read, bdf):
    held = np.convolve(CODES, np.full(5, 7))[: len(CODES)] + (0x100000 if bdf else 0)
    annotated = edf({"Cz": SIGNAL}, RATE, bdf, tone=ONSETS / RATE)
    with_status = edf({"Cz": SIGNAL, "Status": held}, RATE, bdf, start=[0.5])
    for content, label in ((annotated, "tone"), (with_status, "7")):
        (series,) = read(content).series
        assert (series.name, series.rate) == (f"data.csv:Cz:{label}", RATE)
        assert series.sweeps == pytest.approx(SWEEPS, abs=0.01)
    assert "'annotations' are left out" in read(with_status).how
    assert read(with_status, marker="annotations").series[0].condition == "start"


def test_channels_are_chosen_and_others_named(read, refusal):
    content = edf({"Fz": -SIGNAL, "Cz": SIGNAL}, RATE, tone=ONSETS / RATE)
    assert len(read(content).series) == 2
    contents = read(content, column="cz", window="-100ms..700ms")
    assert "'Fz' left out" in contents.how and contents.series[0].start == -26 / RATE
    unmarked = edf({"Cz": SIGNAL}, RATE)
    assert "--as values" in refusal(unmarked)
    assert only(read(unmarked, "values")) == pytest.approx(SIGNAL, abs=0.01)


def test_a_damaged_recording(read, refusal):
    content = edf({"Cz": SIGNAL}, RATE, tone=ONSETS / RATE)
    assert "truncated" in " ".join(read(content[:-100]).caveats)
    assert "damaged" in refusal(content[:300])


def test_stamps_that_jitter_are_no_gaps_but_a_lost_packet_is(read):
    lines = table(np.arange(len(SIGNAL)) / RATE + RNG.normal(0, 0.004, RATE).repeat(12))
    (series,) = read(lines).series
    assert (data_of(series), series.rate) == (SWEEPS.tolist(), RATE)
    (series,) = read(lines[:1105] + lines[1117:]).series
    assert (data_of(series), series.rate) == (np.delete(SWEEPS, 3, 0).tolist(), RATE)


def test_a_far_larger_sweep_is_named_with_a_limit_that_leaves_it_out(read, refusal):
    blink = SIGNAL.copy()
    blink[ONSETS[6] + 50] = 400
    (caveat,) = read(table(signal=blink)).caveats
    assert caveat.startswith("Sweep 7 of") and "--reject 120 " in caveat
    contents = read(table(signal=blink), reject=120)
    assert only(contents) == np.delete(SWEEPS, 6, 0).tolist() and "1 sweep with" in contents.how
    assert not read(table()).caveats
    assert "give a larger limit" in refusal(table(), reject=1e-4)


def test_the_plot_counts_time_from_the_stimulus_in_the_tested_band(cli, tmp_path):
    (tmp_path / "a.edf").write_bytes(edf({"Cz": SIGNAL}, RATE, tone=ONSETS / RATE))
    cli("analyze", "a.edf", "--window=-300ms..500ms", "--band", "0,25", "--report", "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "milliseconds from the stimulus" in page and "0 to 25 Hz" in page
    assert re.search(">[-−]200<", page) and ">700<" not in page
