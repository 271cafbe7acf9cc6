"""dieharder's ASCII input: a short header, then an unsigned number on each line."""

import re
from collections.abc import Iterator

import numpy as np

from streammon.formats.breaks import with_breaks
from streammon.formats.contents import Contents, Skipped
from streammon.formats.datafile import quote
from streammon.formats.grid import Integers
from streammon.formats.known import known_format
from streammon.formats.packing import packed
from streammon.formats.text import TextFile
from streammon_drivers.readings import Reading, Source

_BASES = {"d": 10, "i": 10, "u": 10, "x": 16, "o": 8, "b": 2}
_FIELD = re.compile(r'^[ "]*(type|count|numbit) *:\s*(\w{1,18})', re.MULTILINE | re.IGNORECASE)
_PADDING = b' \t",;'


def recognises(text: TextFile) -> bool:
    return {"type", "numbit"} <= _header(text)[0].keys()


@known_format("dieharder input", ("bits",), recognises)
def read(text: TextFile) -> Contents:
    file, (fields, last_line) = text.file, _header(text)
    base = _BASES.get(fields["type"])
    if base is None:
        raise file.error(
            f"dieharder numbers of type {fields['type']} do not keep their bits; write type d."
        )
    if not re.fullmatch("[1-9]|[12][0-9]|3[0-2]", fields["numbit"]):
        raise file.error(f"numbit is 1 to 32, not {quote(fields['numbit'])}.")
    width = int(fields["numbit"])
    promised = int(fields["count"]) if re.fullmatch("[0-9]+", fields.get("count", "")) else 0

    def readings(skipped: Skipped) -> Iterator[Reading]:
        total = line = 0
        for first, data in text.whole_lines():
            words = []
            for line, cell in enumerate(data.split(b"\n")[:-1], first):
                if (cell := cell.strip(_PADDING)) and line > last_line and cell[:1] not in b"#`":
                    words.append(word := _word(cell, base, width))
                    if word < 0:
                        skipped.add(line, f"{quote(cell.decode())} is no number of {width} bits")
            total += len(words)
            yield from _packed_words(np.array(words, np.int64), width)
        file.check_usable(total - skipped.count, skipped.count, skipped, f"{width}-bit numbers")
        if total < promised:
            skipped.add(line, f"the file ends after {total:,} of its {promised:,} numbers")

    stream = file.stream(file.name, Source("bits", file.name), readings, promised * width or None)
    how = [text.how, f"{width} bits to a number, most significant first"]
    return file.contents("dieharder input", "bits", how, [stream])


def _header(text: TextFile) -> tuple[dict[str, str], int]:
    """The header's fields, and the number of its last line."""
    found = list(_FIELD.finditer(text.head[:8000]))[:3]
    fields = {field[1].lower(): field[2].lower() for field in found}
    return fields, text.head.count("\n", 0, found[-1].end()) + 1 if found else 0


def _word(cell: bytes, base: int, width: int) -> int:
    """A line's number, or -1 if it is garbled or too large."""
    try:
        word = int(cell, base) if cell.isalnum() else -1
    except ValueError:
        return -1
    return -1 if word >> width else word


def _packed_words(words: Integers, width: int) -> Iterator[Reading]:
    return with_breaks(
        lambda rows, _: packed(words[rows].astype(np.uint32), width), words < 0, each=width
    )
