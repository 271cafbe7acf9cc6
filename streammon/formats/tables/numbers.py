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
"""The most digits that are exact in a float."""

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "."}
_TRUTH = {"true": "1", "false": "0"}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = {
    mark: re.compile(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][+-]?\d{{1,3}})?", re.ASCII)
    for mark in ".,"
}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}([{group} '’])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?", re.ASCII
    )
    for mark, group in (".,", ",.")
}
_ACCOUNTANTS_NEGATIVE = re.compile(r"\((\d[\d ]*[.,][\d.,]+)\)|(\d[\d ]*[.,][\d.,]+)-")
_MAX_CELL = 400


def normalise_number(cell: str, mark: str | None) -> str:
    """The cell as Python would write it: "1234.5", "nan" if missing, "inf" if garbled.

    Without a decimal `mark`, either will do.
    """
    if mark is None:
        spelled = normalise_number(cell, ".")
        return normalise_number(cell, ",") if spelled == "inf" else spelled
    if len(cell) > _MAX_CELL:
        return "inf"
    if _PLAIN[mark].fullmatch(cell):
        return cell.replace(",", ".")
    if not cell.isascii():
        cell = "".join(map(_to_ascii, cell)).strip()
    if negative := _ACCOUNTANTS_NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    if _PLAIN[mark].fullmatch(cell) or _GROUPED[mark].fullmatch(cell):
        return re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(",", ".")
    return "nan" if cell.lower() in _MISSING else _TRUTH.get(cell.lower(), "inf")


def _to_ascii(character: str) -> str:
    """Full-width digits and special spaces as ASCII. A superscript stays what it is."""
    if unicodedata.decomposition(character).startswith(("<wide>", "<noBreak>", "<compat> 0020")):
        return unicodedata.normalize("NFKC", character)
    return "-" if character == "−" else character


def is_number(cell: str, mark: str | None = None) -> bool:
    return math.isfinite(float(normalise_number(cell, mark)))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_ambiguous(cell: str) -> bool:
    """Whether it is like 1,234, which two conventions read a thousand times apart."""
    return bool(_AMBIGUOUS.fullmatch(cell))


def evident_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks without which some cell is no number."""
    fitting = ([m for m in ".," if is_number(c, m)] for c in cells if "." in c or "," in c)
    return {marks[0] for marks in fitting if len(marks) == 1}


def plain_decimals(
    data: NDArray[np.uint8], starts: NDArray[Any], lengths: NDArray[Any], mark: str | None
) -> tuple[NDArray[np.float64], NDArray[np.uint8], NDArray[np.bool_]]:
    """Read all cells like -12.5 at once: their digits as a number, places, and which they are.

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
