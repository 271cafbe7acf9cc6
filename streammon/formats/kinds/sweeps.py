"""Sweeps from a table: one to a row or column, or a recording with a column of markers."""

import math
import re
from collections.abc import Iterator

import numpy as np

from streammon.formats.contents import Series, Sweeps
from streammon.formats.datafile import DataFile, quote
from streammon.formats.grid import Column, Floats, Grid, RowBlock
from streammon.formats.kinds.columns import (
    describe,
    find,
    is_named,
    measurements,
    option_for,
    stated,
)
from streammon.formats.kinds.epochs import (
    MAX_MARKERS,
    MIN_SAMPLES,
    Recording,
    cut_sweeps,
    screened,
    stated_rate,
)
from streammon.formats.kinds.loading import load
from streammon.formats.kinds.time_column import time_column
from streammon.formats.tables.numbers import is_missing
from streammon.formats.timeline.rows import Rows, with_steps
from streammon.formats.timeline.sampling import sampling_of

LONGEST_SAMPLE = 0.25
"""Seconds. Rows that are closer than this are samples, and not whole sweeps."""
_MARKER_NAMES = r"(markers?|triggers?|stim(ulus)?)\d?"


def marker_column(grid: Grid) -> Column | None:
    if grid.file.options.marker:
        return find(grid, grid.file.options.marker)
    return next((column for column in grid.columns if is_named(column, _MARKER_NAMES)), None)


def read_sweeps(grid: Grid) -> tuple[list[str], list[Series]]:
    rate = stated_rate(grid.file)
    if marker := marker_column(grid):
        return _cut(grid, marker)
    chosen = stated(grid) or measurements(grid)
    if len(chosen) < MIN_SAMPLES or any(is_named(c, "timestamps?") for c in grid.columns):
        raise grid.file.refusal(
            "it does not have a sweep on each row",
            "to cut a continuous recording, name its column of markers with --marker",
            [{"marker": option_for(grid, c)} for c in grid.columns[-20:] if _is_sparse(grid, c)],
        )
    clock = time_column(grid, chosen)
    rows = load(grid, chosen, clock if clock and clock.column.holds != "dates" else None)
    step = _even_step(rows)
    if _are_in_columns(grid.file, rows.values, step):
        values, line = rows.values.T, "column"
        if step and rate is None and clock and not clock.assumed:
            rate = float(f"{1 / step:.6g}")
    else:
        values, line = rows.values, "row"
    whole = ~np.isnan(values).any(axis=1)
    if not whole.any():
        raise grid.file.error(f"no {line} is a complete sweep: {grid.file.skipped}.")
    how = f"a sweep on each of {whole.sum():,} {line}s, {values.shape[1]:,} samples long"
    sweeps = Sweeps(grid.name, values[whole], rate, cut_off=int((~whole).sum()))
    return [how], screened(grid.file, [sweeps])


def _is_sparse(grid: Grid, column: Column) -> bool:
    """Whether a column is mostly empty or zero, as one of markers is."""
    numbers = next(grid.blocks()).numbers([column.index])
    return bool(np.count_nonzero((numbers == 0) | np.isnan(numbers)) > len(numbers) / 2)


def _even_step(rows: Rows) -> float | None:
    """The seconds from row to row, if they are always the same."""
    steps = next(with_steps([rows]))[1][1:]
    is_even = len(steps) and steps.min() > 0 and np.ptp(steps) <= 0.35 * steps.mean()
    return float(steps.mean()) if is_even else None


def _are_in_columns(file: DataFile, values: Floats, step: float | None) -> bool:
    """Which way a matrix lies: as stated, or as its times show, or in rows if nothing says not."""
    if stated := file.options.sweeps_in:
        if stated.lower() not in ("rows", "columns"):
            raise file.error(f"--sweeps-in is rows or columns, not {quote(stated)}.")
        return stated.lower() == "columns"
    if step and step < LONGEST_SAMPLE:
        return True
    # Noise is smooth along time, and the average of the sweeps varies only along time.
    sample = np.nan_to_num(values[:2000, :2000]).clip(-1e100, 1e100)
    along_rows, along_columns = _smoothness(sample), _smoothness(sample.T)
    is_evident = abs(along_rows - along_columns) > 0.05 + 8 / math.sqrt(sample.size)
    is_tall = len(values) > values.shape[1] and not file.options.kind
    if (along_columns > along_rows if is_evident else is_tall) or (
        step and len(values) > 2 * values.shape[1]
    ):
        raise file.error(
            f"its {len(values):,} rows by {values.shape[1]:,} columns may hold a sweep either way: "
            "add --sweeps-in rows or --sweeps-in columns."
        )
    if not (is_evident or file.options.kind):
        file.warn("Each row is taken for a sweep. If each column is one, add --sweeps-in columns.")
    return False


def _smoothness(matrix: Floats) -> float:
    """The correlation of neighbours within a row."""
    centred = matrix - matrix.mean(axis=1, keepdims=True)
    bias: float = 1 / matrix.shape[1]
    return float(np.sum(centred[:, 1:] * centred[:, :-1]) / (np.sum(centred**2) or 1)) + bias


def _cut(grid: Grid, marker: Column) -> tuple[list[str], list[Series]]:
    file = grid.file
    clock = time_column(grid, [marker])
    others = (marker, clock and clock.column)
    channels = stated(grid) or [column for column in measurements(grid) if column not in others]
    if not channels:
        raise file.error("it has no channel beside its markers; name one with --column.")
    onsets: dict[str, list[int]] = {}
    loaded = load(grid, channels, clock, _collect_onsets(grid, marker, onsets))
    if not onsets:
        raise file.error(f"{marker} has no markers, only zeros; name another with --marker.")
    measured, after_gap = sampling_of(loaded)
    if not (rate := file.options.rate or measured):
        cause = "no column of times shows how fast it was sampled"
        raise file.refusal(cause, "add --rate", [{"rate": 250}])
    names = [channel.name or str(channel.index + 1) for channel in channels]
    recording = Recording(names, loaded.values.T, float(rate), onsets, after_gap)
    how, series = cut_sweeps(file, grid.name, recording, str(marker))
    timed = f"{rate:g} samples a second" + ("" if file.options.rate else " by the times")
    return [describe(grid, channels, [marker]), *how, timed], series


def _collect_onsets(grid: Grid, marker: Column, onsets: dict[str, list[int]]) -> Iterator[RowBlock]:
    """Yield the grid's blocks, noting in `onsets` the row at which each marker begins."""
    done, previous = 0, (-2, "")
    for block in grid.blocks():
        codes = block.numbers([marker.index])[:, 0]
        for row in np.flatnonzero((codes != 0) & ~np.isnan(codes) & ~block.broken).tolist():
            is_code = math.isfinite(codes[row])
            label = f"{codes[row]:.12g}" if is_code else block.text(row, marker.index)
            if not is_code and marker.holds == "numbers" and not re.fullmatch(r"\w[\w ]*", label):
                grid.file.skipped.add(block.lines[row], "its marker is garbled")
                continue
            if previous != (done + row - 1, label) and not is_missing(label):
                onsets.setdefault(label, []).append(done + row)
            previous = done + row, label
            if len(onsets) > MAX_MARKERS:
                raise grid.file.error(
                    f"{marker} has more than {MAX_MARKERS} different markers; check --marker."
                )
        done += len(block.lines)
        yield block
