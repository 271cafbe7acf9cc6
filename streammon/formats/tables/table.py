"""A text table, read a block of rows at a time."""

import copy
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from streammon.formats.datafile import HEAD_BYTES, quote
from streammon.formats.grid import Column, Flags
from streammon.formats.tables.cells import Cells, split
from streammon.formats.tables.dialect import (
    SAMPLE_LINES,
    SEARCHED_LINES,
    describe,
    find_dialect,
    sample_lines,
)
from streammon.formats.tables.header import find_header
from streammon.formats.tables.numbers import is_number, normalise_number
from streammon.formats.text import TextFile, in_batches

MAX_SOURCES = 200

_TOTALS = re.compile(r"(grand )?(totals?|sum|summe|mean|average)\b", re.IGNORECASE)


class TextTable:
    """A `Grid` of text."""

    precision = float(np.finfo(float).eps)

    def __init__(self, text: TextFile) -> None:
        self.file, self.name = text.file, text.file.name
        self.dialect = find_dialect(text)
        self._text = text
        self._line_end = self.dialect.separator if self._is_one_row() else "\n"
        self._select: Callable[[Cells], Cells] = lambda block: block
        self._header = header = find_header(self._sample())
        self.columns, self._width = header.columns, len(header.columns)
        self._has_no_labels = self.columns[0].holds != "text"
        self.how = [text.how, *describe(self.dialect)] if text.is_original else [text.how]
        if self._line_end != "\n":
            self.file.skipped.place = "number"
        elif self._header.first_line > 1 and text.is_original:
            self.how.append(f"data from line {self._header.first_line}")

    def blocks(self) -> Iterator[Cells]:
        for line, data in self._text.whole_lines(self._line_end):
            block = split(self.file, self.dialect, line, data)
            block.broken = (block.widths < self._header.needed) | (block.filled > self._width)
            block.broken |= block.lines == (self._header.doubtful_line or -1)
            block.unended_line = self._text.unended_line or -1
            block.broken[self._totals(block)] = True
            is_data = (block.lines >= self._header.first_line) & ~self._are_headers(block)
            yield self._select(block.only(is_data))

    def part(self, name: str | None, select: Callable[[Cells], Cells]) -> Self:
        """The table of those rows that `select` keeps from each block."""
        part = copy.copy(self)
        part.name = self.name if name is None else f"{self.name}:{name}"
        part._select = lambda block: select(self._select(block))
        return part

    def column_text(self, column: Column) -> TextFile:
        """One column as a text of its own, each cell on the line where it stood."""

        def lines() -> Iterator[str]:
            latest = 0
            for block in self.blocks():
                cells = zip(
                    block.lines.tolist(), block.texts(column.index), block.broken, strict=True
                )
                for line, cell, is_broken in cells:
                    if column.holds == "numbers":
                        cell = normalise_number(cell, self.dialect.mark).removesuffix(".0")
                    yield "\n" * (line - latest - 1) + f"{'?' if is_broken else cell or '?'}\n"
                    latest = line

        clauses = [*self.how, f"from {column}"] if len(self.columns) > 1 else self.how
        how = "; ".join(filter(None, clauses))
        return TextFile(self.file, lambda: in_batches(lines()), how)

    def distinct(self, *columns: int) -> list[tuple[str, ...]]:
        """What the rows say in `columns`, each answer once."""
        found: dict[tuple[str, ...], None] = {}
        for block in self.blocks():
            found |= dict.fromkeys(zip(*map(block.only(~block.broken).texts, columns), strict=True))
            if len(found) > MAX_SOURCES:
                raise self.file.error(f"it names more than {MAX_SOURCES:,} sources; split it.")
        spellings: dict[str, str] = {}
        for name, *_ in found:
            folded = re.sub(r"\W", "", unicodedata.normalize("NFKD", name)).casefold()
            if (other := spellings.setdefault(folded, name)) != name:
                self.file.warn(f"{quote(other)} and {quote(name)} are taken as two sources.")
        return list(found)

    def by_source(self, names: str) -> list[Self]:
        """A table for each source in the column with one of `names`, if several share the rows."""
        named = (c.index for c in self.columns if re.fullmatch(names, c.name.lower()))
        column = next(named, None)
        return [self] if column is None else self.by_value(column)

    def by_value(self, column: int) -> list[Self]:
        """A table for each thing that the column says."""
        self.columns[column] = replace(self.columns[column], is_used=True)
        if len(sources := self.distinct(column)) < 2:
            return [self]

        def rows_of(name: str, block: Cells) -> Cells:
            return block.only(block.broken | block.says(column, name))

        return [self.part(name, partial(rows_of, name)) for (name,) in sources if name]

    def _totals(self, block: Cells) -> list[int]:
        """The rows of sums or means. Among other labels, only a lone one at the end is such."""
        if self._has_no_labels:
            rows = block.rows_starting_with(b"GTSMAgtsma")
        else:
            last = len(block.lines) - 1
            rows = [last] if last > 0 and block.says(0, block.text(last, 0)).sum() == 1 else []
        return [row for row in rows if _TOTALS.match(block.text(row, 0))]

    def _are_headers(self, block: Cells) -> Flags:
        """Which rows are the names again, as where files were joined or a logger started anew."""
        named = [c for c in self._header.columns if c.name and not is_number(c.name)][:3]
        same = [block.says(column.index, column.name) for column in named]
        return np.asarray(np.all(same, axis=0) if same else np.zeros(len(block.lines), bool))

    def _sample(self) -> Cells:
        start = b""
        for _, data in self._text.whole_lines(self._line_end):
            start += data
            if len(start) > 8 * HEAD_BYTES or start.count(b"\n") > SEARCHED_LINES:
                break
        lines = start.split(b"\n", SEARCHED_LINES)[:-1]
        data = b"\n".join([*lines, b""]) or b"\n"
        sample = split(self.file, self.dialect, self._text.first_line, data)
        if not len(sample.lines):
            raise self.file.error(f"it has no rows of data in its first {SEARCHED_LINES:,} lines.")
        return sample.only(np.arange(len(sample.lines)) < SAMPLE_LINES)

    def _is_one_row(self) -> bool:
        """Whether the file is a list of numbers on one line, which is read as a column."""
        lines = sample_lines(self._text)
        return (
            len(lines) == 1
            and lines[0].count(self.dialect.separator) >= 7
            and not re.search(r"[^\s\d.,;|eE+\-\"]", lines[0])
            and self.file.options.kind != "sweeps"
        )
