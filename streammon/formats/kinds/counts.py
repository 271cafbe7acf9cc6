"""Counts per period, recovered from whatever a counter logged, with a break at each hole."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from streammon.formats.breaks import merge_breaks
from streammon.formats.contents import Series, Stream
from streammon.formats.datafile import DataFile
from streammon.formats.grid import Column, Floats, Grid, Integers, leading_numbers
from streammon.formats.kinds.columns import (
    CellRule,
    choose,
    describe,
    is_named,
    series_name,
    stated,
)
from streammon.formats.kinds.loading import in_order, table_rows
from streammon.formats.kinds.time_column import (
    RATE_UNITS,
    TimeColumn,
    stated_duration,
    time_column,
    unread_time_column,
)
from streammon.formats.timeline.order import note_clock_changes
from streammon.formats.timeline.rows import Rows, RowStore
from streammon.formats.timeline.spacing import Spacing, rows_spaced, spacings_of
from streammon.formats.timeline.timing import Timing, cut_at_gaps, gaps_in
from streammon_drivers.counters.recovery import RATE_ONLY, CountRecovery, Scheme, identify
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Counts, Reading, Source
from streammon_drivers.units import format_duration

COUNT = CellRule("a count or a rate", 0, 2**53)
SLOWEST_PULSES = 300
"""Seconds. Whole-number times that would put pulses further apart than this are no seconds."""

_PULSES = r"(counts?|cts|pulses|imp(ulse)?|clicks|events|\b1)[ _]*(/|per|pro)[ _]*"
_RATE_NAMES = {
    1.0: re.compile(rf"(?<![a-z])cps(?![\da-z])|cps\d[a-z]{{2}}|{_PULSES}s(ec(ond)?)?\b|\bhz\b"),
    60.0: re.compile(rf"(?<![a-z])cpm(?![\da-z])|cpm\d[a-z]{{2}}|{_PULSES}min"),
}
_TOTAL_NAMES = "(total|cumulative|lifetime)(counts?|pulses)?|(counts?|pulses)total"
_COUNT_NAMES = "counts?|pulses|(pulse)?count|value"


def rate_unit(column: Column) -> float | None:
    """The seconds per which a column's name says that it counts: 60 for CPM or counts/min."""
    return next(
        (per for per, name in _RATE_NAMES.items() if name.search(column.name.lower())), None
    )


def read_counts(grid: Grid) -> tuple[list[str], list[Series]]:
    file, chosen = grid.file, stated(grid) or _best_column(grid)
    clock = time_column(grid, chosen)
    timing = clock.timing if clock else Timing(labels_only=True)
    store = in_order(file, table_rows(grid, chosen, COUNT, clock), timing)
    series: list[Series] = []
    for index, column in enumerate(chosen):
        spacings = spacings_of(store.column(index))
        if timing.labels_only and not (spacings[0].is_regular and spacings[0].longest > 1):
            spacings = [Spacing(None)]
        for spacing in spacings:
            rows = partial(_rows, store, index, spacings, spacing)
            scheme = _scheme(grid, column, clock, rows(), spacing)
            name = series_name(grid, column, chosen)
            name += f":{format_duration(spacing.seconds or 0)}" * (len(spacings) > 1)
            series.append(count_stream(file, name, rows, timing, scheme, spacing.longest))
        file.note("a case for each spacing of its rows" * (len(spacings) > 1))
    return [describe(grid, chosen)], series


def _rows(
    store: RowStore, column: int, spacings: list[Spacing], spacing: Spacing
) -> Iterator[tuple[Rows, Floats]]:
    return rows_spaced(store.column(column), spacings, spacing)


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

    def line_of(number: int) -> int:
        for counts, _, _ in _recovered(rows(), timing, scheme, longest):
            if number < len(lines := counts.lines[counts.values[:, 0] >= 0]):
                return int(lines[number])
            number -= len(lines)
        raise IndexError(number)

    details = timing.details | ({RATE_ONLY: scheme.how} if scheme.rate_only else {})
    source = Source("counts", name, period=scheme.period, details=details)
    return Stream(name, source, readings, size, line_of if file.skipped.place != "byte" else None)


def _recovered(
    chunks: Iterator[tuple[Rows, Floats]], timing: Timing, scheme: Scheme, longest: float
) -> Iterator[tuple[Rows, Floats, Integers]]:
    """The rows that give a count, their steps in time, and the lines of impossible values."""
    recovery, is_owed = CountRecovery(scheme), False
    for rows, steps in chunks:
        values, gaps = rows.values[:, 0], gaps_in(rows, steps, timing, longest)
        # The difference of two totals is a count of one period only if they are one apart.
        is_early = scheme.is_total & (steps > 0) & (steps < 0.6 * scheme.period)
        counts, used = recovery.feed(values, gaps | is_early)
        passed = np.cumsum(gaps | is_early) + is_owed
        restarts = np.diff(passed[used], prepend=0) > 0  # A gap counts for the next row used.
        is_owed = bool(passed.max(initial=is_owed) > passed[used].max(initial=0))
        kept = replace(rows[used], values=counts[:, None], restarts=restarts)
        yield kept, steps[used], kept.lines[np.isnan(counts) & ~np.isnan(values[used])]


def _best_column(grid: Grid) -> list[Column]:
    """Whole counts per second, else counts, else a total, else a rate, else the only numbers."""
    numeric = [c for c in grid.columns if c.holds.endswith("numbers")]
    per_second = [column for column in numeric if rate_unit(column) == 1]
    whole = [column for column in per_second if not (leading_numbers(grid, column) % 1).any()]
    for candidates in (
        [column for column in whole if is_named(column, "cps")] or whole,
        [column for column in numeric if is_named(column, _COUNT_NAMES) and not rate_unit(column)],
        [column for column in numeric if is_named(column, _TOTAL_NAMES)],
        [column for column in numeric if is_named(column, "cpm")],
        [column for column in numeric if rate_unit(column) == 60],
        per_second,
    ):
        if len(candidates) == 1:
            return candidates
    return choose(grid, _COUNT_NAMES)


def _scheme(
    grid: Grid,
    column: Column,
    clock: TimeColumn | None,
    chunks: Iterator[tuple[Rows, Floats]],
    spacing: Spacing,
) -> Scheme:
    """How the column's values relate to counts, with a note of all that this rests on."""
    file = grid.file
    period = stated_duration(file, "--period", file.options.period) if file.options.period else None
    per = rate_unit(column) or RATE_UNITS.get((file.options.unit or "").lower())
    values = next(
        (rows.values[:, 0] for rows, _ in chunks if (rows.values >= 0).any()), np.zeros(1)
    )
    is_total = is_named(column, _TOTAL_NAMES) and np.mean(np.diff(values) < 0) < 0.1
    try:
        apart = None if period and clock and clock.assumed else spacing.seconds
        scheme = identify(values, apart, per, period, bool(is_total))
    except InputError as error:
        raise file.error(str(error)) from None

    needs_times = not period and (not per or scheme.rate_only)
    unread = None if clock else unread_time_column(grid, [column])
    if clock and not spacing.seconds and not clock.timing.labels_only and len(values) > 1:
        unread = f"the times in {str(clock.column)!r} are too coarse to show how far apart rows are"
    if unread and needs_times:
        raise file.error(f"{unread}. Say how long a row counts, as in --period 10s.")
    if unread:
        file.warn(f"{unread[0].upper()}{unread[1:]}, so gaps and repeated rows go unnoticed.")
    if clock and clock.assumed and not period:
        _check_unit(grid, clock, values, scheme, spacing)
        file.warn(f"The rate assumes that {clock.assumed}. If not, add --period.")
    if scheme.assumed:
        remedy = "--period" if "covers" in scheme.assumed else "--unit cpm, --unit cps or --period"
        file.warn(f"The rate assumes that {scheme.assumed}. If not, add {remedy}.")
    why = "as stated" if period == scheme.period else "by its name" if per == scheme.period else ""
    why = why or ("by the times" if spacing.seconds == scheme.period else "by the values")
    file.note(scheme.how)
    why = "assumed; see --period" if "covers" in scheme.assumed else why
    file.note(f"each count covers {format_duration(scheme.period)} ({why})")
    return scheme


def _check_unit(
    grid: Grid, clock: TimeColumn, values: Floats, scheme: Scheme, spacing: Spacing
) -> None:
    """Refuse whole-number times that make no sense as seconds."""
    pulses = np.nanmean(np.abs(np.diff(values)) if scheme.is_total else values) * scheme.scale
    is_whole = clock.column.holds != "dates" and not (leading_numbers(grid, clock.column) % 1).any()
    is_slow = scheme.period > SLOWEST_PULSES * pulses > 0
    if is_whole and (is_slow or spacing.seconds in (1000, 5000, 10_000, 60_000)):
        raise grid.file.error(
            f"its times rise by {spacing.seconds:,g} a row, which is unlikely to be seconds: add "
            "--unit ms, or the unit that they have."
        )
