"""Outcomes that are written as two words, such as hit and miss, read as events."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from streammon.formats.datafile import quote
from streammon.formats.grid import Column
from streammon.formats.kinds.columns import is_named, stated
from streammon.formats.tables.cells import Cells
from streammon.formats.tables.dialect import sample_lines
from streammon.formats.tables.numbers import is_missing
from streammon.formats.tables.table import TextTable
from streammon.formats.text import TextFile

SUCCESSES = (
    *("hit", "hits", "success", "correct", "win", "won", "yes", "pass", "passed", "match"),
    *("made", "treffer", "ja", "oui", "h", "w", "y"),
)
_OUTCOME_NAMES = "outcomes?|results?|hit|success|correct|events?|value"
_MOST_COLUMNS = 50
_MOST_STRAYS = 0.05
"""The share of cells that may hold other words, which are skipped."""


def are_words(text: TextFile) -> bool:
    """Whether the text is a name and two words over and over, which may be hex by chance."""
    words = set(re.findall(r"\w+", " ".join(sample_lines(text)).lower()))
    return len(words) <= 3 and all(word.isalpha() for word in words)


def one_outcome_a_line(text: TextFile) -> TextFile:
    """Outcomes that run along the lines, as in HMMH or H M M H, written as a column."""
    lines, letters = sample_lines(text), set(re.sub(r"\s", "", text.head).lower())
    if len(letters) == 2 and "".join(letters).isalpha() and len(lines[0].strip()) > 8:
        between = r"(?<=\S)[ \t]*(?=\S)"
    elif len(lines) == 1 and are_words(text):
        between = r"[\s,;]+"
    else:
        return text

    def texts() -> Iterator[str]:
        for _, data in text.whole_lines():
            yield re.sub(between, "\n", data.decode(errors="replace"))

    text.file.skipped.place = "outcome"
    return TextFile(text.file, texts, text.how)


def outcome_columns(table: TextTable) -> list[Column]:
    """The columns of two words: among the user's, else the one with a usual name, else all."""
    chosen = None if (table.file.options.column or "").lower() == "all" else stated(table)
    first = next(table.blocks())
    texts = [column for column in chosen or table.columns[:_MOST_COLUMNS] if column.holds == "text"]
    worded = [column for column in texts if _two_words(_words_in(first, column))]
    named = [column for column in worded if is_named(column, _OUTCOME_NAMES)]
    return named if len(named) == 1 and not table.file.options.column else worded


def with_outcomes_as_bits(table: TextTable) -> TextTable:
    """The table with 1 for the event and 0 for the other word, where its outcomes are words."""
    has_bits = any(c.holds == "numbers" and c.example in ("0", "1") for c in table.columns)
    columns = [] if has_bits and not table.file.options.column else outcome_columns(table)
    for column in columns:
        table = _coded(table, column)
    if len(columns) == 1 and not table.file.options.column:
        table.file.set_options(column=columns[0].name or str(columns[0].index + 1))
    return table


def _coded(table: TextTable, column: Column) -> TextTable:
    spellings = sum((_words_in(block, column) for block in table.blocks()), Counter[str]())
    if not (words := _two_words(spellings)):
        return table
    successes = [word for known in SUCCESSES for word in words if word.split()[0] == known]
    event = successes[0] if successes else words[1]
    bits = {one: one.lower() == event for one in spellings if one.lower() in words}
    written = {bit: quote(spelling) for spelling, bit in reversed(bits.items())}
    why = "a word for success" if successes else "the rarer word"
    table.file.note(f"{written[True]} is the event, as {why}, and not {written[False]}")
    coded = table.part(None, lambda block: block.with_bits(column.index, bits))
    coded.columns = [replace(c, holds="numbers") if c == column else c for c in table.columns]
    return coded


def _words_in(block: Cells, column: Column) -> Counter[str]:
    return Counter(cell for cell in block.texts(column.index) if not is_missing(cell))


def _two_words(spellings: Counter[str]) -> list[str] | None:
    """The commoner and the rarer word in lower case, if nearly all cells are one of them."""
    counts = Counter[str]()
    for spelling, count in sorted(spellings.items()):
        counts[spelling.lower()] += count
    two = dict(counts.most_common(2))
    strays = counts.total() - sum(two.values())
    if len(two) < 2 or strays > _MOST_STRAYS * counts.total() or strays >= min(two.values()):
        return None
    return list(two)
