"""Whatever holds a table, it gives that table's result, and structure is never tested as noise."""

import io
import zipfile

import numpy as np
import pandas
import pytest

from testbed.files import (
    CLEAN,
    COUNTS,
    COUNTS_AS_RECORDS,
    PACKED,
    TRIALS,
    bgeigie,
    geigerlog_database,
    gq_stamp,
    raw_frames,
    stamp,
    workbook,
)
from tests.formats.samples import data_of, only, skipped_lines

LOG = {"time": pandas.to_datetime([stamp(10 * i) for i in range(len(COUNTS))]), "counts": COUNTS}


@pytest.mark.parametrize("form", COUNTS_AS_RECORDS)
def test_records(read, form):
    contents = read(COUNTS_AS_RECORDS[form])
    assert (only(contents), contents.series[0].source.period) == (COUNTS, 60)
    assert not contents.skipped.count


def test_a_garbled_record_is_named_by_its_line(read, refusal):
    lines = COUNTS_AS_RECORDS["JSON lines"].splitlines()
    contents = read([*lines[:9], lines[9][:20], *lines[10:]])
    assert (only(contents), skipped_lines(contents)) == ([*COUNTS[:9], None, *COUNTS[10:]], [10])
    assert skipped_lines(read([lines[0][:20], *lines[1:]])) == [1]
    assert "JSON is damaged" in refusal(COUNTS_AS_RECORDS["columns"][:-5])
    assert "no list of data" in refusal('{"error": "limit reached", "code": 429}', "bytes")


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_spreadsheets(read, engine):
    contents = read(workbook(engine, notes={"a": ["b"]}, log=LOG), "counts")
    assert (only(contents), contents.series[0].source.period) == (COUNTS, 10)
    assert contents.series[0].line_of(0) == 4
    assert "Only the sheet 'log'" in contents.caveats[0]


@pytest.mark.parametrize(
    ("engine", "cell", "vast"),
    [
        ("openpyxl", b'r="C5"', b'r="XFD1048576"'),
        ("odf", b"<table:table-row>", b'<table:table-row table:number-rows-repeated="9999999">'),
    ],
)
def test_a_vast_sheet_is_refused_unread(refusal, engine, cell, vast):
    book = zipfile.ZipFile(io.BytesIO(workbook(engine, log=LOG)))
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as changed:
        for name in book.namelist():
            changed.writestr(name, book.read(name).replace(cell, vast))
    assert "spans more than" in refusal(saved.getvalue(), "counts")


def test_geigerlogs_database(read):
    contents = read(geigerlog_database(COUNTS))
    assert (contents.format, only(contents)) == ("a GeigerLog file", COUNTS)


@pytest.mark.parametrize("name", ["radpro.csv", "geigerlog.his", "bgeigie.log", "viewer.csv"])
def test_counters_logs(read, name):
    assert only(read(CLEAN[name][1])) == COUNTS


def test_bgeigie_checks_its_lines_and_breaks_at_a_new_log(read):
    lines = [bgeigie(5 * i, count) for i, count in enumerate([1, 2, 3, 4, 5])]
    contents = read([lines[0], lines[1].replace(",2,", ",7,"), *lines[2:4], "# NEW LOG", lines[4]])
    assert (only(contents), skipped_lines(contents)) == ([1, None, 3, 4, None, 5], [2])


def test_a_gq_history(read, refusal):
    minutes = gq_stamp(0, 2) + b"\x14\x55\xaa\x01\x01\x2c\xff" + b"\x55\xaa\x02\x03abc\x55"
    seconds = gq_stamp(600, 1) + b"\1\0\2" + gq_stamp(604, 1) + b"\3" + gq_stamp(900, 1) + b"\4"
    history = b"DataOrigin: GMC-320" + minutes + seconds + gq_stamp(999, 4) + b"\x63" + b"\xff" * 90
    contents = read(history)
    assert [(one.source.period, data_of(one)) for one in contents.series] == [
        (1, [1, 0, 2, 3, None, 4]),
        (60, [20, 300, 255, 85]),
    ]
    assert "threshold" in contents.caveats[0] and not contents.skipped.count
    assert "GQ counter's history" in refusal(history, "bytes")
    assert read(b"\7" * 5 + minutes).skipped.count == 5


def test_raw_frames_give_the_drivers_bits(read):
    samples = np.random.default_rng(1).normal(512, 60, 800).astype(int)
    for kind in (None, "bytes"):
        assert only(read(b"\xd2" + raw_frames(samples), kind)) == (samples >> 1 & 1).tolist()


def test_other_frames_are_not_tested_as_noise(refusal):
    frames = b"".join(b"\x7e" + PACKED[start : start + 4] for start in range(0, len(PACKED), 4))
    assert "every 5 bytes" in refusal(frames)


@pytest.mark.parametrize(
    ("note", "encodings"),
    [
        ("Фоновое измерение в подвале", "utf-8 cp1251 utf-16-le"),
        ("地下室で測定" * 4, "utf-8 sjis utf-16"),
    ],
)
def test_text_in_any_script_is_text(read, refusal, note, encodings):
    table = "".join(f"{trial},{note}\n" for trial in TRIALS)
    for encoding in encodings.split():
        assert only(read(table.encode(encoding), "trials")) == TRIALS
    assert "no rows of numbers" in refusal(note)


def test_noise_is_never_text(read):
    for seed in range(0, 200, 4):
        assert (
            read(np.random.default_rng(seed).bytes(64 + seed**2), "bytes").format == "packed bytes"
        )
