"""GQ's GMC counters: the history in their memory, and the CSV that GQ Data Viewer makes of it."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime

import numpy as np

from streammon.core.dates import NO_ZONE
from streammon.core.notation import counted
from streammon.formats.contents import Contents, Skipped, Stream
from streammon.formats.datafile import DataFile
from streammon.formats.grid import Flags, Floats, Integers
from streammon.formats.kinds.columns import CellRule, CellValidator
from streammon.formats.kinds.counts import steady_counts
from streammon.formats.kinds.loading import in_order
from streammon.formats.known import binary_format, known_format
from streammon.formats.tables.cells import Cells, split
from streammon.formats.tables.dates import SPACES
from streammon.formats.tables.dialect import find_dialect
from streammon.formats.text import TextFile
from streammon.formats.timeline.rows import Rows, rows_of
from streammon.formats.timeline.timing import Timing
from streammon_drivers.counters.recovery import Scheme, identify

MAX_HISTORY = 16 << 20
_SPACINGS = {1: 1, 2: 60, 3: 3600}
"""Seconds from count to count in each mode. In 4 and 5 the counter saves only above a threshold."""
_MODES = {1: "each second", 60: "each minute", 3600: "each hour"}
_STAMP = (
    rb"\x55\xaa\x00(?P<stamp>.[\x01-\x0c][\x01-\x1f][\x00-\x17][\x00-\x3b]{2})"
    rb"\x55\xaa(?P<mode>[\x00-\x05])"
)
_WIDE = b"\x55\xaa"
_MARKS = [
    re.compile(
        _STAMP
        + rb"|\x55\xaa(?:(?P<wide>\x01..|%s...|%s....)|%s(?P<note>.)|\x05.|(?P<damaged>\x00))"
        % codes
        + rb"|(?P<unused>\xff{8,}|\xff+\Z)",
        re.DOTALL,
    )
    for codes in ((b"\x03", b"\x04", b"\x02"), (b"\x02", b"\x03", b"\x04"))
]
"""The marks in a history. Two variants differ in the codes for 3 bytes, 4 bytes and a note."""
_VIEWER_ROW = re.compile(
    r'^[^,;\t\n]{8,40}[ ",;\t]+Every\s(?:Second\W+\d+\W+\d|Minute[ ",;\t]+\d)',
    re.IGNORECASE | re.MULTILINE,
)
_CPM_PLACES = (2, 3, 4)
"""A row's CPM follows the mode, or a dose rate, which a decimal comma may have cut in two."""
_COUNT = CellRule("a count", 0, 2**32 - 1, whole=True)


def is_history(file: DataFile) -> bool:
    return bool(re.search(_STAMP, file.head, re.DOTALL))


@binary_format("a GQ counter's history", ("counts",), is_history)
def read_history(file: DataFile) -> Contents:
    with file.open() as stream:
        data = stream.read(MAX_HISTORY + 1)
    if len(data) > MAX_HISTORY:
        raise file.error(f"a GQ counter's history is at most {MAX_HISTORY >> 20} MB; split it.")
    file.skipped.place = "byte"
    parts: dict[int, list[Rows]] = defaultdict(list)
    selected, following = 0, math.inf
    for stamp, mode, places, counts in reversed(list(_stretches(file, data))):
        if mode in _SPACINGS and not math.isnan(stamp):
            times: Floats = stamp + _SPACINGS[mode] * np.arange(len(counts), dtype=np.float64)
            if len(times) and 0 < times[-1] - following <= 2:  # It counts a little fast.
                times = np.minimum(times, following)
            parts[_SPACINGS[mode]].append(rows_of(places, times, counts[:, None]))
        elif mode > 3:
            selected += len(counts)
        else:
            file.skipped.add_each(places, "no stamp says when or how it was counted")
        following = stamp
    if selected:
        file.warn(f"Saved only above a threshold, and so left out: {counted(selected, 'count')}.")
    series = _series(file, {spacing: rows[::-1] for spacing, rows in parts.items()})
    return file.contents("a GQ counter's history", "counts", [], series)


def _misfits(marks: re.Pattern[bytes], data: bytes) -> float:
    """How much of a history makes no sense if it has these marks."""
    misfits = 0.0
    for mark in marks.finditer(data):
        if mark["note"]:
            text = data[mark.end() : mark.end() + mark["note"][0]]
            misfits += not re.fullmatch(rb"[ -~\0]*", text) or _WIDE in text
        elif mark["wide"] and len(mark["wide"]) > 3:
            # So high a count has high neighbours, and needs all its bytes.
            around = (
                data[max(0, mark.start() - 7) : mark.start()] + data[mark.end() : mark.end() + 2]
            )
            misfits += 1 if mark["wide"][1] == 0 else 0 if _WIDE in around else 0.5
    return misfits


def _stretches(file: DataFile, data: bytes) -> Iterator[tuple[float, int, Integers, Floats]]:
    """The stamp, the mode, and the counts with their places, up to the next stamp."""
    marks = min(_MARKS, key=lambda marks: _misfits(marks, data))
    stamp, mode, places, counts = math.nan, 0, list[int](), list[int]()
    first = re.search(_STAMP, data, re.DOTALL)
    position = first.start() if first and data.startswith(b"DataOrigin") else 0
    passed = Counter({"of a title": position})
    while position < len(data):
        mark = marks.search(data, position)
        end = mark.start() if mark else len(data)
        counts += data[position:end]
        places += range(position + 1, end + 1)
        if not mark:
            break
        position = mark.end()
        if mark["note"]:
            position += mark["note"][0]
            passed["of notes"] += mark["note"][0]
        elif mark["wide"]:
            counts.append(int.from_bytes(mark["wide"][1:]))
            places.append(end + 1)
        elif mark["stamp"] or mark["unused"] or mark["damaged"]:
            passed["of unused memory"] += len(mark["unused"] or b"")
            yield stamp, mode, np.array(places, np.int64), np.array(counts, float)
            stamp, mode = _seconds(mark["stamp"]), mark["mode"][0] if mark["mode"] else 0
            places, counts = [], []
    yield stamp, mode, np.array(places, np.int64), np.array(counts, float)
    for what, size in (+passed).items():
        file.note(f"{counted(size, 'byte')} {what} passed over")


def _seconds(stamp: bytes | None) -> float:
    try:
        year, month, day, hour, minute, second = stamp or b""
        return datetime(2000 + year % 100, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except ValueError:
        return math.nan


def is_viewer_table(text: TextFile) -> bool:
    return bool(_VIEWER_ROW.search(text.head))


@known_format("a GQ Data Viewer table", ("counts",), is_viewer_table)
def read_viewer(text: TextFile) -> Contents:
    """Read rows of a minute's stamp, the mode, a dose rate or none, CPM, and up to 60 seconds."""
    file, dialect = text.file, find_dialect(text)
    validator = CellValidator(file, _COUNT, file.skipped, count_missing=False)
    unequal = Skipped()

    def blocks(mode: str) -> Iterator[Cells]:
        has_begun = False
        for line, data in text.whole_lines():
            block = split(file, dialect, line, data)
            modes = np.array([cell[:12].lower().translate(SPACES) for cell in block.texts(1)], str)
            is_data = np.char.startswith(modes, "every")
            if mode == "every second":
                is_late = np.cumsum(is_data) + has_begun > 0
                is_garbled = ~is_data & (is_late | ~np.isnan(block.dates(0)))
                file.skipped.add_each(block.lines[is_garbled], "it names no mode of saving")
                is_other = is_data & (modes != mode) & (modes != "every minute")
                file.skipped.add_each(block.lines[is_other], "it was saved in another mode")
            has_begun |= bool(is_data.any())
            yield block.only(modes == mode)

    def seconds() -> Iterator[Rows]:
        for block in blocks("every second"):
            fits = {place: _is_sum(block, place) for place in _CPM_PLACES}
            place = max(fits, key=lambda place: fits[place].sum())
            unequal.add_each(block.lines[~fits[place]], "")
            columns, starts = range(place + 1, place + 61), block.dates(0)
            counts = validator.check(block, columns, block.numbers(columns), starts)
            used = np.array(columns) < block.filled[:, None]
            times = starts[:, None] + np.arange(len(columns))
            yield rows_of(np.repeat(block.lines, used.sum(1)), times[used], counts[used, None])

    def minutes() -> Iterator[Rows]:
        for block in blocks("every minute"):
            if len(block.lines):
                place, starts = int(np.clip(np.median(block.filled) - 1, 2, 4)), block.dates(0)
                counts = validator.check(block, [place], block.numbers([place]), starts)
                yield rows_of(block.lines, starts, counts)

    series = _series(file, {1: seconds(), 60: minutes()})
    if unequal.count:
        clause = f"in {counted(unequal.count, 'row')}, first on line {unequal.first[0].line:,}"
        if 600 * unequal.count > sum(one.size or 0 for one in series):
            file.doubt(f"the seconds do not add up to the CPM {clause}")
        else:
            file.warn(f"The seconds do not add up to the CPM {clause}. The seconds are used.")
    return file.contents("a GQ Data Viewer table", "counts", [text.how], series)


def _is_sum(block: Cells, place: int) -> Flags:
    """Which rows have, in this column, the sum of all that follows it."""
    numbers = block.numbers(range(place, place + 61))
    return np.asarray(numbers[:, 0] == np.nansum(numbers[:, 1:].clip(-1e18, 1e18), axis=1))


def _series(file: DataFile, parts: Mapping[int, Iterable[Rows]]) -> list[Stream]:
    """A stream for each spacing at which the counter saved."""
    timing = Timing(NO_ZONE)
    stores = {spacing: in_order(file, parts[spacing], timing) for spacing in sorted(parts)}
    stores = {spacing: store for spacing, store in stores.items() if len(store)}
    if file.skipped.count:
        good = sum(int(np.sum(rows.values >= 0)) for store in stores.values() for rows in store)
        file.check_usable(
            good, 0 if good else file.skipped.count, file.skipped, "counts with a time"
        )
    if not stores:
        raise file.error("this GQ counter saved no counts; set it to save each second or minute.")
    series = []
    for spacing, store in stores.items():
        scheme = Scheme(float(spacing))
        if spacing > 60:  # a minute's count, or the hour's mean
            scheme = identify(store.chunk(0).values[:, 0], spacing, per=60.0)
        name = f"{file.name}:{_MODES[spacing]}" if len(stores) > 1 else file.name
        longest = max(1.5 * spacing, spacing + 2)
        series.append(steady_counts(file, name, store, timing, scheme, longest))
        file.note(f"saved {_MODES[spacing]}")
    return series
