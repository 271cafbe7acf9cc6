import csv
import io
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.core.alarms import Alarm
from streammon.core.notes import to_note
from streammon.core.spreadsheet import csv_line
from streammon.export import export, format_for
from streammon.export.selection import select
from streammon.formats.options import ReadOptions
from streammon.inputs.stretch import ALL_DATA
from streammon.recording.session import Session
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Bits, Trials
from tests.recording.sessions import EVERY_KIND, GENERATOR, record, sql, trials

TABLE = """\
source,trial,time,value,kind,run,condition,text
,,1800000000.000000,,plan,,,"{""hash"": ""00ff"", ""conditions"": [""HI"", ""LO""]}"
,,1800000001.000000,,run-start,1,HI,"{""run"": 1, ""condition"": ""HI""}"
rng,1,1800000001.500000,0,trial,1,HI,
rng,2,1800000001.500000,100,trial,1,HI,
rng,3,1800000001.500000,200,trial,1,HI,
rng,4,1800000001.750000,99,trial,1,HI,
wide,1,1800000002.000000,8192,trial,1,HI,
wide,2,1800000002.000000,16384,trial,1,HI,
,,1800000002.500000,,mark,1,HI,"'=1+1, ""µ""
"
,,1800000003.000000,,run-end,1,HI,"{""run"": 1, ""aborted"": false}"
rng,,1800000004.000000,,break,,,"unplugged (1,600 lost)"
rng,5,,101,trial,,,
tube,1,1800000006.000000,-0.000000005,pulse,,,
tube,2,1800000006.000000,1800000000.123456789,pulse,,,
tube,,,,break,,,silence
gmc,1,1800000007.000000,0,count,,,
gmc,2,1800000007.000000,20,count,,,
gmc,3,1800000008.000000,4000000000,count,,,
rng,,1800000009.000000,,alarm,,,It leans.
"""


def export_session(session, out, form=None, source=None):
    form = format_for(out, form, None)
    return export(select(session.path, source, ReadOptions(), {}, ALL_DATA), out, form)


@pytest.fixture
def session(tmp_path):
    return Session(record(tmp_path / "s.sqlite", EVERY_KIND))


def test_the_table_shows_values_breaks_marks_and_runs(session, streammon, tmp_path):
    assert "19 rows" in streammon("export", session.path, "out.CSV").stderr
    assert (tmp_path / "out.CSV").read_text("utf-8") == TABLE
    assert "never overwrites" in streammon("export", session.path, "out.CSV", status=2).stderr
    piped = streammon("export", session.path, "-", "--source", "gmc", "--format", "csv").stdout
    assert {row["source"] for row in csv.DictReader(io.StringIO(piped))} == {"", "gmc"}


def test_a_long_reading_is_numbered_through(tmp_path):
    long = Trials(np.arange(70_000).astype(np.uint16), 0.0)
    export_session(
        Session(record(tmp_path / "s", [("a", GENERATOR), ("a", long)])), tmp_path / "out.csv"
    )
    table = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1, usecols=(1, 3))
    assert np.array_equal(table.T, [np.arange(1, 70_001), long.values])


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("rng", np.array([0, 100, 200, 99, 101], np.uint16)),
        ("tube", np.array([-5, 1_800_000_000_123_456_789])),
        ("gmc", np.array([0, 20, 4_000_000_000], np.uint32)),
    ],
)
def test_arrays(session, tmp_path, caplog, source, expected):
    export_session(session, tmp_path / "out.npy", source=source)
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), expected, strict=True)
    assert ("joined across 1 break" in caplog.text) == (source != "gmc")


def test_raw_bytes_close_up_over_spare_bits(tmp_path):
    bits = np.random.default_rng(1).integers(2, size=1003, dtype=np.uint8)
    pieces = [Bits(np.packbits(p), 0.0, -len(p) % 8) for p in np.split(bits, [16, 29, 32, 500])]
    session = Session(record(tmp_path / "s", [("a", item) for item in (GENERATOR, *pieces)]))
    assert "less 3 bits" in export_session(session, tmp_path / "out.dat", "bytes")
    assert (tmp_path / "out.dat").read_bytes() == np.packbits(bits[:1000]).tobytes()


@pytest.mark.parametrize(
    ("out", "source", "complaint"),
    [
        ("out.xlsx", None, "--format"),
        ("out.npy", None, "several sources"),
        ("out.csv", "absent", "no source 'absent'"),
        ("out.bin", "tube", "sent pulses"),
        ("absent/out.csv", None, "No such file"),
    ],
)
def test_a_refusal_leaves_no_file(session, tmp_path, out, source, complaint):
    with pytest.raises(InputError, match=complaint):
        export_session(session, tmp_path / out, source=source)
    assert list(tmp_path.iterdir()) == [session.path]


def test_bytes_that_were_not_recorded_are_refused(tmp_path):
    session = Session(record(tmp_path / "s", [("a", GENERATOR), ("a", trials(100))]))
    with pytest.raises(InputError, match="only with --raw"):
        export_session(session, tmp_path / "out.bin")


def test_raw_bytes_come_with_a_warning_of_their_alarms(tmp_path, caplog):
    alarms = [Alarm(5, "mean", "statistical", "It leans."), Alarm(6, "silence", "health", "Hush.")]
    notes = [("rng", to_note(alarm, 0.0)) for alarm in alarms]
    session = Session(record(tmp_path / "s", [*EVERY_KIND, *notes]))
    export_session(session, tmp_path / "out.bin", source="rng")
    assert "raised 1 alarm" in caplog.text and "at trial 5: It leans." in caplog.text


def test_a_session_without_its_settings_is_still_saved(session, cli, tmp_path):
    sql(session.path, "DELETE FROM chunks WHERE kind IN (8, 10)")
    cli("export", session.path, "out.npy", "--source", "gmc")
    assert len(np.load(tmp_path / "out.npy")) == 3


def test_damage_is_told(session, streammon):
    sql(session.path, "UPDATE chunks SET payload = x'00' WHERE source = 'wide' AND kind = 1")
    done = streammon("export", session.path, "-")
    assert "is damaged" in done.stderr
    assert "wide,,,,break" in done.stdout and "8192" not in done.stdout


@given(st.lists(st.text("=+-@ \t\r\n;,\"'a1\0\x1b＝"), min_size=2, max_size=4))
def test_no_text_becomes_a_formula_with_any_separator(cells):
    line = csv_line(cells)
    assert [len(row) for row in csv.reader(io.StringIO(line, newline=""))] == [len(cells)]
    assert not {"\0", "\x1b"} & set(line)
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(line, newline=""), delimiter=separator):
            assert not any(cell.lstrip().startswith(tuple("=+-@＝")) for cell in row)


def test_numbers_and_plain_text_are_left_alone():
    cells = [-1, np.float64(-0.5), np.uint16(3), None, math.nan, "a-b", "µ"]
    assert csv_line(cells) == "-1,-0.5,3,,,a-b,µ\n"
