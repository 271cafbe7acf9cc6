"""A text table: where its data begin, and what its columns are called and hold."""

import copy
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from statistics import mode
from typing import Self

import numpy as np

from streammon.formats.datafile import HEAD_BYTES
from streammon.formats.grid import Column
from streammon.formats.tables import dates
from streammon.formats.tables.cells import Cells, Dialect, split
from streammon.formats.tables.dialect import (
    SAMPLE_CELLS,
    SAMPLE_LINES,
    describe,
    find_dialect,
    sample_lines,
)
from streammon.formats.tables.numbers import is_missing, is_number, spelled_plainly
from streammon.formats.text import TextFile

MAX_COLUMNS = 100_000
MAX_SOURCES = 200

_SUMMARY = re.compile(rb'\n[ "]*(?:grand )?(?:totals?|sum|summe|mean|average)\b', re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|[nuµμm]?[sV]|sec|Hz|units?|-|%|", re.IGNORECASE)


class Table:
    """A `Grid` of text."""

    precision = float(np.finfo(float).eps)

    def __init__(self, text: TextFile, dialect: Dialect | None = None) -> None:
        self.file = text.file
        self.name = text.file.name
        self.dialect = dialect or find_dialect(text)
        self._text = text
        self._line_end = self.dialect.separator if self._is_one_row() else "\n"
        self._source: tuple[int, str] | None = None
        sample = self._sample()
        self._width = mode(sample.widths[len(sample.lines) // 2 :].tolist())
        if self._width > MAX_COLUMNS:
            raise self.file.error(f"it has more than {MAX_COLUMNS:,} columns; transpose it.")
        count = min(len(sample.lines), max(12, SAMPLE_CELLS // self._width))
        rows = [sample.row(row) for row in range(count)]
        holds = [_holds(cells) for cells in zip_longest(*rows[count // 2 :], fillvalue="")]
        first = _first_data_row(rows, holds[: self._width])
        if first is None:
            raise self.file.error(
                "no rows of numbers were found at its start; if it has some, check --separator "
                "and --encoding."
            )
        self._first_line = int(sample.lines[first])
        names = _names(rows[:first], self._width) or self._commented_names(sample)
        self._needed = min(self._width, mode(map(len, rows[first:])))
        self._width = max(self._width, len(names))
        by_column = zip_longest(*rows[first:], fillvalue="")
        self.columns = [
            Column(index, name or "", _holds(cells or ()))
            for index, (name, cells) in enumerate(zip_longest(names, by_column))
            if index < self._width
        ]
        self.how = [text.how, *describe(self.dialect)]
        if first:
            self.how.append(f"data from line {self._first_line}")

    def blocks(self) -> Iterator[Cells]:
        for block in self._all_rows():
            block.broken = (block.widths < self._needed) | (block.filled > self._width)
            if self.columns[0].holds != "text" and _SUMMARY.search(b"\n" + block.raw):
                for row in np.flatnonzero(np.isinf(block.numbers([0])[:, 0])):
                    block.broken[row] |= bool(_SUMMARY.match(f"\n{block.text(row, 0)}".encode()))
            wanted = block.lines >= self._first_line
            if self._source:
                column, name = self._source
                wanted &= np.array([text == name for text in block.texts(column)], bool)
            yield block.only(wanted)

    def by_source(self) -> list[Self]:
        """A table for each name in the column "source", where several sources share the rows."""
        column = next((c.index for c in self.columns if c.name.lower() == "source"), None)
        if column is None:
            return [self]
        names: dict[str, None] = {}
        for block in self.blocks():
            names |= dict.fromkeys(block.only(~block.broken).texts(column))
            if len(names) > MAX_SOURCES:
                raise self.file.error(f"it names more than {MAX_SOURCES} sources; split it.")
        if len(names) < 2:
            return [self]
        parts = [copy.copy(self) for _ in names]
        for part, name in zip(parts, names, strict=True):
            part.name, part._source = f"{self.name}:{name}", (column, name)
        return parts

    def _all_rows(self) -> Iterator[Cells]:
        for line, data in self._text.whole_lines(self._line_end):
            yield split(self.file, self.dialect, line, data)

    def _sample(self) -> Cells:
        start = b""
        for _, data in self._text.whole_lines(self._line_end):
            start += data
            if len(start) > 8 * HEAD_BYTES or start.count(b"\n") > 50 * SAMPLE_LINES:
                break
        lines = start.split(b"\n", 50 * SAMPLE_LINES)[:-1]
        sample = split(self.file, self.dialect, 1, b"\n".join([*lines, b""]) or b"\n")
        if not len(sample.lines):
            raise self.file.error("it holds no rows of data.")
        return sample.only(np.arange(len(sample.lines)) < SAMPLE_LINES)

    def _is_one_row(self) -> bool:
        """A list of numbers on one line is a column."""
        lines = sample_lines(self._text)
        return (
            len(lines) == 1
            and lines[0].count(self.dialect.separator) >= 7
            and not re.search(r"[^\s\d.,;|eE+\-\"]", lines[0])
            and self.file.options.kind != "sweeps"
        )

    def _commented_names(self, sample: Cells) -> list[str]:
        """The last comment before the data that has a name for each column."""
        for line, comment in reversed(sample.comments):
            if line < self._first_line and (bare := comment.lstrip(' \t"#/%')):
                cells = split(self.file, self.dialect, line, f"{bare}\n".encode())
                names = cells.row(0) if len(cells.lines) else []
                if len(names) == self._width and not any(map(is_number, names)):
                    return names if self._width > 1 or len(bare.split()) <= 2 else []
        return []


def _sort_of(cell: str) -> str:
    return "numbers" if is_number(cell) else "dates" if dates.is_stamp(cell) else "text"


def _holds(cells: tuple[str, ...]) -> str:
    sorts = Counter(_sort_of(cell) for cell in cells if not is_missing(cell))
    if len(cells) >= 5 and all(cell.isascii() and cell.isdigit() for cell in cells):
        steps = [float(later) - float(earlier) for earlier, later in pairwise(cells)]
        if steps.count(1) >= 0.9 * len(steps):
            return "row numbers"
    return max(sorted(sorts), key=sorts.__getitem__, default="nothing")


def _first_data_row(rows: list[list[str]], holds: list[str]) -> int | None:
    """Titles and names come before it. A spoilt row of data is not one of those."""
    telling = [index for index, sort in enumerate(holds) if sort not in ("text", "nothing")]
    for number, row in enumerate(rows):
        cells = [row[i] for i in telling if i < len(row) and not is_missing(row[i])]
        if not cells or (number + 1 < len(rows) and _is_ruler(row, rows[number + 1])):
            continue
        worded = re.search(r"[^\W\d]{3}", cells[0]) or not re.match(r"[-+.,]?\d", cells[0])
        labelled = 0 in telling and is_missing(row[0]) and _sort_of(cells[0]) == "text"
        prefaced = _sort_of(row[0]) == "text" and 2 * len(cells) <= len(telling)
        if not (labelled or prefaced or (worded and _sort_of(cells[0]) == "text")):
            return number
    return None


def _is_ruler(row: list[str], following: list[str]) -> bool:
    """Names that are numbers: 0, 1, 2 as pandas writes them, or the times of a sweep."""
    if row[:2] == ["", "0"] and following[0] == "0":
        return True

    def is_even(cells: list[str]) -> bool:
        mark = "," if "," in "".join(cells) else "."
        values = np.array([float(spelled_plainly(cell, mark)) for cell in cells])
        if len(values) < 3 or not (np.abs(values) < 1e12).all() or values[0] > 1:
            return False
        steps = np.diff(values)
        if len(values) < 8:
            return bool(values[0] == 0 and (steps == 1).all())
        return bool(steps.min() > 0 and np.ptp(steps) <= 0.3 * steps.mean())

    return is_even(row) and not is_even(following)


def _names(above: list[list[str]], width: int) -> list[str]:
    """The last row above the data that names most columns, with any row of units below it."""
    rows = [row for row in above if 2 * len(row) > width and not row[0].lower().startswith("sep=")]
    if len(rows) > 1 and all(_UNIT.fullmatch(cell) for cell in rows[-1]):
        pairs = zip_longest(rows[-2], rows[-1], fillvalue="")
        return [f"{name} [{unit.strip('()[]')}]" if unit else name for name, unit in pairs]
    return rows[-1] if rows else []
