"""Recognises a file and hands it to its reader."""

from dataclasses import replace
from pathlib import Path

from streammon.formats.bits import binary, digits
from streammon.formats.containers import arrays, matlab
from streammon.formats.contents import Contents, Stream
from streammon.formats.datafile import DataFile
from streammon.formats.kinds.columns import stated
from streammon.formats.kinds.counts import rate_unit
from streammon.formats.kinds.dispatch import read_grids
from streammon.formats.kinds.sweeps import marker_column
from streammon.formats.known import known_formats, rngkit
from streammon.formats.options import Kind, ReadOptions
from streammon.formats.packing import as_events
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile, as_text

_OF_BITS = (None, "bytes", "bits", "samples", "events")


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
    kind, dtype = file.options.kind, file.options.dtype
    if file.head.startswith(arrays.NPY_MAGIC):
        return arrays.read_npy(file)
    if file.head.startswith(matlab.MAT_MAGIC):
        return matlab.read_mat(file)
    is_stuck = kind in ("bytes", "samples") and not file.head.strip(file.head[:1])
    if not is_stuck and (kind, dtype) != ("bytes", "u8"):
        binary.refuse_unsupported(file)
        if text := as_text(file):
            return _read_text(text)
    if kind not in _OF_BITS:
        return arrays.read_numbers(file)
    if kind in (None, "bytes") and not dtype and rngkit.has_rngkit_name(file):
        return rngkit.read_capture(file)
    return binary.read_binary(file)


def _read_text(text: TextFile) -> Contents:
    file, kind, column = text.file, text.file.options.kind, text.file.options.column
    known = next((known for known in known_formats() if known.recognises(text)), None)
    if known and kind in (None, *known.kinds) and (known.has_columns or not column):
        return known.read(text)
    if known and not column:
        raise file.error(
            f"this is {known.name}, which holds {' or '.join(known.kinds)}: leave out --as {kind}, "
            "or choose a --column to read that way."
        )
    if kind in _OF_BITS and not column and digits.is_bit_text(text):
        if kind in ("bytes", "samples"):
            raise file.error(f"it is text of 0s and 1s, not binary {kind}: use --as bits.")
        return digits.read_bit_text(text)
    if kind in ("bytes", "samples") and not column:
        raise file.error(
            f"it is text, not binary {kind}. Add --column 1 if it lists them as numbers, decode "
            "it if it is hex or base64, or use --as bytes --dtype u8 to test its characters."
        )
    table = TextTable(text)
    kind = kind or (known.kinds[0] if known else _evident_kind(table))
    return read_grids(table.by_source(), "a table", kind)


def _evident_kind(table: TextTable) -> Kind:
    if marker_column(table):
        return "sweeps"
    if any(map(rate_unit, stated(table) or table.columns)):
        return "counts"
    raise table.file.error(
        "it is a table that does not say what its numbers are: add --as trials, pulses, "
        "intervals, counts, values, events or sweeps."
    )
