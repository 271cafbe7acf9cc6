"""Splits a table into the rows that share their labels, for `--by`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from streammon.core.notation import folded
from streammon.formats.grid import Column, Flags, Grid, Integers
from streammon.formats.kinds.columns import MAX_SERIES, find, is_named, option_for
from streammon.formats.options import LABELS_IF_ANY
from streammon.formats.tables.cells import Cells
from streammon.formats.tables.table import TextTable

UNLABELLED = -1
SHORTEST_TURN = 10
"""Pulses that change label more often than once in so many are from counters side by side."""


class LabelledRows:
    """A `Grid` of the rows that have the same labels."""

    def __init__(self, table: TextTable, labels: dict[Column, str], blocks: list[Cells]) -> None:
        self.file, self.how, self.precision = table.file, table.how, table.precision
        text = ", ".join(labels.values())
        # A table may have been split by the same column already, as one of several counters is.
        self.name = table.name if table.name.endswith(f":{text}") else f"{table.name}:{text}"
        self.labels = {str(column): label for column, label in labels.items()}
        # A label may be a number, and is still no data.
        self.columns = [
            replace(c, holds="text", is_used=True) if c in labels else c for c in table.columns
        ]
        self._blocks = blocks

    def blocks(self) -> Iterator[Cells]:
        return iter(self._blocks)


def split_by_labels(grid: Grid) -> Sequence[Grid]:
    """A grid for each set of labels in the columns of `--by`, or without any the grid itself."""
    if not isinstance(grid, TextTable):
        return [grid]
    wanted = grid.file.options.by
    columns = [column for column in grid.columns if is_named(column, "participant|condition")]
    if wanted is None:
        _warn_of_conditions(grid, columns)
        return [grid]
    if wanted != LABELS_IF_ANY:
        columns = list(dict.fromkeys(find(grid, name) for name in wanted.split(",")))
    return _split(grid, columns) if columns else [grid]


def _warn_of_conditions(table: TextTable, labels: Sequence[Column]) -> None:
    """Taken as one series, conditions that differ can cancel and look like chance."""
    if any(is_named(column, "condition") and column.example for column in labels):
        by = ",".join(option_for(table, column) for column in labels)
        table.file.warn(
            f"Its rows are taken as one series, so its conditions are not compared. To compare "
            f"them, add --by {by}."
        )


def _split(table: TextTable, columns: Sequence[Column]) -> list[LabelledRows]:
    """A row that lacks a label counts as skipped."""
    file, groups, cells = table.file, _Groups(columns), 0
    parts: list[list[Cells]] = []
    for block in table.blocks():
        file.check_size(cells := cells + len(block.starts))
        numbers = groups.numbers_of(block)
        if len(groups.labels) > MAX_SERIES:
            raise file.error(f"--by gives more than {MAX_SERIES:,} cases; name other columns.")
        file.skipped.add_each(block.lines[block.broken], "it does not fit the table's columns")
        lacking = (numbers == UNLABELLED) & ~block.broken
        file.skipped.add_each(block.lines[lacking], f"no {' or '.join(map(str, columns))}")
        parts += [[] for _ in groups.labels[len(parts) :]]
        for number in np.unique(numbers[numbers != UNLABELLED]).tolist():
            own = numbers == number
            is_pulses = file.options.kind == "pulses"
            parts[number].append(_with_breaks(block, own) if is_pulses else block.only(own))
    if not parts:
        raise file.error(f"no row has a label in {' and '.join(map(str, columns))}.")
    file.note(f"a case for each {' and '.join(map(str, columns))}")
    return [
        LabelledRows(table, dict(zip(columns, labels, strict=True)), blocks)
        for labels, blocks in zip(groups.labels, parts, strict=True)
    ]


class _Groups:
    """Numbers the sets of labels as they come. "hi" and "HI" are one, spelt as it first was."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.labels: list[tuple[str, ...]] = []
        self._columns = columns
        self._spellings: dict[tuple[int, str], str] = {}
        self._numbers: dict[tuple[str, ...], int] = {}

    def numbers_of(self, block: Cells) -> Integers:
        numbers = np.full(len(block.lines), UNLABELLED)
        texts = (block.only(~block.broken).texts(column.index) for column in self._columns)
        rows = list(zip(*texts, strict=True))
        known = {row: self._number(row) for row in dict.fromkeys(rows)}
        numbers[~block.broken] = [known[row] for row in rows]
        return numbers

    def _number(self, row: tuple[str, ...]) -> int:
        if not all(map(folded, row)):
            return UNLABELLED
        labels = tuple(
            self._spellings.setdefault((place, folded(text)), text.strip())
            for place, text in enumerate(row)
        )
        if labels not in self._numbers:
            self._numbers[labels] = len(self.labels)
            self.labels.append(labels)
        return self._numbers[labels]


def _with_breaks(block: Cells, own: Flags) -> Cells:
    """Its own rows, with a break after each turn, so that no interval spans another label's."""
    after_turn = np.append(False, own[:-1] & ~own[1:])
    if own.sum() < SHORTEST_TURN * after_turn.sum():
        return block.only(own)
    return replace(block, broken=after_turn, holes=after_turn).only(own | after_turn)
