"""Bits written as the characters 0 and 1, as the NIST test suite takes them."""

import math
import re
from collections.abc import Iterator
from statistics import mode

import numpy as np

from streammon.formats.breaks import GARBLED
from streammon.formats.contents import Contents, Skipped
from streammon.formats.datafile import MAX_FAULTS, quote
from streammon.formats.packing import packed
from streammon.formats.text import MAX_LINE, TextFile
from streammon_drivers.readings import Break, Reading, Source

_SPACING = b" \t\n\f\v,;\"'[]"
_OTHER_LINE = re.compile(rb"^(?=.*[^01%s]).+" % re.escape(_SPACING), re.MULTILINE)
_COMMENT = re.compile(rb'\s*"?(#|//|%|```)')
_WORD = re.compile(rb"[^\W\d]{3}")


def is_bit_text(text: TextFile) -> bool:
    head = text.head.encode(errors="replace")
    other = [line for line in _OTHER_LINE.findall(head) if not _is_prose(line)]
    rows = [row for row in _OTHER_LINE.sub(b"", head).split(b"\n") if row.strip(_SPACING)]
    if not rows or 4 * len(other) > len(rows) + 3:
        return False
    # A few single digits to a line are columns, which must not be interleaved.
    cells = mode(tuple(map(len, re.findall(b"[01]+", row))) for row in rows[:200])
    return len(rows) == 1 or not (1 < len(cells) < 8 and max(cells) == 1)


def read_bit_text(text: TextFile) -> Contents:
    file = text.file
    stream = file.stream(
        file.name,
        Source("bits", file.name),
        lambda skipped: _readings(text, skipped),
        file.size and round(file.size * sum(map(text.head.count, "01")) / len(file.head)),
    )
    return file.contents("text of 0s and 1s", "bits", [text.how], [stream])


def _readings(text: TextFile, skipped: Skipped) -> Iterator[Reading]:
    good = bad = 0
    for number, data, is_bits in _parts(text):
        if is_bits:
            digits = np.frombuffer(data, np.uint8)
            good += len(digits)
            yield packed(digits & 1)
        elif not _COMMENT.match(data) and (good or not _is_prose(data)):
            bad += len(data)
            skipped.add(number, f"{quote(data.decode(errors='replace'))} is not 0s and 1s")
            yield Break(GARBLED, math.nan)
            if bad > MAX_FAULTS + 2 * good:
                break
    text.file.check_usable(good, bad, skipped, "0s and 1s")


def _parts(text: TextFile) -> Iterator[tuple[int, bytes, bool]]:
    """Runs of bare digits, and each other line with its number."""
    unfinished = False
    for number, data in text.pieces():
        digits, start = data.translate(None, _SPACING), 0
        if digits.translate(None, b"01"):
            for other in _OTHER_LINE.finditer(data):
                number += data.count(b"\n", start, other.start())
                if len(other[0]) > MAX_LINE or (unfinished and other.start() == 0):
                    raise text.file.error(
                        f"line {number} has characters other than 0 and 1, and is too long to "
                        "skip; remove them."
                    )
                if digits := data[start : other.start()].translate(None, _SPACING):
                    yield number, digits, True
                yield number, other[0], False
                start = other.end()
            digits = data[start:].translate(None, _SPACING)
        if digits:
            yield number, digits, True
        unfinished = not data.endswith(b"\n")


def _is_prose(line: bytes) -> bool:
    """Whether a line is a comment, title or column name, and not a garbled line of data."""
    is_title = (_WORD.search(line) or line.strip(_SPACING).isalpha()) and not line[:1].isdigit()
    return bool(_COMMENT.match(line) or (is_title and not re.search(b"[01]{8}", line)))
