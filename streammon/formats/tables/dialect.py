"""Which separator, decimal mark and order of dates a table uses."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice

from streammon.formats.tables import dates
from streammon.formats.tables.cells import COMMENT, Dialect, split
from streammon.formats.tables.numbers import evident_marks, is_ambiguous, is_number
from streammon.formats.text import TextFile

SEARCHED_LINES = 10_000
SAMPLE_LINES = 200
SAMPLE_CELLS = 4000
SEPARATORS = {"tab": "\t", "semicolon": ";", "|": "|", "comma": ",", "space": " "}
"""Separators in order of preference: a comma or space is likeliest to mean something else."""
_MARKS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}
_NUMBER = re.compile(r"(?<!\w)\d\d")
"""Digits that are no part of a name such as adc_12bit."""
_DECIMAL_COMMA = re.compile(r'[\s"]*[+-]?[\d.]+(,\d+)?([eE][+-]?\d+)?[\s";]*')


def sample_lines(text: TextFile) -> list[str]:
    """The first lines that are neither comments nor empty."""
    lines = text.first_lines(SEARCHED_LINES)
    rows = (line for line in lines if line.strip(' \t,;"') and not re.match(COMMENT, line))
    return list(islice(rows, SAMPLE_LINES))


def find_dialect(text: TextFile) -> Dialect:
    file, lines = text.file, sample_lines(text)
    if not lines:
        raise file.error(f"it has no rows of data in its first {SEARCHED_LINES:,} lines.")
    mark = None
    if file.options.decimal and not (mark := _MARKS.get(file.options.decimal.lower())):
        raise file.error(f"--decimal is point or comma, not {file.options.decimal!r}.")
    cell = re.fullmatch(r'"([^"]*\d[ ,;\t][^"]*)"', lines[len(lines) // 2])
    if is_wrapped := bool(cell and not is_number(cell[1]) and not dates.is_stamp(cell[1])):
        lines = [line.replace('"', "") for line in lines]
    dialect = replace(_layout(text, lines, mark), is_wrapped=is_wrapped)
    cells = [cell for row in _rows(text, lines, dialect) for cell in row]
    dialect = replace(dialect, mark=mark or _evident_mark(cells, dialect.separator))
    if not any(re.match(rf"\[?{dates.DAY_AND_MONTH}", cell) for cell in cells):
        return dialect
    pattern = re.compile(rb"(?<![\d/-])" + dates.DAY_AND_MONTH.encode())
    found = (date.decode() for _, data in text.pieces() for date in set(pattern.findall(data)))
    is_american = bool(re.search(r"\d\s?[AP]M\b", lines[-1], re.IGNORECASE))
    day_first = dates.is_day_first(found, usually=not is_american)
    file.note(f"dates have the {'day' if day_first else 'month'} first")
    return replace(dialect, day_first=day_first)


def describe(dialect: Dialect) -> list[str]:
    names = [name for name, sign in SEPARATORS.items() if sign == dialect.separator]
    clauses = [f"{name}-separated" for name in names]
    return [*clauses, "decimal commas"] if dialect.mark == "," else clauses


def _layout(text: TextFile, lines: list[str], mark: str | None) -> Dialect:
    """The separator, and whether the lines begin with a stamp that must be set apart first."""
    stated = _stated_separator(text)
    stamps = [dates.PREFIX.match(line[:200].translate(dates.SPACES)) for line in lines]
    body = [found for found in stamps[len(lines) // 2 :] if found]
    if 4 * len(body) <= len(lines):
        return Dialect(stated or _evident_separator(text, lines, mark))
    stamp, joint = body[len(body) // 2].group("stamp", "joint")
    joint, line = joint.strip(" ") or " ", body[len(body) // 2].string
    if joint == " " and dates.is_stamp(line.strip()) and not line.split()[-1].isdigit():
        return Dialect(stated or "\n")  # a stamp alone, whose end looked like a further cell
    if joint in ",;|\t":
        pairs = zip(lines, stamps, strict=True)
        plain = [f"0:00:00{line[m.end('stamp') :]}" if m else line for line, m in pairs]
        separator = stated or _evident_separator(text, plain, mark)
    else:
        rests = [line[m.end() :] or "?" for line, m in zip(lines, stamps, strict=True) if m]
        separator = stated or _evident_separator(text, rests, mark).replace("\n", " ")
    parts = [dates.parts_of(part.strip()) for part in stamp.split(separator) if part]
    is_cut_up = not (all(parts) and parts[-1] and parts[-1]["hour"])
    if joint in ",;|\t":
        return Dialect(separator, is_prefixed=is_cut_up and separator == joint)
    return Dialect(separator, is_prefixed=is_cut_up or separator != joint)


def _stated_separator(text: TextFile) -> str | None:
    stated = text.file.options.separator
    if stated is None:
        declared = re.match(r'"?sep=([,;|\t])', text.head, re.IGNORECASE)
        return declared[1] if declared else None
    sign = SEPARATORS.get(stated.lower(), stated.replace("\\t", "\t"))
    if len(sign) != 1 or not sign.isascii() or sign.isalnum() or sign in '"\0':
        raise text.file.error(
            f"--separator is comma, semicolon, tab, space or one sign, not {stated!r}."
        )
    return sign


def _evident_separator(text: TextFile, lines: list[str], mark: str | None) -> str:
    """The separator that leaves the smallest share of the digits in cells that make no sense."""
    if _is_one_column_with_commas(lines, mark):
        return ";" if ";" in lines[-1] else "\n"
    signs = [sign for sign in SEPARATORS.values() if any(sign in line for line in lines)]
    if mark == "," and len(signs) > 1 and '"' not in lines[-1]:
        signs = [sign for sign in signs if sign != ","]
    # A sign that only a title or a garbled line has is no separator.
    body = lines[len(lines) // 2 :]
    signs = [sign for sign in signs if 2 * sum(sign in line for line in body) >= len(body)]

    for sign in signs:
        if sign != " " and _splits_like_its_header(lines, body, sign):
            return sign

    def sense(sign: str) -> float:
        cells = [cell for row in _rows(text, body, Dialect(sign)) for cell in row]
        digits: Counter[bool] = Counter()
        for cell in cells:
            digits[is_number(cell) or dates.is_stamp(cell)] += sum(map(str.isdigit, cell))
        return digits[True] / max(1, digits.total())

    scores = {sign: sense(sign) for sign in [*signs, "\n"]}
    if " " in scores and scores["\n"] >= scores[" "] and not re.search(r"\d \d{3}\b", body[-1]):
        del scores[" "]  # only padding, or the space within a date and time
    best = max(scores.values())
    return next(sign for sign, score in scores.items() if score >= 0.6 * best)


def _splits_like_its_header(lines: list[str], body: list[str], sign: str) -> bool:
    """Whether the sign stands as often in each row as in a row of bare names above them."""
    often = body[0].count(sign)
    if sum(line.count(sign) == often for line in body) < 0.9 * len(body):
        return False
    first = next((n for n, line in enumerate(lines) if _NUMBER.search(line)), 0)
    names = lines[first - 1] if first else ""
    return names.count(sign) == often > 0 and (sign != "," or not re.search("[;\t]|, ", names))


def _evident_mark(cells: list[str], separator: str) -> str | None:
    if marks := evident_marks(cells):
        return marks.pop() if len(marks) == 1 else None
    doubtful = {cell[-4] for cell in cells if is_ambiguous(cell)}
    # Semicolons suggest a European spreadsheet, where 1,234 has decimals and 1.234 may not.
    usual = "," if separator == ";" else "."
    return usual if doubtful == {usual} or (separator == "," and not doubtful) else None


def _is_one_column_with_commas(lines: list[str], mark: str | None) -> bool:
    """Whether lines such as 0,25 are one number each. No whole number is written 05."""
    numeric = [line for line in lines if _DECIMAL_COMMA.fullmatch(line)]
    if 2 * len(numeric) <= len(lines) or mark == ".":
        return False
    return mark == "," or any(re.fullmatch(r"[^.]*,(0\d|\d+[eE]).*", line) for line in numeric)


def _rows(text: TextFile, lines: list[str], dialect: Dialect) -> list[list[str]]:
    data = "\n".join([*lines, ""]).encode(errors="replace")
    cells = split(text.file, dialect, 1, data)
    limit = max(20, SAMPLE_CELLS // len(lines))
    return [
        [cells.text(row, column) for column in range(min(limit, cells.filled[row]))]
        for row in range(len(cells.lines))
    ]
