"""The CSV table that `streammon export` writes, with its breaks and without its notes."""

import re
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
_KINDS: dict[str, Kind] = {"trial": "trials", "pulse": "pulses", "count": "counts"}


def recognises(text: TextFile) -> bool:
    is_export = bool(_HEADER.search(text.head[:2000]))
    return is_export and (text.file.options.column or "value").lower() in ("value", "4")


@known_format("an exported session", ("trials", "pulses", "counts"), recognises, has_columns=True)
def read(text: TextFile) -> Contents:
    file, table = text.file, TextTable(text)
    source, value, kind = (find(table, name).index for name in ("source", "value", "kind"))
    found = [(name, _KINDS[sort]) for name, sort in table.distinct(source, kind) if sort in _KINDS]
    kinds = {sort for _, sort in found}
    wanted = file.options.kind or (kinds.pop() if len(kinds) == 1 else None)
    names = [name for name, sort in found if sort == wanted]
    if not wanted or not names:
        held = " and ".join(sorted({sort for _, sort in found}))
        raise file.error(f"it holds {held}; choose with --as." if held else "it holds no data.")

    def rows_of(name: str, block: Cells) -> Cells:
        block.holes = block.says(kind, "break")
        is_data = block.says(kind, wanted.removesuffix("s")) | block.holes
        its_own = block.says(source, name)
        block.broken |= its_own & ~is_data & ~block.says(value, "")  # a note has no value
        return block.only(block.broken | (is_data & its_own))

    # The times are those of arrival, often shared by many rows, so they only label them.
    table.columns = [Column(value, "value"), Column(find(table, "time").index, "time", ARRIVALS)]
    file.set_options(column=None)
    parts = [table.part(name if len(names) > 1 else None, partial(rows_of, name)) for name in names]
    return read_grids(parts, "an exported session", wanted)
