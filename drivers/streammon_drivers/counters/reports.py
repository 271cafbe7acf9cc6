"""Finds the count in what a home-made counter reports: `CPM: 30`, a bare number, or JSON."""

import json
import re
from collections.abc import Iterator

from streammon_drivers.counters.names import COUNT, PER_MINUTE, PER_SECOND, TOTAL

BARE = "value"
"""The name given to a number that stands alone."""
NAMES = {"cps": PER_SECOND, "total": f"{TOTAL}|c1", "cpm": PER_MINUTE, "count": COUNT}
"""What a count may be called, the most telling first. `C1` is Tasmota's running total."""

_NUMBER = r"(?<![\w.+-])(\d{1,12}(?:\.\d{1,12})?)(?![\d.]|:\d|e[+-]?\d|,\d{3}\b(?!,))"
"""A number that is not part of a time of day, and has no exponent or thousands separator."""
_LONE_KEYS = (".value", ".state")
_PLAIN = re.compile(r"\d{1,12}(?:\.\d{1,20})?")


def values_in(report: str, field: str | None = None) -> dict[str, float]:
    """The numbers in a report that may be its count, under the keys of NAMES, or under BARE.

    `field` picks one, by its label, its JSON key, or its place in the line counted from 1.

    >>> values_in("CPS, 2, CPM, 31, uSv/hr, 0.17, SLOW")
    {'cps': 2.0, 'cpm': 31.0}
    """
    text = report.strip().lower()
    if field and field.isdecimal():
        cell = "".join(re.split(r"[\s,;]+", text)[int(field) - 1 : int(field)])
        return {BARE: float(cell)} if _PLAIN.fullmatch(cell) else {}
    if _PLAIN.fullmatch(text):
        return {} if field else {BARE: float(text)}
    names = {unit_named(field) or BARE: re.escape(field.lower())} if field else NAMES
    if "{" not in text:
        labelled = {key: _labelled(text, name) for key, name in names.items()}
        return {key: value for key, value in labelled.items() if value is not None}
    try:
        leaves = list(_leaves(json.loads(text[text.index("{") :]), ""))
    except (ValueError, RecursionError):
        return {}
    found = {
        key: value
        for key, name in names.items()
        for path, value in reversed(leaves)
        if re.search(rf"[._ -](?:{name})$", path) and (field or _best_name(path) == key)
    }
    if not (found or field):
        return {BARE: only[0]} if (only := [v for p, v in leaves if p in _LONE_KEYS]) else {}
    return found


def unit_named(name: str) -> str | None:
    """The unit that a field's or a topic's name ends in: "cpm", "cps" or "total"."""
    key = _best_name(f".{name.lower()}")
    return None if key == "count" else key


def _best_name(path: str) -> str | None:
    fitting = (key for key, name in NAMES.items() if re.search(rf"[._ /-](?:{name})$", path))
    return next(fitting, None)


def _labelled(text: str, name: str) -> float | None:
    word = rf"(?<![a-z_/])(?:{name})(?![a-z_/\d]| per )"
    assigned, before = rf"{word}[)\]'\"]?\s*[:=]\s*{_NUMBER}", rf"{word}[\s,;]+{_NUMBER}"
    after = rf"{_NUMBER}\s*{word}(?!\s*[:=])"
    # In "2 CPS 31 CPM" each word follows its number, and in "CPS 2 CPM 31" it comes first.
    for form in (assigned, before, after) if text[-1:].isdecimal() else (assigned, after, before):
        if found := re.search(form, text):
            return float(found[1])
    return None


def _leaves(value: object, path: str) -> Iterator[tuple[str, float]]:
    """The numbers in a JSON object, each with its keys joined by dots."""
    if isinstance(value, dict):
        for key, part in value.items():
            yield from _leaves(part, f"{path}.{key}")
    elif isinstance(value, int | float | str) and _PLAIN.fullmatch(str(value)):
        yield path, float(value)
