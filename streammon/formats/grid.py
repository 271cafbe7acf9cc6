"""Rows and columns, whether they come from a text table or from an array."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from streammon.formats.datafile import DataFile

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

TELLING_ROWS = 1000


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    name: str = ""
    holds: str = "numbers"
    """Or "dates", "row numbers", "text" or "nothing", to judge by the first rows."""

    def __str__(self) -> str:
        return self.name or f"column {self.index + 1}"


class Block(Protocol):
    """Some successive rows."""

    lines: Integers
    broken: Flags
    """Rows whose cells cannot be trusted to be in their columns."""
    holes: Flags
    """Rows that stand for a break, which is no fault of the file."""

    def numbers(self, columns: Sequence[int]) -> Floats:
        """A row for each row: NaN where a cell is missing, infinity where it is garbled."""

    def exact(self, column: int) -> tuple[Integers, Floats]:
        """Each number as an integer plus a float, which keep more digits than one float can."""

    def dates(self, column: int) -> Floats:
        """Seconds since 1970, or NaN."""

    def text(self, row: int, column: int) -> str: ...


class Grid(Protocol):
    file: DataFile
    name: str
    columns: list[Column]
    how: list[str]
    precision: float
    """The relative spacing of the floats that its numbers may have passed through."""

    def blocks(self) -> Iterator[Block]: ...


def leading(grid: Grid, read: Callable[[Block], Floats]) -> Floats:
    """The finite numbers that `read` finds in the first rows, by which a column is judged."""
    found = np.empty(0)
    for block in grid.blocks():
        found = np.append(found, read(block))
        if len(found) >= TELLING_ROWS:
            break
    found = found[:TELLING_ROWS]
    return found[np.abs(found) < 1e100]


def leading_numbers(grid: Grid, column: Column) -> Floats:
    return leading(grid, lambda block: block.numbers([column.index]))
