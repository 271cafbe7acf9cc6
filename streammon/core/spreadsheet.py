"""CSV that a spreadsheet opens safely: text is never taken for a formula."""

import math
import re
from collections.abc import Iterable
from numbers import Real

# A spreadsheet set to another separator starts a new cell at a semicolon, even inside quotes.
_BEFORE_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[-+=@－＋＝＠])""")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def csv_cell(value: object) -> str:
    """A number as it is, None and NaN as nothing, and anything else as inert text."""
    if value is None:
        return ""
    if isinstance(value, Real):
        return str(value) if math.isfinite(value) else ""
    text = _BEFORE_FORMULA.sub(r"\1'", _UNWRITABLE.sub("�", str(value)))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def csv_line(cells: Iterable[object]) -> str:
    """One row, with its line end. Write it as UTF-8, with no translation of line ends."""
    return ",".join(map(csv_cell, cells)) + "\n"
