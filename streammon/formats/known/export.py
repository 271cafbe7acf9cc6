"""The CSV table that `streammon export` writes, with its breaks and without its notes."""

import re
from collections.abc import Iterator
from functools import partial

from streammon.formats.contents import Contents
from streammon.formats.grid import ARRIVALS, Column
from streammon.formats.kinds.columns import find
from streammon.formats.kinds.dispatch import read_grids
from streammon.formats.known import known_format
from streammon.formats.options import Kind
from streammon.formats.tables.cells import Cells
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile

_HEADER = re.compile(
    "^" + "".join(rf"(?=.*\b{name}\b)" for name in ("source", "trial", "time", "value", "kind")),
    re.IGNORECASE | re.MULTILINE,
)
_KINDS: dict[str, Kind] = {
    "trial": "trials",
    "pulse": "pulses",
    "count": "counts",
    "value": "values",
}
MAX_NOTE_BYTES = 1 << 20
_IN_OWN_ORDER = re.compile(r"\W*source\W+trial\W+time\W+value\W+kind\W+run\W+condition\W+text\b")
_CELL, _EMPTY = rb'(?:"(?:[^"\n]|"")*"|[^",;\t\n]*)[,;\t]', rb"[,;\t]"
_UP_TO_TEXT = rb"(?m)^" + _CELL + _EMPTY + _CELL + _EMPTY + rb'(?!"?break)' + _CELL * 3
"""The start of a note's row, which has neither a trial nor a value."""
_NOTE = re.compile(_UP_TO_TEXT + rb'(?:"(?:[^"]++|"")*+"|(?!")).*')
_UNENDED_NOTE = re.compile(_UP_TO_TEXT + rb'"(?:[^"]++|"")*+\Z')


def recognises(text: TextFile) -> bool:
    is_export = bool(_HEADER.search(text.head[:2000]))
    return is_export and (text.file.options.column or "value").lower() in ("value", "4")


@known_format(
    "an exported session", ("trials", "pulses", "counts", "values"), recognises, has_columns=True
)
def read(text: TextFile) -> Contents:
    file = text.file
    table = TextTable(_without_notes(text) if _IN_OWN_ORDER.match(text.head) else text)
    value, kind, time = (find(table, name).index for name in ("value", "kind", "time"))
    # In a study's table, each session has sources of its own.
    named = {column.name.lower(): column.index for column in table.columns}
    keys = [named["session"]] if "session" in named else []
    keys.append(find(table, "source").index)
    found = [(key, _KINDS[sort]) for *key, sort in table.distinct(*keys, kind) if sort in _KINDS]
    kinds = {sort for _, sort in found}
    wanted = file.options.kind or (kinds.pop() if len(kinds) == 1 else None)
    chosen = [key for key, sort in found if sort == wanted]
    if not wanted or not chosen:
        held = " and ".join(sorted({sort for _, sort in found}))
        raise file.error(f"it holds {held}; choose with --as." if held else "it holds no data.")

    def rows_of(key: list[str], block: Cells) -> Cells:
        block.holes = block.says(kind, "break")
        is_data = block.says(kind, wanted.removesuffix("s")) | block.holes
        its_own = block.says(keys[-1], key[-1]) | (block.holes & block.says(keys[-1], ""))
        if len(keys) > 1:
            its_own &= block.says(keys[0], key[0])
        block.broken |= its_own & ~is_data & ~block.says(value, "")  # a note has no value
        return block.only(block.broken | (is_data & its_own))

    # The times are those of arrival, often shared by many rows, so they only label them.
    table.columns = [Column(value, "value"), Column(time, "time", ARRIVALS)]
    file.set_options(column=None)
    parts = [
        table.part(":".join(key) if len(chosen) > 1 else None, partial(rows_of, key))
        for key in chosen
    ]
    return read_grids(parts, "an exported session", wanted)


def _without_notes(text: TextFile) -> TextFile:
    """The text without its notes, since a plan or a mark may run over many lines.

    Empty lines take their place, so that each row keeps its line's number.
    """

    def texts() -> Iterator[str]:
        held = b""
        for line, data in text.whole_lines():
            data, held = _NOTE.sub(lambda note: b"\n" * note[0].count(b"\n"), held + data), b""
            unended = b'"' in data and _UNENDED_NOTE.search(data)
            if unended and len(unended[0]) < MAX_NOTE_BYTES:
                data, held = data[: unended.start()], unended[0]
            if text.unended_line == line:  # it may have been cut short, and the table must see that
                data = data.removesuffix(b"\n")
            yield data.decode(errors="replace")
        yield held.decode(errors="replace")

    return TextFile(text.file, texts, text.how, text.first_line, text.is_original)
