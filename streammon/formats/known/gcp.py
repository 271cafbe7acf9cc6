"""Basket files of the Global Consciousness Project: a row a second, a column a device."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from streammon.core.notation import counted
from streammon.formats.breaks import merge_breaks
from streammon.formats.contents import MISSING, Contents, Stream
from streammon.formats.datafile import DataFile, quote
from streammon.formats.grid import Flags, Floats, Integers
from streammon.formats.kinds.columns import UNIX_TIMES, CellValidator
from streammon.formats.kinds.trials import trial_rule
from streammon.formats.known import known_format
from streammon.formats.tables.cells import Cells, Dialect, split
from streammon.formats.text import TextFile
from streammon.formats.timeline.order import OUT_OF_ORDER, out_of_order
from streammon.formats.timeline.timing import Timing, readings_of
from streammon_drivers.readings import DEFAULT_TRIAL_BITS, MAX_TRIAL_BITS, Reading, Source, Trials

_FIRST_DEVICE = 3
_DEVICES = re.compile(
    r'^[ "]*(?:12|12\.0|1\.2E\+01)[ "]*([,;\t|])[ "]*gmtime\b.*', re.MULTILINE | re.IGNORECASE
)
_SECOND = re.compile(r'^[ "]*13[ "]*[,;\t|][ "]*\d{9,10}\b', re.MULTILINE)


def recognises(text: TextFile) -> bool:
    return bool(_DEVICES.search(text.head)) or len(_SECOND.findall(text.head[:8000])) > 10


@known_format("a GCP basket", ("trials",), recognises, has_columns=True)
def read(text: TextFile) -> Contents:
    file = text.file
    if not (header := _DEVICES.search(text.head)):
        raise file.error("this GCP basket lacks the line of type 12 that names its devices.")
    dialect = Dialect(header[1])
    head = split(file, dialect, 1, f"{text.head[: header.end()]}\n".encode(errors="replace"))
    rows = (head.row(row) for row in range(len(head.lines)))
    *settings, names = ([cell.removesuffix(".0") for cell in row] for row in rows)
    bits = _trial_bits(file, settings)
    columns = _chosen(file, names)
    lines, times, trials = _load(text, dialect, int(head.lines[-1]), names, columns, bits)
    kept = _in_order(times)
    file.skipped.add_each(lines[~kept], OUT_OF_ORDER)
    file.check_usable(int(kept.sum()), int((~kept).sum()), file.skipped, "in order of time")
    present = (trials != MISSING).any(axis=0, where=kept[:, None])
    if not present.any():
        raise file.error("none of its devices has any trials.")
    times, trials = times[kept], trials[kept][:, present]
    gaps = np.append(False, np.diff(times) > 1)
    devices = [names[column] for column in np.array(columns)[present]]
    sizes = (trials != MISSING).sum(axis=0).tolist()
    series = [
        Stream(
            f"{file.name}:{device}",
            Source(
                "trials", f"GCP device {device}", trial_bits=bits, details=Timing("UTC").details
            ),
            partial(_readings, trials[:, index], gaps, times),
            sizes[index],
        )
        for index, device in enumerate(devices)
    ]
    zeros = int(np.count_nonzero(trials == 0))
    how = [
        text.how,
        f"{counted(len(devices), 'device')} with trials of {counted(bits, 'bit')} over "
        f"{counted(len(times), 'second')}",
    ]
    if not present.all():
        how.append(f"{counted(int((~present).sum()), 'empty device')} left out")
    if zeros:
        how.append(f"{counted(zeros, 'trial')} of 0 kept, as a failing device gives them")
    return file.contents("a GCP basket", "trials", how, series, trials)


def _readings(trials: NDArray[np.int16], gaps: Flags, times: Floats) -> Iterator[Reading]:
    trials = np.ascontiguousarray(trials)
    return merge_breaks(readings_of(Trials, trials, trials == MISSING, gaps, times))


def _trial_bits(file: DataFile, settings: list[list[str]]) -> int:
    sizes = [row[2] for row in settings if len(row) > 2 and row[:2] == ["10", "4"]]
    if not sizes:
        return file.options.trial_bits or DEFAULT_TRIAL_BITS
    if not re.fullmatch("[0-9]{1,5}", sizes[0]) or not 0 < int(sizes[0]) <= MAX_TRIAL_BITS:
        raise file.error(f"its trial size, {quote(sizes[0])}, is not possible.")
    return file.own_trial_bits(int(sizes[0]))


def _chosen(file: DataFile, names: list[str]) -> list[int]:
    """The columns of the devices that --column names by their IDs, or of all."""
    devices = names[_FIRST_DEVICE:]
    if not devices or len(set(devices)) < len(devices):
        raise file.error("its line of type 12 does not give each device an ID of its own.")
    wanted = (file.options.column or "all").strip()
    chosen = devices if wanted.lower() == "all" else [name.strip() for name in wanted.split(",")]
    if unknown := [name for name in chosen if name not in devices]:
        raise file.error(
            f"it has no device {quote(unknown[0])}; its IDs are {', '.join(map(quote, devices))}."
        )
    positions = {name: _FIRST_DEVICE + index for index, name in enumerate(devices)}
    return [positions[name] for name in dict.fromkeys(chosen)]


def _load(
    text: TextFile, dialect: Dialect, header: int, names: list[str], columns: list[int], bits: int
) -> tuple[Integers, Floats, NDArray[np.int16]]:
    """Line, time and trials of each row that has a time."""
    file = text.file
    validator = CellValidator(file, trial_rule(bits), file.skipped, count_missing=False)
    parts, total = [], 0
    for line, data in text.whole_lines():
        block = split(file, dialect, line, data)
        block = _seconds(block.only(block.lines > header), names)
        total += len(block.lines) * len(columns)
        file.check_size(total)
        record, times = block.numbers([0, 1]).T
        block.broken = (record != 13) | (block.filled > len(names))
        # Short rows are allowed, but not one that the end of the file cut: 103 may have become 10.
        block.broken |= (block.lines == text.unended_line) & (block.widths < len(names))
        times = np.where((times > UNIX_TIMES[0]) & (times < UNIX_TIMES[1]), times, np.nan)
        trials = validator.check(block, columns, block.numbers(columns), times)
        dated = ~(np.isnan(times) | block.broken)
        trials = np.fmax(trials, MISSING).astype(np.int16)
        parts.append((block.lines[dated], times[dated], trials[dated]))
    validator.finish()
    lines, seconds, rows = zip(*parts, strict=True)
    return np.concatenate(lines), np.concatenate(seconds), np.concatenate(rows)


def _seconds(block: Cells, names: list[str]) -> Cells:
    """The rows of data, without the headers of further baskets, which must list the same IDs."""
    record = block.numbers([0])[:, 0]
    for row in np.flatnonzero(record == 12).tolist():
        cells = block.row(row)
        if (
            "gmtime" in "".join(cells[1:2]).lower()
            and [cell.removesuffix(".0") for cell in cells[_FIRST_DEVICE:]] != names[_FIRST_DEVICE:]
        ):
            raise block.file.error(
                f"another basket with other devices begins on line {block.lines[row]}; keep each "
                "in a file of its own."
            )
    second = block.numbers([1])[:, 0]
    return block.only(~(np.isin(record, (10, 11, 12)) & ~((second > 99) & np.isfinite(second))))


def _in_order(times: Floats) -> Flags:
    """Which rows are later than all before them, once lone strays are set aside."""
    strays = out_of_order(times)
    strays[:1] |= len(times) > 2 and times[0] > times[1:3].max()
    earlier = np.maximum.accumulate(np.append(0, np.where(strays, 0, times)[:-1]))
    return np.asarray(~strays & (times > earlier))
