"""Recognises a file and hands it to its reader."""

import re
from dataclasses import replace
from pathlib import Path

from streammon.formats.bits import binary, digits
from streammon.formats.bits.encoded import read_encoded
from streammon.formats.containers import arrays, database, edf, matlab, workbooks
from streammon.formats.containers.records import records_text
from streammon.formats.contents import Contents, Stream
from streammon.formats.datafile import OTHER_KINDS, DataFile
from streammon.formats.kinds.columns import measurements, stated
from streammon.formats.kinds.count_columns import counter_tables, name_units, names_a_rate
from streammon.formats.kinds.dispatch import KINDS_OF_NUMBERS, read_grids
from streammon.formats.kinds.outcomes import (
    are_words,
    one_outcome_a_line,
    outcome_columns,
    with_outcomes_as_bits,
)
from streammon.formats.kinds.samples import with_sample_bits
from streammon.formats.kinds.sweeps import marker_column
from streammon.formats.known import binary_format, known_format, rngkit
from streammon.formats.options import Kind, ReadOptions
from streammon.formats.packing import as_events
from streammon.formats.remedies import Reader, read_or_advise
from streammon.formats.tables.status_lines import without_status_lines
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile, as_text

_OF_BITS = (None, "bytes", "bits", "samples", "events")
_CODE = re.compile(r"(0x)?[\da-f]{8,}|[\w+/]{20,}=*", re.IGNORECASE)


def read_file(path: Path | str, options: ReadOptions | None = None) -> Contents:
    """What the file holds, or an `InputError` that says what to do.

    Bits and trials are read only when their stream is, which may then raise `InputError` too.
    """
    file = DataFile(Path(path), options or ReadOptions())
    if text := text_in(file):
        contents = read_or_advise(file, lambda reading: _read_text(text.read_by(reading)))
    else:
        contents = read_or_advise(file, _read_binary)
    if contents.kind == "values" and file.options.sample_bits:
        return with_sample_bits(contents, file.options.sample_bits)
    if file.options.kind != "events":
        return contents
    series = [as_events(file, one) for one in contents.series if isinstance(one, Stream)]
    how = contents.how
    if "is the event" not in how:
        how = f"{how.removesuffix('.')}; each bit is a slot, and a 1 is an event."
    return replace(contents, kind="events", how=how, series=series)


def is_headerless(file: DataFile) -> bool:
    """Whether it is binary, and of no known format."""
    return not (_array_reader(file) or binary_format.of(file) or text_in(file))


def text_in(file: DataFile) -> TextFile | None:
    """The file's text, or the table in a container as text. None for other binary files."""
    if _array_reader(file) or _is_taken_as_bytes(file):
        return None
    # A container's own signature comes before anything that is found inside it.
    if workbooks.is_workbook(file):
        return workbooks.workbook_text(file)
    if file.head.startswith(database.SQLITE_MAGIC):
        return database.database_text(file)
    binary.refuse_unsupported(file)
    text = None if binary_format.of(file) else as_text(file)
    if text is None or known_format.of(text):
        return text
    return records_text(text) or without_status_lines(text)


def _array_reader(file: DataFile) -> Reader | None:
    if file.head.startswith(arrays.NPY_MAGIC):
        return arrays.read_npy
    if file.head.startswith(matlab.MAT_MAGIC):
        return matlab.read_mat
    return edf.read_edf if edf.is_edf(file) else None


def _is_taken_as_bytes(file: DataFile) -> bool:
    """Whether the user insists on a generator's bytes, or states them and all are the same."""
    kind = file.options.kind
    is_stuck = kind in ("bytes", "samples") and not file.head.strip(file.head[:1])
    return is_stuck or (kind == "bytes" and file.options.dtype == "u8")


def _read_binary(file: DataFile) -> Contents:
    kind = file.options.kind
    if read := _array_reader(file):
        return read(file)
    if not _is_taken_as_bytes(file) and (known := binary_format.of(file)):
        if kind not in (None, *known.kinds):
            raise file.error(f"this is {known.name}: leave out --as {kind}.")
        return known.read(file)
    if kind not in _OF_BITS:
        return arrays.read_numbers(file)
    if kind in (None, "bytes") and not file.options.dtype and rngkit.has_rngkit_name(file):
        return rngkit.read_capture(file)
    return binary.read_binary(file)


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
    text = one_outcome_a_line(text) if kind == "events" else text
    is_worded = kind == "events" and are_words(text)
    if kind in _OF_BITS and not (column or is_worded) and (contents := _read_bits(text)):
        return contents
    table = TextTable(text)
    return _read_table(table, kind or (known.kinds[0] if known else _evident_kind(table)))


def _read_table(table: TextTable, kind: Kind | None) -> Contents:
    if kind in (None, "bytes") and (contents := _read_encoded_column(table)):
        return contents
    if kind is None:
        cause = "it is a table that does not say what its numbers are"
        raise table.file.refusal(cause, f"add --as {KINDS_OF_NUMBERS}", OTHER_KINDS)
    if kind == "events":
        table.file.set_options(kind=kind)
        table = with_outcomes_as_bits(table)
    if kind == "values":
        name_units(table)
    tables = counter_tables(table) if kind == "counts" else table.by_source("source")
    return read_grids(tables, "a table", kind)


def _read_bits(text: TextFile) -> Contents | None:
    file, kind = text.file, text.file.options.kind
    is_bit_text = digits.is_bit_text(text)
    if not (kind == "samples" and is_bit_text) and (contents := read_encoded(text)):
        return contents
    if is_bit_text:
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
    if any(map(names_a_rate, stated(table) or table.columns)):
        return "counts"
    has_no_numbers = stated(table) or not measurements(table)
    return "events" if has_no_numbers and outcome_columns(table) else None
