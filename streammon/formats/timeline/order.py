"""Putting rows in the order of their times, with a report of whatever was done."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from streammon.core.notation import counted
from streammon.formats.datafile import DataFile
from streammon.formats.grid import Flags, Floats, Integers
from streammon.formats.tables.dates import YEAR
from streammon.formats.timeline.repeats import find_repeats
from streammon.formats.timeline.rows import SECOND, Rows, RowStore, join, with_steps
from streammon.formats.timeline.timing import HOUR, Timing
from streammon_drivers.errors import InputError

OUT_OF_ORDER = "its time is out of order"
MAX_SORTED_CHUNKS = 16


def put_in_order(
    file: DataFile, store: RowStore, timing: Timing, unordered: InputError
) -> RowStore:
    """Reverse, unwrap or sort the rows, count copies once, and skip lone times out of order.

    A step back that remains is a break. `unordered` is the refusal of times in no order at all.
    """
    rises, ties, falls = _directions(store)
    if timing.labels_only or not (ties or falls):
        return store
    if falls > 2 and falls > 5 * rises:
        file.note("its newest rows are first, and were put in order")
        store = RowStore(file, (store.chunk(n)[::-1] for n in reversed(range(len(store)))))
    if falls and timing.turn:
        store = RowStore(file, _unwrapped(store, timing.turn))
    rises, ties, falls = _directions(store) if falls else (rises, ties, falls)
    if falls > max(2, 0.1 * (rises + ties + falls)):
        if not timing.zone or len(store) > MAX_SORTED_CHUNKS:
            raise unordered
        file.note("its rows were sorted by their times")
        rows = join(list(store))
        store = RowStore(file, [rows[np.argsort(rows.times, kind="stable")]])
    store = RowStore(file, _without_strays(file, _without_repeats(file, store), timing))
    if falls and timing.zone and len(store) <= MAX_SORTED_CHUNKS:
        return _stretches_in_order(file, store)
    return store


def out_of_order(times: Floats | Integers) -> Flags:
    """Which times break the order, while their two neighbours keep it."""
    strays = np.zeros(len(times), bool)
    falls = np.flatnonzero(np.diff(times) < 0) + 1
    inner = falls[falls + 1 < len(times)]
    too_low = inner[times[inner + 1] >= times[inner - 1]]
    inner = np.setdiff1d(falls[falls >= 2], too_low)
    too_high = inner[times[inner] >= times[inner - 2]] - 1
    strays[too_low] = strays[too_high] = True
    # A last line that was cut short reads as a small number.
    if len(falls) and falls[-1] == len(times) - 1 and not strays[-2]:
        strays[-1] = True
    return strays


def note_clock_changes(
    file: DataFile, chunks: Iterable[tuple[Rows, Floats]], timing: Timing, longest: float
) -> None:
    changes = (timing.clock_changes(rows.times, steps, longest) for rows, steps in chunks)
    if count := sum(int(flags.sum()) for flags in changes):
        file.note(f"a break at {counted(count, 'change')} of the clock for summer time")


def _directions(store: RowStore) -> tuple[int, int, int]:
    """How many steps in time rise, stay and fall."""
    counts = np.zeros(3, int)
    for _, steps in with_steps(store.column(0)):
        counts += [np.sum(steps > 0), np.sum(steps == 0), np.sum(steps < 0)]
    return counts[0], counts[1], counts[2]


def _unwrapped(store: RowStore, turn: float) -> Iterator[Rows]:
    """Undo the wraps of a clock: a fall by nearly a whole turn, where the usual step is small."""
    turns, length = 0, round(turn * SECOND)
    for rows, steps in with_steps(store):
        times, known = rows.times[rows.dated], steps[~np.isnan(steps)]
        if len(known) and times.min() >= 0 and np.quantile(times, 0.9) < 1.05 * length < 2**56:
            usual = min(turn / 4, max(turn / 1e4, 50 * float(np.quantile(known, 0.75))))
            wraps = turns + np.cumsum((steps < 0) & (np.abs(steps + turn - usual / 2) <= usual / 2))
            turns = int(wraps[-1])
            if turns * length < 2**61:
                rows = replace(rows, times=rows.times + length * wraps * rows.dated)
        yield rows


def _stretches_in_order(file: DataFile, store: RowStore) -> RowStore:
    """Sort stretches that do not overlap, as of files that were joined in the wrong order."""
    if not _directions(store)[2]:
        return store
    rows = join(list(store))
    parts = np.split(np.arange(len(rows)), np.flatnonzero(next(with_steps([rows]))[1] < 0))
    dated = rows.dated
    spans = [rows.times[part][dated[part]][[0, -1]] / SECOND for part in parts]
    order = sorted(range(len(parts)), key=lambda index: spans[index][0])
    # A stretch that lies years earlier is from a clock that was reset.
    if not all(0 < spans[b][0] - spans[a][1] < YEAR for a, b in pairwise(order)):
        return store
    file.note(f"its {len(parts):,} stretches were put in order")
    return RowStore(file, [rows[np.concatenate([parts[index] for index in order])]])


def _without_repeats(file: DataFile, store: RowStore) -> Iterator[Rows]:
    count, first = 0, 0
    for rows, repeats in find_repeats(store):
        if repeats.any():
            count, first = count + int(repeats.sum()), first or int(rows.lines[repeats][0])
        yield rows[~repeats]
    if count:
        file.note(f"{counted(count, 'repeated row')} left out")
        file.warn(
            f"It repeats {counted(count, 'row')} in time and value, the first at "
            f"{file.skipped.place} {first:,}. Each counts once."
        )


def _without_strays(file: DataFile, chunks: Iterator[Rows], timing: Timing) -> Iterator[Rows]:
    before = np.empty(0, np.int64)
    end = Rows(before, before, np.empty((0, 0)), np.empty(0, bool))
    for rows, following in pairwise(chain(filter(len, chunks), [end])):
        after = following.times[following.dated][:2]
        times = np.concatenate([before, rows.times[rows.dated], after])
        found = out_of_order(times)
        if found.any():
            # Where rows are far apart, the hour that autumn repeats looks like a stray.
            steps = np.diff(times, prepend=times[0]) / SECOND
            found &= ~timing.clock_changes(times, np.minimum(steps, 0), HOUR / 2)
        strays = np.zeros(len(rows), bool)
        strays[rows.dated] = found[len(before) : len(times) - len(after)]
        file.skipped.add_each(np.sort(rows.lines[strays]), OUT_OF_ORDER)
        before = times[: len(times) - len(after)][-2:]
        yield rows.without(strays)
