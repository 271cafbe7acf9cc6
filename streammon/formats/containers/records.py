"""JSON, JSON lines, lines such as "CPM: 30", and records on one line, as a table of text."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from streammon.formats.datafile import DataFile, quote
from streammon.formats.tables import dates
from streammon.formats.tables.cells import COMMENT
from streammon.formats.tables.dialect import sample_lines
from streammon.formats.tables.numbers import is_number
from streammon.formats.text import TextFile, as_line, in_batches
from streammon_drivers.counters.names import PER_HOUR, PER_MINUTE, PER_SECOND, TOTAL

Record = dict[str, Any]

MAX_DOCUMENT = 32 << 20
"""The most characters in JSON that is not in lines, and so is held whole."""
MAX_DEPTH = 6
SHORTEST_SERIES = 10
"""A shorter list beside the longest is taken for a setting, and not for a series."""
_SAMPLE = 200
_ONE_LINE = re.compile(r"(?:OK )?([A-Za-z][\w ]*(?:,[A-Za-z][\w ]*)+);+\d[\d.]*,")
"""Names and then records between semicolons, as Rad Pro sends its data log."""
_GARBLED = "0?"
"""A cell that the table's reader takes for a spoilt number, and not for a name."""
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_AROUND = re.compile(r"^[ \t]*(?://|#|```).*", re.MULTILINE)
_SYSLOG_TAG = re.compile(r"^\S+ [\w.-]+\[\d+\]: ")
_NUMBER = r"[+-]?\d+(?:\.\d+)?(?![\d:])"
_RATE = f"{PER_SECOND}|{PER_MINUTE}"
_PAIR = re.compile(
    rf"(?<![\w/])({_RATE}|{PER_HOUR}|{TOTAL}|[^\W\d][\w/]{{0,30}}) ?[:=] *({_NUMBER})"
    rf"|\b({_RATE}) +({_NUMBER})"
    rf"|(?<![\w.])({_NUMBER}) ?({_RATE}|[uµμ]Sv/hr?)\b(?! ?[:=])",
    re.IGNORECASE,
)


def records_text(text: TextFile) -> TextFile | None:
    """The file as a table, or None if it is not made of records."""
    lines = sample_lines(text)
    if len(lines) == 1 and _ONE_LINE.match(lines[0]):
        return _of_one_line(text)
    body = lines[len(lines) // 2 :]
    for parse, how in ((_json_line, "from JSON lines"), (_labelled_line, "from labelled numbers")):
        if len(lines) > 1 and 2 * sum(parse(line) is not None for line in body) > len(body):
            if parse is _json_line and (document := _of_document(text, may_refuse=False)):
                return document  # a list with a record on each line
            return _of_lines(text, parse, how)
    return _of_document(text, may_refuse=True)


def _of_one_line(text: TextFile) -> TextFile:
    def lines() -> Iterator[str]:
        for _, data in text.pieces(";"):
            yield data.decode(errors="replace").removeprefix("OK ")

    text.file.skipped.place = "record"
    return TextFile(text.file, lines, "from records between semicolons", first_line=0)


def _of_lines(text: TextFile, parse: Callable[[str], Record | None], how: str) -> TextFile:
    sample = [record for line in sample_lines(text) if (record := parse(line))]
    lists = [_longest_list(record) for record in sample]
    holds_lists = 2 * sum(len(found) > 3 for _, found in lists) > len(sample)
    keys = _keys(map(_flat, sample))

    def lines() -> Iterator[str]:
        yield "\n" if holds_lists else as_line(_names(keys))
        has_begun = False
        for _, data in text.whole_lines():
            for line in data.decode().split("\n")[:-1]:
                if record := parse(line):
                    has_begun, flat = True, _flat(record)
                    cells = _longest_list(record)[1] if holds_lists else map(flat.get, keys)
                    yield as_line(map(_text_of, cells))
                else:
                    is_data = line.strip(" \t,;") if has_begun else '{"' in line
                    is_fault = is_data and not re.match(COMMENT, line)
                    yield as_line([_GARBLED] * (len(keys) + 1) if is_fault else [])

    return TextFile(text.file, lambda: in_batches(lines()), how, first_line=0)


def _of_document(text: TextFile, may_refuse: bool) -> TextFile | None:
    file, start = text.file, _AROUND.sub("", text.head).lstrip()[:100]
    if not re.match(r'\[\s*[\d"\[{-]|\{\s*"' if may_refuse else r"\[\s*\{", start):
        return None
    parts, size = [], 0
    for _, data in text.pieces():
        parts.append(data)
        if (size := size + len(data)) > MAX_DOCUMENT:
            break
    try:
        document = _DECODER.decode(_AROUND.sub("", b"".join(parts).decode(errors="replace")))
    except (ValueError, RecursionError) as error:
        if may_refuse and re.match(r"[\s\[]*\{", start):
            cause = f"over {MAX_DOCUMENT >> 20} MB" if size > MAX_DOCUMENT else f"damaged ({error})"
            raise file.error(f"its JSON is {cause}; save it as CSV or JSON lines.") from None
        return None
    names, rows = _table_in(file, document)
    if not rows:
        raise file.error("it is JSON, but holds no list of data. Is it the right file?")

    def lines() -> Iterator[str]:
        yield as_line(names)
        for row in rows:
            yield as_line(map(_text_of, row if isinstance(row, list | tuple) else [row]))

    file.skipped.place = "item"
    how = f"from JSON, its {names[0]!r}" if len(names) == 1 else "from JSON"
    return TextFile(file, lambda: in_batches(lines()), how, first_line=0)


def _table_in(file: DataFile, document: Any) -> tuple[list[str], list[Any]]:
    """The names and rows of the lists that hold the data. Any other list is named as left out."""
    found = {path: items for path, items in _lists(document) if items}
    if not found:  # perhaps one long string, of hex or base64
        strings = [value for value in _flat(document).values() if isinstance(value, str)]
        return [], [max(strings, key=len)] if any(len(value) >= 64 for value in strings) else []
    lists = dict(zip(_names(list(found)), found.values(), strict=True))
    chosen = _lists_to_read(file, lists)
    if others := [quote(name) for name in lists if name not in chosen]:
        file.note(f"lists left out: {', '.join(others[:8])} (see --column)")
    (name, first), *_ = chosen.items()
    if isinstance(first[0], dict):
        source = [{"source": name} if len(chosen) > 1 else {} for name in chosen]
        records = [
            _flat(item) | own
            for own, items in zip(source, chosen.values(), strict=True)
            for item in items
        ]
        keys = _keys(records[:_SAMPLE])
        return _names(keys), [[record.get(key) for key in keys] for record in records]
    if isinstance(first[0], list) or len(chosen) == 1:
        return [name] if name and not isinstance(first[0], list) else [], first
    if len(set(map(len, chosen.values()))) == 1:
        return list(chosen), list(zip(*chosen.values(), strict=True))
    return ["source", "value"], [[name, item] for name, items in chosen.items() for item in items]


def _lists_to_read(file: DataFile, lists: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """The list that the user names, else the longest with its like: as columns, or as cases."""
    longest = max(lists, key=lambda name: len(lists[name]))
    sort, length = _sort_of(lists[longest]), len(lists[longest])
    alike = {name: items for name, items in lists.items() if _sort_of(items) is sort}
    columns = {name: items for name, items in alike.items() if len(items) == length and sort is str}
    wanted = [name.strip().lower() for name in (file.options.column or "").split(",")]
    named = {name: items for name, items in lists.items() if name.lower() in wanted and name}
    if named and not named.keys() <= columns.keys():
        file.set_options(column=None)
        return named if named.keys() <= alike.keys() else dict([named.popitem()])
    if len(columns) > 1 or named:
        return columns
    if sort is list:
        return {longest: lists[longest]}
    least = min(length, SHORTEST_SERIES)
    series = {name: items for name, items in alike.items() if len(items) >= least}
    is_timed = any(re.search("time|stamp|date", name.lower()) for name in series)
    return {longest: lists[longest]} if is_timed else series


def _sort_of(items: list[Any]) -> type:
    """What a list holds: records, rows, or else single values, which the decoder leaves as text."""
    return type(items[0]) if isinstance(items[0], dict | list) else str


def _lists(value: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, dict) and value and all(key.isdigit() for key in value):
        value = list(value.values())  # as pandas writes a column
    if isinstance(value, list):
        if depth < MAX_DEPTH and len(value) == 1 and isinstance(value[0], list | dict):
            yield from _lists(value[0], path, depth + 1)
        elif depth < MAX_DEPTH and _holds_series(value):
            for number, inner in enumerate(value, 1):
                yield from _lists(inner, f"{path}.{number}".lstrip("."), depth + 1)
        else:
            yield path, value
    elif isinstance(value, dict) and depth < MAX_DEPTH:
        for key, inner in value.items():
            yield from _lists(inner, f"{path}.{key}" if path else key, depth + 1)


def _holds_series(items: list[Any]) -> bool:
    """Whether a few items each are or hold a long list, and are not the rows of one matrix."""
    if not items or len(items) > _SAMPLE:
        return False
    inner = [item.values() if isinstance(item, dict) else [item] for item in items]
    lengths = [max((len(one) for one in own if isinstance(one, list)), default=0) for own in inner]
    is_matrix = isinstance(items[0], list) and max(lengths) - min(lengths) < 0.05 * max(lengths)
    return min(lengths) >= max(SHORTEST_SERIES, len(items)) and not is_matrix


def _longest_list(value: Any) -> tuple[str, list[Any]]:
    return max(_lists(value), key=lambda found: len(found[1]), default=("", []))


def _flat(value: Any, path: str = "", depth: int = 0) -> Record:
    """The values of nested objects by their paths, such as "geiger.cpm"."""
    if not isinstance(value, dict) or depth == MAX_DEPTH:
        return {} if isinstance(value, list | dict) else {path: value}
    flat: Record = {}
    for key, inner in value.items():
        flat |= _flat(inner, f"{path}.{key}" if path else key, depth + 1)
    return flat


def _keys(records: Iterable[Record]) -> list[str]:
    seen = Counter(key for record in records for key in record)
    return [key for key, count in seen.items() if 10 * count > max(seen.values())][:1000]


def _names(keys: list[str]) -> list[str]:
    """The last part of each path, where that tells them apart."""
    last = Counter(key.rpartition(".")[2] for key in keys)
    return [key if last[(name := key.rpartition(".")[2])] > 1 else name for key in keys]


def _text_of(value: Any) -> str:
    return "nan" if value is None else _GARBLED if isinstance(value, list | dict) else str(value)


def _with_stamp(line: str) -> tuple[Record, str]:
    """The stamp before a line, if any, as a record, and the rest of the line."""
    found = dates.PREFIX.match(line[:200].translate(dates.SPACES))
    return ({"time": found["stamp"]}, line[found.end() :]) if found else ({}, line)


def _json_line(line: str) -> Record | None:
    """An object, perhaps after a stamp, a Unix time or an MQTT topic."""
    if (start := line.find("{", 0, 300)) < 0:
        return None
    try:
        record, end = _DECODER.raw_decode(line, start)
    except (ValueError, RecursionError):
        return None
    before, rest = _with_stamp(line[:start])
    for word in rest.split():
        before.setdefault("time" if is_number(word) else "source" if "/" in word else "", word)
    if (before.pop("", None) not in (None, "[") and "=" not in rest) or line[end:].strip(" \t,]"):
        return None
    return {**before, **record} if record else None


def _labelled_line(line: str) -> Record | None:
    """Numbers that each have a name or a unit, and nothing else that holds a digit."""
    record, rest = _with_stamp(line)
    rest = _SYSLOG_TAG.sub("", rest)
    if len(rest) > 500 or re.search(r"\d", _PAIR.sub("", rest)) or re.match(COMMENT, line):
        return None
    pairs = [(a or c or f, b or d or e) for a, b, c, d, e, f in _PAIR.findall(rest)]
    return record | dict(pairs) if pairs else None
