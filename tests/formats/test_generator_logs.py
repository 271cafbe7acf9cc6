from pathlib import Path

import numpy as np
import pytest

from streammon.formats.contents import MISSING
from streammon.formats.options import ReadOptions
from streammon.formats.reader import read_file
from streammon_drivers.readings import Break
from testbed.files import CLEAN, ONES, TRIALS, basket
from tests.formats.samples import data_of, only, skipped_lines


def test_gcp_missing_is_never_zero(read):
    contents = read(basket([(0, "97,,104"), (1, ",,0"), (2, "99"), (9, "101,,102")]))
    first, third = contents.series
    assert (first.name, third.name) == ("data.csv:1", "data.csv:112")
    assert data_of(first) == [97, None, 99, None, 101]
    assert data_of(third) == [104, 0, None, 102]
    assert [r.lost for r in first.readings() if isinstance(r, Break)] == [1, None]
    assert contents.simultaneous.tolist() == [[97, 104], [MISSING, 0], [99, MISSING], [101, 102]]
    assert not contents.skipped.count


@pytest.mark.parametrize(
    "fault", [(9, "1x0"), (9, "255"), (9, "1,2,3,4"), (-(10**9), "99"), (10**6, "99"), (8, "99")]
)
def test_gcp_faults(read, fault):
    rows = list(enumerate(TRIALS))
    rows[9] = fault
    contents = read(basket(rows))
    assert only(contents) == [*TRIALS[:9], None, *TRIALS[10:]]
    assert skipped_lines(contents) == [13]


def test_gcp_cut_off_in_a_number(read):
    contents = read("\n".join(basket([(0, "97,98,99"), (1, "96,98,99"), (2, "10")])))
    assert (data_of(contents.series[0]), skipped_lines(contents)) == ([97, 96], [6])


def test_gcp_options_and_joined_baskets(read, refusal):
    lines = basket([(0, "97,98,99")])
    assert only(read(lines + basket([(1, "1,2,3")]), column="37")) == [98, 2]
    assert "other devices" in refusal(lines + basket([(1, "1,2,3")], "1,2,3"))
    assert "no device '2'" in refusal(lines, column="2")
    assert "200 bits" in refusal(lines, trial_bits=100)
    assert "GCP basket" in refusal(lines, "counts")


@pytest.mark.parametrize("name", [name for name in CLEAN if "_s2048" in name])
def test_rngkit_logs(read, name):
    lines = CLEAN[name][1]
    contents = read(lines, name=name.upper())
    assert (only(contents), contents.series[0].source.trial_bits) == (ONES, 2048)
    assert only(read(lines[:9] + lines[20:], name=name)) == [*ONES[:9], None, *ONES[20:]]


def test_a_renamed_rngkit_log_asks_for_its_size(read, refusal):
    lines = CLEAN["20240305T235930_trng_s2048_i1.csv"][1]
    assert "--trial-bits" in refusal(lines)
    assert only(read(lines, trial_bits=2048)) == ONES


def test_an_rngkit_sample_is_a_trial(read):
    data, name = np.random.default_rng(1).bytes(2560), "20240305T091500_trng_s2048_i1.bin"
    assert read(data, name=name).series[0].source.trial_bits == 2048
    assert read(data, name=name, trial_bits=200).series[0].source.trial_bits is None


def test_an_exported_session(read, refusal):
    lines = [
        "source,trial,time,value,kind,run,condition,text",
        ',,1.000000,,mark,,,"well, well"',
        "rng,1,1.000000,97,trial,,,",
        "tube,1,1.000000,1700000000.000000001,pulse,,,",
        "rng,,2.000000,,break,,,unplugged",
        "rng,2,3.000000,104,trial,,,",
        "tube,2,3.000000,1700000002.000000003,pulse,,,",
    ]
    assert "pulses and trials" in refusal(lines)
    contents = read(lines, "trials", column="value")
    assert (only(contents), contents.skipped.count) == ([97, None, 104], 0)
    assert only(read(lines, "pulses")) == [17 * 10**17 + 1, 17 * 10**17 + 2 * 10**9 + 3]
    spoilt = read([*lines, "rng,3,4.000000,99,trail,,,", lines[2]], "trials")
    assert (only(spoilt), spoilt.skipped.count) == ([97, None, 104, None, 97], 1)


@pytest.mark.parametrize(("name", "kind"), [("healthy", "trials"), ("geiger", "pulses")])
def test_what_export_writes_reads_back(streammon, tmp_path, name, kind):
    for out in ("out.csv", "out.npy"):
        streammon("export", Path(__file__).parents[2] / "replay_data" / f"{name}.sqlite", out)
    exported = np.load(tmp_path / "out.npy").tolist()
    assert only(read_file(tmp_path / "out.csv")) == exported
    assert only(read_file(tmp_path / "out.npy", ReadOptions(kind, unit="ns"))) == exported
