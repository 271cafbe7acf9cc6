"""Where a table's data begin, and what its columns are called and hold."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from statistics import mode

import numpy as np

from streammon.formats.grid import MAX_COLUMNS, Column
from streammon.formats.tables import dates
from streammon.formats.tables.cells import Cells, split
from streammon.formats.tables.dialect import SAMPLE_CELLS
from streammon.formats.tables.numbers import is_missing, is_number, normalise_number

MAX_NAME = 200
_TIME_UNIT = r"[(\[]?([nuµμm]?s|sec|min|h)[)\]]?"
_UNIT = re.compile(rf"[(\[].*[)\]]|{_TIME_UNIT}|[nuµμm]?V|Hz|units?|-|%", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class TableHeader:
    first_line: int
    """The first line of the data."""
    columns: list[Column]
    needed: int
    """The number of cells in a row that is not cut short."""
    doubtful_line: int | None
    """A line just above the data that may be a garbled row, so it is counted as one."""


def find_header(sample: Cells) -> TableHeader:
    """Find the header in a table's first rows, whose later half shows what data look like."""
    width = mode(sample.widths[len(sample.lines) // 2 :].tolist())
    if sample.widths.max() > MAX_COLUMNS:
        raise sample.file.error(f"it has more than {MAX_COLUMNS:,} columns; transpose it.")
    count = min(len(sample.lines), max(12, SAMPLE_CELLS // width))
    rows = [sample.row(row) for row in range(count)]
    usual = [_holds(cells) for cells in zip_longest(*rows[count // 2 :], fillvalue="")]
    if sample.lines[0] == 0 and count > 1:  # A container's reader has put its names there.
        first: int | None = 1
    else:
        first = _first_data_row(rows, usual[:width], sample.dialect.is_prefixed)
    if first is None and sample.file.options.kind in (None, "events"):
        first = _first_outcome(rows)
    if first is None:
        raise sample.file.error(
            "no rows of numbers were found at its start. If it is a table, check --separator and "
            "--encoding."
        )
    holds = [_holds(cells) for cells in zip_longest(*rows[first:], fillvalue="")][:width]
    needed = min(width, mode(map(len, rows[first:])))
    doubtful = (
        first > 0
        and sample.lines[first - 1] > 0
        and _may_be_data(rows[first - 1], rows[first], needed)
    )
    doubtful_line = int(sample.lines[first - 1]) if doubtful else None
    names, first = _names(rows[: first - doubtful], needed)
    line = int(sample.lines[first])
    names = _aligned(names, holds, sample) or _commented_names(sample, line, holds)
    if sample.dialect.is_prefixed and names and dates.is_stamp(names[0]):
        names[0] = ""
    columns = [
        Column(index, (name or "")[:MAX_NAME], sort or "nothing", _example(rows[first:], index))
        for index, (name, sort) in enumerate(zip_longest(names, holds))
    ]
    return TableHeader(line, columns, needed, doubtful_line)


def _names(above: list[list[str]], width: int) -> tuple[list[str], int]:
    """The names among the rows above the first numbers, and the row after all titles and names."""
    wide = [n for n, row in enumerate(above) if 2 * len(row) > width and row[0][:4] != "sep="]
    units = [n for n in wide if n - 1 in wide and _are_units(above[n])]
    short = [n - 1 for n in units if n - 2 in wide and _abbreviate(above[n - 1], above[n - 2])]
    wide = [n for n in wide if n not in units + short and not all(map(is_missing, above[n]))]
    worded = [n for n in wide if len(above[n]) >= width and not any(map(is_number, above[n]))]
    names, first = [], len(above)
    if wide:
        last = (worded or wide)[-1]
        names = above[last]
        if (below := last + 1 + (last + 1 in short)) in units:
            pairs = zip_longest(names, (unit.strip("()[]-") for unit in above[below]))
            names = [f"{name} [{unit}]" if name and unit else name or "" for name, unit in pairs]
        # Below the names, a row with any number in it is data, however garbled.
        first = next((n for n in range(last + 1, first) if any(map(is_number, above[n]))), first)
    while first and first - 1 not in units and all(map(is_missing, above[first - 1])):
        first -= 1
    return names, first


def _are_units(row: list[str]) -> bool:
    return bool(re.fullmatch(_TIME_UNIT, row[0])) or all(map(_UNIT.fullmatch, filter(None, row)))


def _abbreviate(short: list[str], names: list[str]) -> bool:
    """Whether a row is the short forms of the names above it, as Vernier's programs write."""
    pairs = zip_longest(short, names, fillvalue="")
    return all(len(one) <= len(name) and one[:1].lower() == name[:1].lower() for one, name in pairs)


def _example(rows: list[list[str]], column: int) -> str:
    cells = [row[column] for row in rows[:20] if column < len(row) and not is_missing(row[column])]
    return cells[len(cells) // 2][:MAX_NAME] if cells else ""


def _aligned(names: list[str], holds: list[str], sample: Cells) -> list[str]:
    """A name for each column, or none if they cannot be matched."""
    if sample.dialect.separator in " \n" and len(names) != len(holds):
        names = re.findall(r"[^\t]+(?:\t[(\[][^\t]*)?", "\t".join(names))
        names = [name.replace("\t", " ") for name in names]
        if len(names) == len(holds) - 1 and ("dates", "dates") in pairwise(holds):
            names.insert(holds.index("dates") + 1, "")
    if names and len(names) == len(holds) - 1 and sample.dialect.is_prefixed:
        return ["", *names]
    if names and len(names) == len(holds) - 1 and holds[0] == "row numbers":
        is_numbered = re.fullmatch(r"(?i)\W*(n|no|nr|id|index|row|trial|event|)\W*", names[0])
        return names if is_numbered else ["", *names]  # R leaves its row names unnamed
    return [] if sample.dialect.separator == " " and len(names) != len(holds) else names


def _commented_names(sample: Cells, before: int, holds: list[str]) -> list[str]:
    """The last comment above the data that has a name for each column."""
    for line, comment in [comment for comment in sample.comments if comment[0] < before][:-9:-1]:
        bare = re.sub(r'^\s*("?)[#/%]+\s*', r"\1", comment)
        cells = split(sample.file, sample.dialect, line, f"{bare}\n".encode())
        names = _aligned(cells.row(0), holds, sample) if len(cells.lines) else []
        is_prose = any(map(is_number, names)) or (len(holds) == 1 and len(bare.split()) > 2)
        if len(holds) <= len(names) <= sample.widths[-1] and all(names[1:]) and not is_prose:
            return names
    return []


def _sort_of(cell: str) -> str:
    if is_number(cell):  # 20240504110000 is both
        return "numbers" if len(cell) < 12 or math.isnan(dates.seconds_of(cell)) else "dates"
    return "dates" if dates.is_stamp(cell) else "text"


def _holds(cells: tuple[str, ...]) -> str:
    sorts = Counter(_sort_of(cell) for cell in cells if not is_missing(cell))
    if (
        len(cells) >= 5
        and "dates" not in sorts
        and all(cell.isascii() and cell.isdigit() for cell in cells)
    ):
        steps = [float(later) - float(earlier) for earlier, later in pairwise(cells)]
        if steps.count(1) >= 0.9 * len(steps):
            return "row numbers"
    return max(sorted(sorts), key=sorts.__getitem__, default="nothing")


def _first_data_row(rows: list[list[str]], holds: list[str], is_prefixed: bool) -> int | None:
    """The first row that is no title or header. A garbled row of data counts as data."""
    telling = [index for index, sort in enumerate(holds) if sort not in ("text", "nothing")]
    if is_prefixed and len(telling) > 1:  # A serial monitor stamps titles and names too.
        telling = telling[1:]
    later = rows[len(rows) // 2 :]
    seen = Counter(label for row in later for label in enumerate(row))
    labels = {label: count / len(later) for label, count in seen.items()}
    for number, row in enumerate(rows):
        if len(row) == len(holds) > 1 and not is_prefixed and _is_garbled_row(row, holds, labels):
            return number
        cells = [row[i] for i in telling if i < len(row) and not is_missing(row[i])]
        if not cells or (number + 1 < len(rows) and _are_labels(row, rows[number + 1])):
            continue
        worded = re.search(r"[^\W\d]{3}", cells[0]) or not re.match(r"[-+.,]?\d", cells[0])
        labelled = 0 in telling and is_missing(row[0]) and _sort_of(cells[0]) == "text"
        prefaced = _sort_of(row[0]) == "text" and 2 * len(cells) <= len(telling)
        if not (labelled or prefaced or (worded and _sort_of(cells[0]) == "text")):
            return number
    return None


def _is_garbled_row(row: list[str], holds: list[str], labels: dict[tuple[int, str], float]) -> bool:
    """Whether a row is data by its labels. `labels` has the share of later rows with each cell."""
    shares = [labels.get((i, row[i]), 0) for i, sort in enumerate(holds) if sort == "text"]
    others = [(row[index], sort) for index, sort in enumerate(holds) if sort != "text"]
    if not (shares and others and all(shares)):
        return False
    # A label that all rows have may be a logger's prefix, which the header has too.
    is_stamped = any(sort == "dates" and dates.is_stamp(cell) for cell, sort in others)
    return is_stamped or 0.35 < min(shares) < 0.9 or all(is_missing(cell) for cell, _ in others)


def _first_outcome(rows: list[list[str]]) -> int | None:
    """In a table without numbers: the first row with one of the two words that a column repeats."""
    for cells in zip_longest(*rows, fillvalue=""):
        words = Counter(cell.lower() for cell in cells if cell)
        common = {word for word, count in words.items() if count > 1}
        if len(common) == 2 and len(words) - 2 <= 1 + len(rows) // 20:
            return next(number for number, cell in enumerate(cells) if cell.lower() in common)
    return None


def _may_be_data(row: list[str], following: list[str], width: int) -> bool:
    """Whether a row is numbers with one word among them, and no IDs as in "time,1,37,112"."""
    if len(row) != width or _are_labels(row, following) or _are_labels(row[1:], following[1:]):
        return False
    has_decimals = any(re.search(r"(?<![\w.])\d+[.,]\d", cell) for cell in row)
    words = sum(_sort_of(cell) == "text" for cell in row)
    return words == 1 and (has_decimals or (width == 2 and is_number(row[1])))


def _are_labels(row: list[str], following: list[str]) -> bool:
    """Whether a row is names that are numbers: pandas' 0, 1, 2, or the times of a sweep."""
    if row[:2] == ["", "0"] and following[:1] == ["0"]:
        return True

    def is_even(cells: list[str]) -> bool:
        mark = "," if "," in "".join(cells) else None
        values = np.array([float(normalise_number(cell, mark)) for cell in cells])
        if len(values) < 3 or not (np.abs(values) < 1e12).all() or values[0] > 1:
            return False
        steps = np.diff(values)
        if len(values) < 8:
            return bool(values[0] == 0 and (steps == 1).all())
        return bool(steps.min() > 0 and np.ptp(steps) <= 0.3 * steps.mean())

    return is_even(row) and not is_even(following)
