"""Rows and columns, whether they come from a text table or from an array."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from streammon.formats.datafile import DataFile

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

MAX_COLUMNS = 100_000
SAMPLE_ROWS = 1000
ARRIVALS = "times of arrival"
"""The `Column.holds` of Unix times that only label the rows."""


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    name: str = ""
    holds: str = "numbers"
    """What its first rows hold: "numbers", "dates", "row numbers", "text" or "nothing"."""
    example: str = ""
    """One of its cells, as written."""
    is_used: bool = field(default=False, compare=False)
    """Whether its labels have been put to use, to tell cases apart or to give a unit."""

    def __str__(self) -> str:
        return self.name or f"column {self.index + 1}"


class RowBlock(Protocol):
    """Successive rows of a `Grid`."""

    lines: Integers
    broken: Flags
    """Rows whose cells cannot be trusted to be in their columns."""
    holes: Flags
    """Rows that stand for a break, which is no fault of the file."""

    def numbers(self, columns: Sequence[int]) -> Floats:
        """The columns' numbers: NaN where a cell is missing, infinity where it is garbled."""

    def exact(self, column: int) -> tuple[Integers, Floats]:
        """Each number as an integer plus a float, which keep more digits than one float can."""

    def dates(self, column: int) -> Floats:
        """The column's stamps as seconds since 1970, or NaN."""

    def text(self, row: int, column: int) -> str: ...

    def ends_unfinished(self, column: int) -> bool:
        """Whether the last row's cell is the file's last, with no line end after it."""


class Grid(Protocol):
    """A file's rows and columns, read a block at a time."""

    file: DataFile
    name: str
    columns: list[Column]
    how: list[str]
    precision: float
    """The relative spacing of the floats that its numbers may have passed through."""

    def blocks(self) -> Iterator[RowBlock]: ...


def leading(grid: Grid, read: Callable[[RowBlock], Floats]) -> Floats:
    """The finite numbers that `read` finds in the first rows, by which a column is judged."""
    found = np.empty(0)
    for block in grid.blocks():
        found = np.append(found, read(block))
        if len(found) >= SAMPLE_ROWS:
            break
    found = found[:SAMPLE_ROWS]
    return found[np.abs(found) < 1e100]


def leading_numbers(grid: Grid, column: Column) -> Floats:
    return leading(grid, lambda block: block.numbers([column.index]))
