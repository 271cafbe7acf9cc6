"""Sweeps: one to a row, or cut from a continuous recording at its markers."""

import math
import re
from collections.abc import Iterator

import numpy as np

from streammon.formats.contents import Series, Sweeps
from streammon.formats.datafile import DataFile, quote
from streammon.formats.grid import Block, Column, Flags, Floats, Grid, Integers
from streammon.formats.kinds.columns import describe, find, is_named, measurements, stated
from streammon.formats.kinds.loading import load
from streammon.formats.kinds.time_column import time_column
from streammon.formats.tables.dates import DAY
from streammon.formats.tables.numbers import is_missing
from streammon.formats.timeline.rows import Rows, with_steps
from streammon_drivers.errors import InputError
from streammon_drivers.units import parse_duration

DEFAULT_WINDOW = "800ms"
MAX_MARKERS = 100
MIN_SAMPLES = 3
LONGEST_SAMPLE = 0.25
"""Seconds. Rows that are closer than this are samples, and not whole sweeps."""
_MARKER_NAMES = r"(markers?|triggers?|stim(ulus)?)\d?"


def marker_column(grid: Grid) -> Column | None:
    if grid.file.options.marker:
        return find(grid, grid.file.options.marker)
    return next((column for column in grid.columns if is_named(column, _MARKER_NAMES)), None)


def read_sweeps(grid: Grid) -> tuple[list[str], list[Series]]:
    rate = grid.file.options.rate
    if rate is not None and not 1e-6 <= rate <= 1e9:
        raise grid.file.error(f"--rate is a positive number of samples a second, not {rate:g}.")
    if marker := marker_column(grid):
        return _cut(grid, marker)
    chosen = stated(grid) or measurements(grid)
    if len(chosen) < MIN_SAMPLES or any(is_named(c, "timestamps?") for c in grid.columns):
        raise grid.file.error(
            "it does not have a sweep on each row; to cut a continuous recording, name its column "
            "of markers with --marker."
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
    return [how], [Sweeps(grid.name, values[whole], rate, cut_off=int((~whole).sum()))]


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
    rate, after_gap = _timing(file, loaded)
    offsets = _window(file, rate, len(loaded.lines))
    if not onsets:
        raise file.error(f"{marker} has no markers, only zeros; name another with --marker.")
    file.check_size(sum(map(len, onsets.values())) * len(offsets) * len(channels))
    gaps = np.cumsum(after_gap)
    series: list[Series] = []
    lost = set()
    for label, rows in sorted(onsets.items(), key=lambda item: (len(item[0]), item[0])):
        at = np.array(rows)[:, None] + offsets
        at = at[(at[:, 0] >= 0) & (at[:, -1] < len(gaps))]
        at = at[gaps[at[:, 0]] == gaps[at[:, -1]]]
        for channel, values in zip(channels, loaded.values.T, strict=True):
            sweeps = values[at]
            sweeps = sweeps[~np.isnan(sweeps).any(axis=1)]
            name = f"{grid.name}:{channel.name or channel.index + 1}:{label}"
            if len(sweeps):
                series.append(Sweeps(name, sweeps, rate, label, len(rows) - len(sweeps)))
            else:
                lost.add(repr(label))
    if not series:
        raise file.error("no marker has a complete sweep around it; check --window and --rate.")
    how = [
        describe(grid, channels),
        f"cut at the markers in {marker}, {len(offsets):,} samples from {offsets[0] / rate:.3g} s",
        f"{rate:g} samples a second" + " by the times" * (file.options.rate is None),
        f"no complete sweep for marker {', '.join(sorted(lost))}" * bool(lost),
    ]
    return how, series


def _collect_onsets(grid: Grid, marker: Column, onsets: dict[str, list[int]]) -> Iterator[Block]:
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


def _timing(file: DataFile, rows: Rows) -> tuple[float, Flags]:
    """Samples a second, and which rows follow a gap."""
    rate, after_gap = file.options.rate, np.zeros(len(rows), bool)
    between = next(with_steps([rows]))[1][1:]
    between[between < -0.9 * DAY] += DAY  # A time of day starts again at midnight.
    if (known := between[~np.isnan(between)]).size and known.sum() > 0:
        usual = float(np.mean(known[np.abs(known) <= 2 * np.quantile(np.abs(known), 0.98)]))
        # Stamps that come in bursts show only the long gaps.
        longest = max(1.6 * usual, 1.3 * float(np.quantile(known, 0.98)))
        after_gap[1:] = np.abs(between) > longest
        steady = known[np.abs(known) <= longest]
        if rate is None and steady.sum() > 0:
            rate = len(steady) / float(steady.sum())
            rate = round(rate) if abs(rate - round(rate)) < 0.002 * rate else rate
    if rate is None:
        raise file.error("no column of times shows how fast it was sampled; add --rate.")
    return float(rate), after_gap


def _window(file: DataFile, rate: float, rows: int) -> Integers:
    """A sweep's rows, counted from its marker's."""
    text = file.options.window or DEFAULT_WINDOW
    start, _, end = text.replace("−", "-").rpartition("..")
    try:
        first, last = (
            round(rate * parse_duration(edge.lstrip("+-")) * (-1 if edge.startswith("-") else 1))
            for edge in (start.strip() or "0", end.strip())
        )
    except InputError as error:
        raise file.error(f"--window is like 800ms or -100ms..800ms, not {text!r}.") from error
    if not MIN_SAMPLES <= last - first <= rows or abs(first) > rows:
        raise file.error(
            f"a window of {text} at {rate:g} samples a second does not suit its {rows:,} rows; "
            "check --window and --rate."
        )
    return np.arange(first, last)
