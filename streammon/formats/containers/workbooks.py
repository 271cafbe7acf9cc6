"""Spreadsheets (.xlsx, .xls and .ods), written out as a table of text."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from streammon.formats.datafile import DataFile, quote
from streammon.formats.text import TextFile, as_line, in_batches
from streammon_drivers.errors import InputError

MAX_UNPACKED = 200 << 20
MAX_CELLS = 8_000_000
"""The most cells from a sheet's first corner to its last, empty ones included."""
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]*)(\d+)""")
_EMPTY = re.compile(rb"<((?:\w+:)?(?:c|row))\s[^<>]*(?:(?<=/)>|>\s*</\1>)")
"""A cell or row that has a format and no content, which the library does not keep."""
_REPEATS = re.compile(rb"""repeated\s*=\s*["']\+?(\d+)""")


def is_workbook(file: DataFile) -> bool:
    parts = rb"\[Content_Types\]\.xml|xl/|_rels/|docProps/|opendocument\.spreadsheet"
    is_zip = file.head.startswith(b"PK\x03\x04") and re.search(parts, file.head[:2000])
    return bool(is_zip or file.head.startswith(_XLS_MAGIC))


def workbook_text(file: DataFile) -> TextFile:
    """The sheet with the most rows."""
    from python_calamine import CalamineWorkbook

    with file.open() as stream:
        data = stream.read(MAX_UNPACKED + 1)
    try:
        _check_size(file, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        heights = {name: book.get_sheet_by_name(name).height for name in book.sheet_names[:100]}
        name = max(heights, key=heights.__getitem__)
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in its Rust code is no Exception.
        raise file.error(
            "this is a damaged spreadsheet, or another kind of document; save the sheet as CSV."
        ) from error
    if others := [quote(other) for other, height in heights.items() if height and other != name]:
        file.warn(
            f"Only the sheet {quote(name)} is read. To read {', '.join(others[:5])}, save each in "
            "a file of its own."
        )
    margin = min((_first_filled(row) for row in rows), default=0)

    def texts() -> Iterator[str]:
        return in_batches(as_line(map(_text_of, row[margin:])) for row in rows)

    file.skipped.place = "row"
    return TextFile(file, texts, f"from the sheet {quote(name)}")


def _first_filled(row: Sequence[object]) -> int:
    return next((index for index, cell in enumerate(row) if cell != ""), len(row))


def _text_of(cell: object) -> str:
    match cell:
        case float() if cell.is_integer() and abs(cell) < 1e20:
            return str(int(cell))
        case datetime():
            return cell.isoformat(" ", "milliseconds" if cell.microsecond else "seconds")
        case timedelta():
            minutes, seconds = divmod(cell.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)


def _check_size(file: DataFile, data: bytes) -> None:
    """The library holds a sheet whole, and ends the process if it cannot."""
    too_large = file.error(
        f"the spreadsheet is over {MAX_UNPACKED >> 20} MB unpacked, or spans more than "
        f"{MAX_CELLS:,} cells; save the sheet as CSV."
    )
    if len(data) > MAX_UNPACKED:
        raise too_large
    if data.startswith(_XLS_MAGIC):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
            raise too_large
        for part in archive.infolist():
            if _cells_spanned(archive.read(part)) > MAX_CELLS:
                raise too_large


def _cells_spanned(xml: bytes) -> int:
    if b"table-row" in xml:
        # OpenDocument repeats cells and rows, of which empty ones cost nothing.
        rows = width = height = 0
        for row in re.split(rb"<(?:\w+:)?table-row\b", xml)[1:]:
            opening, _, cells = row.partition(b">")
            rows += max(map(int, _REPEATS.findall(opening)), default=1)
            if (end := cells.rfind(b"value-type")) >= 0:
                filled = cells[: cells.find(b">", end)]
                across = filled.count(b"table-cell ") + sum(map(int, _REPEATS.findall(filled)))
                width, height = max(width, across), rows
        return width * height
    letters, height = set(), 0
    for cell in _CELL.finditer(_EMPTY.sub(b"", _EMPTY.sub(b"", xml))):
        letters.add(cell[1].upper())
        height = max(height, int(cell[2]))
    widths = (sum((letter - 64) * 26**n for n, letter in enumerate(one[::-1])) for one in letters)
    return max(1, max(widths, default=0)) * height
