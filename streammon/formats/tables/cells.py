"""Lines of text cut into cells, a whole block at a time."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Self

import numpy as np
from numpy.typing import NDArray

from streammon.formats.datafile import DataFile, quote
from streammon.formats.grid import Flags, Floats, Integers
from streammon.formats.tables import dates
from streammon.formats.tables.numbers import (
    MAX_DIGITS,
    is_ambiguous,
    normalise_number,
    plain_decimals,
)

COMMENT = r"""[ \t]*"?(?:#(?!N/A|[A-Z/0]+[!?])|//|%|```)"""
"""The start of a comment line. #N/A and #DIV/0! are a spreadsheet's cells."""
_COMMENT = re.compile(COMMENT.encode())
_NEWLINE, _SPACE, _QUOTE = b'\n "'
_MAX_STAMP = 64
_EXACT_TO_NANO = 1e6
"""The largest number of which a float keeps nine decimals."""
_POWERS = 10.0 ** np.arange(256)


@dataclass(frozen=True, slots=True)
class Dialect:
    separator: str
    """The sign between cells: a space for any run of blanks, a newline for a single column."""
    mark: str | None = "."
    """The decimal mark, or None if the file leaves it open."""
    day_first: bool = True
    is_prefixed: bool = False
    """Whether lines begin with a stamp that the separator would cut up, or does not end."""
    is_wrapped: bool = False
    """Whether each line stands in quotes, as when a spreadsheet took it for one cell."""


@dataclass(slots=True, eq=False)
class Cells:
    """A `RowBlock` of text, without its comments and empty rows."""

    file: DataFile
    dialect: Dialect
    raw: bytes
    starts: Integers
    """Where each cell starts in `raw`. The last is an empty one, for cells that a row lacks."""
    lengths: Integers
    comments: list[tuple[int, str]]
    lines: Integers
    firsts: Integers
    """Each row's first cell."""
    widths: Integers
    filled: Integers
    """Each row's width without the empty cells at its end."""
    broken: Flags
    holes: Flags
    unended_line: int = -1

    def only(self, rows: Flags) -> Self:
        if rows.all():
            return self
        return replace(
            self,
            lines=self.lines[rows],
            firsts=self.firsts[rows],
            widths=self.widths[rows],
            filled=self.filled[rows],
            broken=self.broken[rows],
            holes=self.holes[rows],
        )

    def text(self, row: int, column: int) -> str:
        return self._text(self.firsts[row] + column) if column < self.widths[row] else ""

    def row(self, row: int) -> list[str]:
        return [self.text(row, column) for column in range(self.filled[row])]

    def texts(self, column: int) -> list[str]:
        return [self._text(cell) for cell in self._cells([column]).ravel().tolist()]

    def rows_starting_with(self, letters: bytes) -> list[int]:
        initials = np.frombuffer(self.raw, np.uint8)[self.starts[self.firsts]]
        return [int(row) for row in np.flatnonzero(np.isin(initials, list(letters)))]

    def says(self, column: int, text: str) -> Flags:
        """Which rows have just this text in the column."""
        cells, wanted = self._cells([column]).ravel(), np.frombuffer(text.encode(), np.uint8)
        same: Flags = self.lengths[cells] == len(wanted)
        letters = self.starts[cells[same], None] + np.arange(len(wanted))
        same[same] = (np.frombuffer(self.raw, np.uint8)[letters] == wanted).all(axis=1)
        return same

    def with_bits(self, column: int, bits: Mapping[str, bool]) -> Self:
        """The same rows, with each of these words in the column replaced by 0 or 1."""
        starts, lengths, cells = self.starts.copy(), self.lengths.copy(), self._cells([column])
        for word, bit in bits.items():
            chosen = cells.ravel()[self.says(column, word)]
            starts[chosen], lengths[chosen] = len(self.raw) + bit, 1
        raw = self.raw + b"01" + bytes(MAX_DIGITS)
        return replace(self, raw=raw, starts=starts, lengths=lengths)

    def numbers(self, columns: Sequence[int]) -> Floats:
        cells = self._cells(columns).ravel()
        values, places, others = self._decimals(cells)
        if places.any():
            values /= _POWERS[places]
        values[others] = [float(text) for text in self._normalised(cells[others])]
        return np.where(values == -np.inf, np.inf, values).reshape(len(self.lines), len(columns))

    def exact(self, column: int) -> tuple[Integers, Floats]:
        cells = self._cells([column]).ravel()
        digits, places, others = self._decimals(cells)
        whole, rest = np.divmod(np.nan_to_num(digits), _POWERS[places])
        wholes, fractions = whole.astype(np.int64), rest / _POWERS[places]
        fractions[np.isnan(digits)] = np.nan
        texts = self._normalised(cells[others])
        numbers = np.array([abs(n) if math.isinf(n) else n for n in map(float, texts)])
        wholes[others], fractions[others] = 0, numbers
        for index in np.flatnonzero((np.abs(numbers) > _EXACT_TO_NANO) & (np.abs(numbers) < 2**62)):
            number = Decimal(texts[index])
            wholes[others[index]], fractions[others[index]] = int(number), float(number % 1)
        return wholes, fractions

    def dates(self, column: int) -> Floats:
        """The column's stamps. Of those that differ only in their seconds, one is parsed."""
        cells = self._cells([column]).ravel()
        seconds, is_new = self._seconds_fields(cells)
        parsed = [dates.seconds_of(self._text(c), self.dialect.day_first) for c in cells[is_new]]
        if (np.abs(np.diff(parsed)) > dates.DAY / 2).any():
            is_hour_24 = np.array([dates.has_hour_24(self._text(c)) for c in cells[is_new]])
            parsed = dates.with_hour_24_settled(np.array(parsed), is_hour_24).tolist()
        spread = np.cumsum(is_new) - 1
        minutes = (parsed - seconds[is_new]).round()[spread]
        return np.asarray(np.where(np.isnan(seconds), np.array(parsed)[spread], minutes + seconds))

    def ends_unfinished(self, column: int) -> bool:
        return self.unended_line in self.lines[-1:] and self.widths[-1] == column + 1

    def _seconds_fields(self, cells: Integers) -> tuple[Floats, Flags]:
        """Each stamp's seconds, and whether the rest of it differs from the one before."""
        sample = self._text(cells[len(cells) // 2]) if len(cells) else ""
        found = dates.parts_of(sample)
        if not found or not found["second"] or len(sample.encode()) > _MAX_STAMP:
            return np.full(len(cells), math.nan), np.ones(len(cells), bool)
        before, after = sample[: found.start("second")].encode(), sample[found.end("second") :]
        data, starts, tail = (
            np.frombuffer(self.raw, np.uint8),
            self.starts[cells],
            len(after.encode()),
        )
        at, sizes = starts + len(before), np.maximum(0, self.lengths[cells] - len(before) - tail)
        digits, places, plain = plain_decimals(data, at, sizes, ".")
        seconds = digits / _POWERS[places]
        plain &= (sizes == np.where(places, places + 3, 2)) & (seconds >= 0) & (seconds < 60)
        if found["sign"]:
            plain &= data[at - 1] == before[-1]
        same = plain[1:] & plain[:-1]
        for edge, length in ((starts, len(before)), (at + sizes, tail)):
            for offset in range(length):
                characters = data[offset:].take(edge)
                same &= characters[1:] == characters[:-1]
        return np.where(plain, seconds, math.nan), np.append(True, ~same)

    def _cells(self, columns: Sequence[int]) -> Integers:
        wanted = np.asarray(columns, np.int64)
        cells = self.firsts[:, None] + wanted
        if self.widths.min(initial=1 << 30) <= wanted.max(initial=0):
            cells[wanted >= self.widths[:, None]] = len(self.starts) - 1
        return cells

    def _text(self, cell: int) -> str:
        start = self.starts[cell]
        return self.raw[start : start + self.lengths[cell]].decode(errors="replace")

    def _decimals(self, cells: Integers) -> tuple[Floats, NDArray[np.uint8], Integers]:
        """Digits and places of the plain cells, NaN for the empty, and where the others are."""
        data, lengths = np.frombuffer(self.raw, np.uint8), self.lengths[cells]
        digits, places, plain = plain_decimals(data, self.starts[cells], lengths, self.dialect.mark)
        empty = lengths == 0
        digits[empty] = np.nan
        return digits, places, np.flatnonzero(~(plain | empty))

    def _normalised(self, cells: Integers) -> list[str]:
        spans = zip(self.starts[cells].tolist(), self.lengths[cells].tolist(), strict=True)
        texts = [self.raw[start : start + size].decode(errors="replace") for start, size in spans]
        if self.dialect.mark is None:
            for cell, text in zip(cells, texts, strict=True):
                if is_ambiguous(text):
                    line = self.lines[np.searchsorted(self.firsts, cell, "right") - 1]
                    raise self.file.error(
                        f"{quote(text)} on line {line} may have decimals or thousands; add "
                        "--decimal point or --decimal comma."
                    )
        spelled = {text: normalise_number(text, self.dialect.mark) for text in set(texts)}
        return [spelled[text] for text in texts]


def split(file: DataFile, dialect: Dialect, first_line: int, text: bytes) -> Cells:
    """Cut whole lines into cells."""
    if dialect.is_wrapped:
        text = text.replace(b'"', b"")
    if dialect.is_prefixed:
        spaced = text.decode(errors="replace").translate(dates.SPACES)
        text = dates.PREFIX.sub(lambda m: f'"{m["stamp"]}"{dialect.separator}', spaced).encode()
    if dialect.separator == " ":
        text = re.sub(rb"  +", b" ", text.replace(b"\t", b" ")).replace(b"\n ", b"\n").lstrip(b" ")
    if b"#" in text:
        text = re.sub(rb"(?<=\d)[ \t]+# .*", b"", text)
    raw = text + bytes(MAX_DIGITS + _MAX_STAMP)
    data = np.frombuffer(raw, np.uint8)[: len(text)]
    ends = np.flatnonzero((data == ord(dialect.separator)) | (data == _NEWLINE))
    if b'"' in text:
        ends = ends[~_quoted(data, ends)]
    lasts = np.flatnonzero(data[ends] == _NEWLINE)
    firsts = np.append(0, lasts[:-1] + 1)
    starts, ends = np.append(0, ends + 1), np.append(ends, len(data))
    line_starts, line_ends = starts[firsts], ends[lasts]
    _trim(np.frombuffer(raw, np.uint8), starts, ends)
    lengths = ends - starts

    filled = lasts + 1 - firsts
    if len(ragged := np.flatnonzero(lengths[lasts] == 0)):
        full = np.append(-1, np.flatnonzero(lengths))
        last_full = full[np.searchsorted(full, lasts[ragged], "right") - 1]
        filled[ragged] = np.maximum(0, last_full + 1 - firsts[ragged])
    lines, widths = first_line + np.arange(len(lasts)), lasts + 1 - firsts
    flags = np.zeros((2, len(lines)), bool)
    cells = Cells(file, dialect, raw, starts, lengths, [], lines, firsts, widths, filled, *flags)
    for row in cells.rows_starting_with(b"#/%`"):
        if _COMMENT.match(line := raw[line_starts[row] : line_ends[row]]):
            cells.comments.append((first_line + row, line.decode(errors="replace")))
            filled[row] = 0
    return cells.only(filled > 0)


def _quoted(data: NDArray[np.uint8], ends: Integers) -> Flags:
    """Which separators stand between quotes. No quote reaches past the end of its line."""
    quotes = np.searchsorted(np.flatnonzero(data == _QUOTE), ends)
    line_ends = data[ends] == _NEWLINE
    before_line = np.maximum.accumulate(quotes * line_ends)
    return np.asarray((quotes - before_line) % 2 == 1)


def _trim(data: NDArray[np.uint8], starts: Integers, ends: Integers) -> None:
    """Move the cells' edges past blanks and quotes."""
    blank = (data == _SPACE) | (data == _QUOTE) | (data == ord("\t"))
    if not blank.any():
        return
    padded = np.flatnonzero(blank[starts] | blank[ends - 1])
    if len(padded):
        solid = np.append(-1, np.flatnonzero(~blank))
        first = np.minimum(solid[np.searchsorted(solid, starts[padded])], ends[padded])
        ends[padded] = np.maximum(solid[np.searchsorted(solid, ends[padded]) - 1] + 1, first)
        starts[padded] = first
