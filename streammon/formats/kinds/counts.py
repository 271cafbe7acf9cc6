"""Counts per period, recovered from whatever a counter logged, with a break at each hole."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from streammon.formats.breaks import merge_breaks
from streammon.formats.contents import Series, Stream
from streammon.formats.datafile import DataFile
from streammon.formats.grid import Floats, Grid, Integers
from streammon.formats.kinds.columns import CellRule, describe, series_name, stated
from streammon.formats.kinds.count_columns import best_column, duration_column, refuse_dose
from streammon.formats.kinds.count_scheme import scheme_of
from streammon.formats.kinds.loading import in_order, table_rows
from streammon.formats.kinds.time_column import time_column
from streammon.formats.timeline.changes import with_unchanged_rows
from streammon.formats.timeline.order import note_clock_changes
from streammon.formats.timeline.rows import Rows, RowStore
from streammon.formats.timeline.spacing import Spacing, rows_spaced, spacings_of, thinned
from streammon.formats.timeline.timing import Timing, cut_at_gaps, gaps_in
from streammon_drivers.counters.recovery import RATE_ONLY, CountRecovery, Scheme
from streammon_drivers.readings import Counts, Reading, Source
from streammon_drivers.units import format_duration

COUNT = CellRule("a count or a rate", 0, 2**53)


def read_counts(grid: Grid) -> tuple[list[str], list[Series]]:
    file, chosen = grid.file, stated(grid) or best_column(grid)
    for column in chosen:
        refuse_dose(grid, column)
    durations = duration_column(grid, chosen)
    also_used = [durations] if durations else []
    clock = time_column(grid, [*chosen, *also_used])
    timing = clock.timing if clock else Timing(labels_only=True)
    store = in_order(file, table_rows(grid, chosen, COUNT, clock), timing)
    if len(chosen) == 1 and not timing.labels_only:
        store = with_unchanged_rows(file, store)
    series: list[Series] = []
    for index, column in enumerate(chosen):
        spacings = spacings_of(store.column(index))
        if timing.labels_only and not (spacings[0].is_regular and spacings[0].longest > 1):
            spacings = [Spacing(None)]
        for spacing in spacings:
            rows = partial(_rows, store, index, spacings, spacing)
            scheme = scheme_of(grid, column, clock, durations, rows(), spacing)
            name = series_name(grid, column, chosen)
            if len(spacings) > 1:
                name += f":{format_duration(spacing.seconds or 0)}"
                file.note("a case for each spacing of its rows")
            longest = spacing.longest
            if scheme.every > 1 and spacing.seconds and not spacing.shares_stamps:
                rows = partial(_thinned, rows, scheme, spacing)
                longest += 1.5 * scheme.period
                scheme = replace(scheme, every=1, first=0)
            elif scheme.is_total and scheme.rate_only:
                longest *= 5
            series.append(count_stream(file, name, rows, timing, scheme, longest))
    return [describe(grid, chosen, also_used)], series


def _rows(
    store: RowStore, column: int, spacings: list[Spacing], spacing: Spacing
) -> Iterator[tuple[Rows, Floats]]:
    return rows_spaced(store.column(column), spacings, spacing)


def _thinned(
    rows: Callable[[], Iterator[tuple[Rows, Floats]]], scheme: Scheme, spacing: Spacing
) -> Iterator[tuple[Rows, Floats]]:
    """Thin rolling sums by their times, so that rows which are missing between cost nothing."""
    apart = scheme.period - min(0.4 * (spacing.seconds or 0), 0.05 * scheme.period)
    return thinned(rows(), apart, wait=apart if scheme.first else 0)


def steady_counts(
    file: DataFile, name: str, store: RowStore, timing: Timing, scheme: Scheme, longest: float = 0
) -> Stream:
    """The stream of a known format, which says itself what its values are."""
    spacing = spacings_of(store)[0]
    longest = longest or max(1.5 * scheme.period, spacing.longest)
    rows = partial(_rows, store, 0, [spacing], spacing)
    return count_stream(file, name, rows, timing, scheme, longest)


def count_stream(
    file: DataFile,
    name: str,
    rows: Callable[[], Iterator[tuple[Rows, Floats]]],
    timing: Timing,
    scheme: Scheme,
    longest: float,
) -> Stream:
    """A stream of the counts in `rows`, with a break at each step in time over `longest`."""
    size = wrong = 0
    for counts, _, impossible in _recovered(rows(), timing, scheme, longest):
        size += int(np.sum(counts.values >= 0))
        wrong += len(impossible)
        cause = "the total fell" if scheme.is_total else "it stands for no whole count"
        file.skipped.add_each(np.sort(impossible), cause)
    if not size and not wrong:
        raise file.error(f"{name} holds no counts; choose another --column.")
    file.check_usable(size, wrong, file.skipped, "counts")
    if scheme.rate_only:
        file.warn(
            f"Only the rate and its trend are given: {scheme.how}. Their scatter is not the "
            "counter's, so dispersion, dead time, bunching, gaps and patterns cannot be tested."
        )
    if timing.zone:
        note_clock_changes(file, rows(), timing, longest)

    def readings() -> Iterator[Reading]:
        chunks = (
            (counts, steps) for counts, steps, _ in _recovered(rows(), timing, scheme, longest)
        )
        return merge_breaks(cut_at_gaps(Counts, chunks, timing, longest))

    def lines() -> Iterator[Integers]:
        for counts, _, _ in _recovered(rows(), timing, scheme, longest):
            yield counts.lines[counts.values[:, 0] >= 0]

    details = timing.details | ({RATE_ONLY: scheme.how} if scheme.rate_only else {})
    source = Source("counts", name, period=scheme.period, details=details)
    return Stream(name, source, readings, size, lines if file.skipped.place != "byte" else None)


def _recovered(
    chunks: Iterator[tuple[Rows, Floats]], timing: Timing, scheme: Scheme, longest: float
) -> Iterator[tuple[Rows, Floats, Integers]]:
    """The rows that give a count, their steps in time, and the lines of impossible values."""
    recovery, is_owed = CountRecovery(scheme), False
    for rows, steps in chunks:
        values, gaps = rows.values[:, 0], gaps_in(rows, steps, timing, longest)
        if scheme.is_total and not scheme.rate_only:
            # The difference of two totals is a count of one period only if they are one apart.
            gaps = gaps | ((steps > 0) & (steps < 0.6 * scheme.period))
            gaps = gaps if timing.labels_only else gaps | (steps > longest)
        counts, used = recovery.feed(values, gaps)
        passed = np.cumsum(gaps) + is_owed
        restarts = np.diff(passed[used], prepend=0) > 0  # A gap counts for the next row used.
        is_owed = bool(passed.max(initial=is_owed) > passed[used].max(initial=0))
        kept = replace(rows[used], values=counts[:, None], restarts=restarts)
        yield kept, steps[used], kept.lines[np.isnan(counts) & ~np.isnan(values[used])]
