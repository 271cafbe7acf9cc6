"""Numbers as people and spreadsheets write them.

A cell is a finite number, NaN if it is empty or says that it is, or infinity if it is garbled.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_DIGITS = 15
"""So many digits are exact in a float."""

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "."}
_TRUTH = {"true": "1", "false": "0"}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = {
    mark: re.compile(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][+-]?\d{{1,3}})?", re.ASCII)
    for mark in ".,"
}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group} '’]\d{{3}})+([{mark}]\d*)?", re.ASCII)
    for mark, group in (".,", ",.")
}
_MAX_CELL = 400


def spelled_plainly(cell: str, mark: str) -> str:
    """The cell as Python would write it: "1234.5", "nan" if missing, "inf" if garbled."""
    if len(cell) > _MAX_CELL:
        return "inf"
    if _PLAIN[mark].fullmatch(cell):
        return cell.replace(",", ".")
    if not cell.isascii():
        cell = "".join(map(_narrow, cell)).strip()
    if _PLAIN[mark].fullmatch(cell) or _GROUPED[mark].fullmatch(cell):
        return re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(",", ".")
    return "nan" if cell.lower() in _MISSING else _TRUTH.get(cell.lower(), "inf")


def _narrow(character: str) -> str:
    """Full-width digits and special spaces as ASCII. A superscript stays what it is."""
    if unicodedata.decomposition(character).startswith(("<wide>", "<noBreak>", "<compat> 0020")):
        return unicodedata.normalize("NFKC", character)
    return "-" if character == "−" else character


def is_number(cell: str, marks: str = ".,") -> bool:
    return any(math.isfinite(float(spelled_plainly(cell, mark))) for mark in marks)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_ambiguous(cell: str) -> bool:
    """Whether it is like 1,234, which two conventions read a thousand times apart."""
    return bool(_AMBIGUOUS.fullmatch(cell))


def evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the telling cells use."""
    lead = sum(is_number(c, ".") - is_number(c, ",") for c in cells if "." in c or "," in c)
    return None if lead == 0 else "." if lead > 0 else ","


def plain_decimals(
    data: NDArray[np.uint8], starts: NDArray[Any], lengths: NDArray[Any], mark: str | None
) -> tuple[NDArray[np.float64], NDArray[np.uint8], NDArray[np.bool_]]:
    """Read all cells like -12.5 at once: their digits as a number, their places, and which they are.

    `data` must go on for `MAX_DIGITS` bytes after the last cell.
    """
    sizes = np.minimum(lengths, MAX_DIGITS + 1).astype(np.uint8)
    digits = np.zeros(sizes.shape)
    places, marks, figures = (np.zeros(sizes.shape, np.uint8) for _ in range(3))
    negative = np.zeros(sizes.shape, bool)
    for offset in range(min(MAX_DIGITS, sizes.max(initial=0))):
        characters, inside = data[offset:].take(starts), sizes > offset
        if offset == 0:
            negative = (characters == ord("-")) & inside
        values = characters - np.uint8(ord("0"))
        is_digit = (values < 10) & inside
        digits *= is_digit * np.uint8(9) + np.uint8(1)
        digits += values * is_digit
        figures += is_digit
        places += is_digit * marks
        if mark:
            marks += (characters == ord(mark)) & inside
    np.negative(digits, out=digits, where=negative)
    return digits, places, (figures + marks + negative == sizes) & (marks < 2) & (figures > 0)
