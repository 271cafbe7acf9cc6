"""However a text file was saved, it gives the clean file's result."""

import gzip
import re

import pytest

from testbed.files import CLEAN, COUNTS, stamp
from tests.formats.samples import only, summary


def each_line(change):
    """Comments stay as they are."""
    return lambda text: "".join(
        f"{line if line.startswith('#') else change(line)}\n" for line in text.splitlines()
    )


def european(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";"))


def quoted(line):
    return ",".join(f'"{cell.strip(chr(34))}"' for cell in line.split(",")) if "," in line else line


WAYS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: f"# Größe\n{text}".encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n \n"),
    "title": lambda text: f"Readings from the cellar\n\n{text}",
    "title with a date": lambda text: f"Exported 2024-03-05, lab 2\n{text}",
    "comments": lambda text: f"# first, second\n{text}# the end\n",
    "capitals": lambda text: re.sub(".*", lambda line: line[0].upper(), text, count=1),
    "semicolons and decimal commas": european,
    "tabs": lambda text: text.replace(",", "\t"),
    "quotes": each_line(quoted),
    "colours": each_line(lambda line: f"\x1b[0;32m{line}\x1b[0m"),
    "trailing separators": each_line(lambda line: line + "," * ("," in line)),
    "rows of separators": lambda text: text + ",,,\n" * ("," in text),
}


@pytest.mark.parametrize("name", CLEAN)
def test_every_way_of_saving(read, name):
    kind, lines = CLEAN[name]
    clean = summary(read(lines, kind, name))
    assert not clean[2].count
    text = "\n".join(lines) + "\n"
    for way, saved in WAYS.items():
        assert summary(read(saved(text), kind, name)) == clean, way


@pytest.mark.parametrize(
    "style",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.%f+01:00",
        "%Y/%m/%d %H:%M:%S",
        "%d.%m.%Y %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d %b %Y %H:%M:%S",
        "%Y-%m-%d,%H:%M:%S",
        "%H:%M:%S",
    ],
)
def test_date_styles_across_midnight(read, style):
    lines = [f"{stamp(i + 5 * (i >= 40), style)},{count}" for i, count in enumerate(COUNTS)]
    assert only(read(lines, "counts")) == [*COUNTS[:40], None, *COUNTS[40:]]


@pytest.mark.parametrize(
    "clock",
    [
        lambda i: 1_700_000_000 + i,
        lambda i: 1_700_000_000_000 + 1000 * i + i % 3,
        lambda i: f"{45_356 + i / 86_400:.8f}",
    ],
)
def test_times_as_numbers(read, clock):
    rows = [f"{clock(i + 5 * (i >= 40))},{count}" for i, count in enumerate(COUNTS)]
    contents = read(["Time,Count", *rows], "counts")
    assert only(contents) == [*COUNTS[:40], None, *COUNTS[40:]]
    assert contents.series[0].source.period == 1


def test_unix_times_need_no_name(read):
    rows = [f"{1_700_000_000 + 10 * i + 50 * (i >= 40)},{v}" for i, v in enumerate(COUNTS)]
    contents = read(rows, "counts", column="2")
    assert only(contents) == [*COUNTS[:40], None, *COUNTS[40:]]
    assert contents.series[0].source.period == 10


def test_stamps_whose_seconds_a_spreadsheet_cut_off(read):
    contents = read(
        [f"{stamp(i, '%d.%m.%Y %H:%M')};{v}" for i, v in enumerate(COUNTS * 4)], "counts"
    )
    assert only(contents) == COUNTS * 4
    assert contents.series[0].source.period == 1
