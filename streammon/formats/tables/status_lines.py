"""Status lines that a device prints between its data, such as "CPM = 144 - uSv/h = 1.15"."""

import re
from collections import Counter
from collections.abc import Iterator

from streammon.formats.contents import EXAMPLES_KEPT, Skipped
from streammon.formats.datafile import quote
from streammon.formats.tables import dates
from streammon.formats.tables.dialect import sample_lines
from streammon.formats.text import TextFile

LEAST_REPEATS = 3
_STATUS = re.compile(
    r"(?:\[?[a-z][\] /](?:\(\d+\))?)?[\s\[(*>-]*(?P<word>(?![a-f]+\b)[a-z]{2,20})\b(?=.*[:= ].*\w)",
    re.IGNORECASE,
)
"""Perhaps a log's level, then a word that is no hex, and then more."""
_LOSS = re.compile(r"err|fail|time.?out|lost|drop|over(flow|run)|re(set|start)|boot", re.I)
"""A line with such a word may stand for lost data, so it stays a break."""


def without_status_lines(text: TextFile) -> TextFile:
    """The text with its status lines blank. They are counted as skipped, and leave no break."""
    if not (words := _status_words(text)):
        return text
    any_word = re.compile("|".join(words))
    is_counted = False

    def texts() -> Iterator[str]:
        nonlocal is_counted
        skipped = Skipped()
        for first, data in text.pieces():
            lines = data.decode(errors="replace").split("\n")
            for index, line in enumerate(lines):
                if any_word.search(line) and _first_word(line) in words:
                    lines[index] = ""
                    if skipped.count < EXAMPLES_KEPT:
                        skipped.add(first + index, f"{quote(line)} is a status line")
                    else:
                        skipped.count += 1
            yield "\n".join(lines)
        if not is_counted:
            is_counted = True
            text.file.skipped.merge(skipped)

    return TextFile(text.file, texts, text.how, text.first_line, text.is_original)


def _status_words(text: TextFile) -> set[str]:
    """The words with which lines keep beginning, among at least as many lines of another form."""
    lines = sample_lines(text) if text.is_original else []
    firsts = [_first_word(line) for line in lines]
    data = [line for line, word in zip(lines, firsts, strict=True) if not word]
    if not data:
        return set()
    usual, begun = _separators(data[len(data) // 2]), lines.index(data[len(data) // 4])
    later = zip(lines[begun:], firsts[begun:], strict=True)
    seen = Counter(
        word for line, word in later if word and (not usual or _separators(line) != usual)
    )
    if usual or " " in data[len(data) // 2].strip():  # Bare words may be the columns' names.
        seen = Counter(
            {word: n for word, n in seen.items() if _has_value(lines[firsts.index(word)])}
        )
    is_minority = len(data) >= len(lines) / 2 - 1
    return {word for word, count in seen.items() if count >= LEAST_REPEATS and is_minority}


def _first_word(line: str) -> str | None:
    stamp = dates.PREFIX.match(line[:200])
    if stamp and stamp["joint"].strip(" ") in tuple(",;|\t"):
        return None  # a row of a table
    found = _STATUS.match(line[stamp.end() if stamp else 0 :][:300])
    return found["word"] if found and not _LOSS.search(line) else None


def _has_value(line: str) -> bool:
    return bool(re.search(r"[:=]| \d", line))


def _separators(line: str) -> int:
    return len(re.findall("[,;\t|]", line))
