"""Lays sentences and tables out as lines of plain text."""

import re
import textwrap
from collections.abc import Iterable

from streammon.core.printable import printable
from streammon.report.tables import Table

WIDTH = 100
_RELATION = re.compile(" ([=<]) ")
"""The spaces in "p = 0.3" and the like, at which no line may end."""

Lines = list[str]


def joined(blocks: Iterable[Lines]) -> str:
    """The blocks that hold anything, with an empty line between each two."""
    return "\n\n".join("\n".join(block) for block in blocks if block)


def wrapped(paragraphs: Iterable[str], indent: str = "") -> list[str]:
    wrapper = textwrap.TextWrapper(
        WIDTH, indent, indent + "  ", break_long_words=False, break_on_hyphens=False
    )
    tied = (_RELATION.sub(r"\0\1\0", printable(text)) for text in paragraphs)
    return [line.replace("\0", " ") for text in tied for line in wrapper.wrap(text)]


def laid_out(table: Table, indent: str = "") -> list[str]:
    if not table.rows:
        return []
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        indent + "  ".join(map("{:{}{}}".format, row, table.align, widths)).rstrip() for row in rows
    ]
