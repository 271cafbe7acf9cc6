"""Recognises a file and hands it to its reader."""

import re
from dataclasses import replace
from pathlib import Path

from streammon.formats.bits import binary, digits
from streammon.formats.bits.encoded import read_encoded
from streammon.formats.containers import arrays, database, matlab, workbooks
from streammon.formats.containers.records import records_text
from streammon.formats.contents import Contents, Stream
from streammon.formats.datafile import DataFile
from streammon.formats.kinds.columns import measurements, stated
from streammon.formats.kinds.dispatch import KINDS_OF_NUMBERS, read_grids
from streammon.formats.kinds.sweeps import marker_column
from streammon.formats.known import binary_format, known_format, rngkit
from streammon.formats.options import Kind, ReadOptions
from streammon.formats.packing import as_events
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile, as_text
from streammon_drivers.counters.names import rate_seconds

_OF_BITS = (None, "bytes", "bits", "samples", "events")
_COUNTERS = "source|topic|(device|sensor|station|entity)([ _]?(id|name))?|tube|detector"
"""Columns that say which counter a row is from."""
_CODE = re.compile(r"(0x)?[\da-f]{8,}|[\w+/]{20,}=*", re.IGNORECASE)


def read_file(path: Path | str, options: ReadOptions | None = None) -> Contents:
    """What the file holds, or an `InputError` that says what to do.

    Bits and trials are read only when their stream is, which may then raise `InputError` too.
    """
    file = DataFile(Path(path), options or ReadOptions())
    contents = _read(file)
    if file.options.kind != "events":
        return contents
    series = [as_events(file, one) for one in contents.series if isinstance(one, Stream)]
    how = f"{contents.how.removesuffix('.')}; each bit is a slot, and a 1 is an event."
    return replace(contents, kind="events", how=how, series=series)


def _read(file: DataFile) -> Contents:
    kind = file.options.kind
    if file.head.startswith(arrays.NPY_MAGIC):
        return arrays.read_npy(file)
    if file.head.startswith(matlab.MAT_MAGIC):
        return matlab.read_mat(file)
    is_stuck = kind in ("bytes", "samples") and not file.head.strip(file.head[:1])
    if not is_stuck and not (kind == "bytes" and file.options.dtype == "u8"):
        if known := binary_format.of(file):
            if kind not in (None, *known.kinds):
                raise file.error(f"this is {known.name}: leave out --as {kind}.")
            return known.read(file)
        if text := _text_in(file):
            return _read_text(text)
    if kind not in _OF_BITS:
        return arrays.read_numbers(file)
    if kind in (None, "bytes") and not file.options.dtype and rngkit.has_rngkit_name(file):
        return rngkit.read_capture(file)
    return binary.read_binary(file)


def _text_in(file: DataFile) -> TextFile | None:
    """The file's text, or the table in a container as text."""
    if workbooks.is_workbook(file):
        return workbooks.workbook_text(file)
    if file.head.startswith(database.SQLITE_MAGIC):
        return database.database_text(file)
    binary.refuse_unsupported(file)
    text = as_text(file)
    return text and (text if known_format.of(text) else records_text(text) or text)


def _read_text(text: TextFile) -> Contents:
    file, kind = text.file, text.file.options.kind
    known, column = known_format.of(text), file.options.column
    if known and kind in (None, *known.kinds) and (known.has_columns or not column):
        return known.read(text)
    if known and not column:
        raise file.error(
            f"this is {known.name}, which holds {known.kinds[0]}: leave out --as {kind}, or choose "
            "a --column to read that way."
        )
    if kind in _OF_BITS and not column and (contents := _read_bits(text)):
        return contents
    table = TextTable(text)
    kind = kind or (known.kinds[0] if known else _evident_kind(table))
    if kind in (None, "bytes") and (contents := _read_encoded_column(table)):
        return contents
    if kind is None:
        raise file.error(
            f"it is a table that does not say what its numbers are: add --as {KINDS_OF_NUMBERS}."
        )
    return read_grids(table.by_source(_COUNTERS if kind == "counts" else "source"), "a table", kind)


def _read_bits(text: TextFile) -> Contents | None:
    file, kind = text.file, text.file.options.kind
    if kind != "samples" and (contents := read_encoded(text)):
        return contents
    if digits.is_bit_text(text):
        if kind == "samples":
            raise file.error("it is text of 0s and 1s, not binary samples: use --as bits.")
        return digits.read_bit_text(text)
    return None


def _read_encoded_column(table: TextTable) -> Contents | None:
    """The bytes in a table's one column of data, such as hex beside a time."""
    worded = [column for column in table.columns if column.holds == "text"]
    coded = [column for column in worded if _CODE.fullmatch(column.example)]
    chosen = stated(table) or coded or measurements(table) or worded
    return read_encoded(table.column_text(chosen[0])) if len(chosen) == 1 else None


def _evident_kind(table: TextTable) -> Kind | None:
    if marker_column(table):
        return "sweeps"
    columns = stated(table) or table.columns
    return "counts" if any(rate_seconds(column.name) for column in columns) else None
