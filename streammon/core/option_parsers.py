"""What each option's value may look like. The command line and the Python API share this table."""

import re
from collections.abc import Callable, Container, Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from streammon_drivers.errors import InputError
from streammon_drivers.units import parse_duration

MAX_LISTED = 100
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_NULL_IS_STEADY = {"fair": False, "steady": True}

Parser = Callable[[Any], Any]
"""Gives the value in the form that is used inside, or raises a `ValueError` or `TypeError`."""


def parse_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not None, under their fields' names and in their fields' forms.

    >>> parse_options({"period": 60, "dead_time": "190us", "scale": "1,5", "null": "steady"})
    {'period': '60s', 'dead_time': 0.00019, 'scales': (1.0, 5.0), 'steady': True}
    """
    parsed: dict[str, Any] = {}
    for name, value in given.items():
        if value is None:
            continue
        field, result = _FIELD_OF.get(name, name), parse_option(name, value)
        if field in parsed and parsed[field] != result:
            names = " and ".join(other for other in given if _FIELD_OF.get(other, other) == field)
            raise InputError(f"{names} contradict each other: give one of them.")
        parsed[field] = result
    return parsed


def refuse_unknown(function: str, given: Iterable[str], known: Container[str]) -> None:
    """Raise Python's usual `TypeError` for any option that sets none of the `known` fields."""
    if unknown := sorted(name for name in given if _FIELD_OF.get(name, name) not in known):
        raise TypeError(f"{function}() has no option {', '.join(unknown)}")


def parse_option(name: str, value: Any) -> Any:
    """One option's value. That of an option outside the table is passed on as it is."""
    if name not in PARSERS:
        return value
    parser, expected = PARSERS[name]
    flag = "--" + _FLAG_OF.get(name, name).replace("_", "-")
    try:
        return parser(value)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    except (ValueError, TypeError, LookupError, OverflowError):
        raise InputError(f"{flag} takes {expected}, not {value!r:.80}.") from None


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        raise TypeError
    return float(value)


def _whole(value: Any) -> int:
    if isinstance(value, str | Integral):
        return int(value)
    if not _number(value).is_integer():
        raise ValueError
    return int(value)


def _truth(value: Any) -> bool:
    return _TRUTH[str(value).lower()]


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value


def _texts(value: Any) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else tuple(map(_text, value))


def _columns(value: Any) -> str:
    """Names, or numbers from 1, as the command line lists them."""
    several = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return ",".join(one if isinstance(one, str) else str(_whole(one)) for one in several)


def _seconds(value: Any) -> float:
    if isinstance(value, str):
        return parse_duration(value)
    return value.total_seconds() if isinstance(value, timedelta) else _number(value)


def _duration(value: Any) -> str:
    """As text, which the file's reader judges."""
    return value if isinstance(value, str) else f"{Decimal(repr(_seconds(value))).normalize():f}s"


def _position(value: Any) -> str:
    """As text: a date or time, a `timedelta` since the start, or a trial's number."""
    if isinstance(value, str | date):
        return str(value)
    return _duration(value) if isinstance(value, timedelta) else str(_whole(value))


def _window(value: Any) -> str:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return _duration(value)
    start, end = value
    return f"{_duration(start)}..{_duration(end)}"


def _list(item: Parser, value: Any) -> tuple[Any, ...]:
    if isinstance(value, str):
        value = re.split(r",|\.\.", value, maxsplit=MAX_LISTED)
    return tuple(map(item, value if isinstance(value, Iterable) else [value]))


def _pair(item: Parser, value: Any) -> tuple[Any, Any]:
    low, high = _list(item, value)
    return low, high


def _lengths(value: Any) -> tuple[int, ...]:
    span = isinstance(value, str) and re.fullmatch(r"(\d{1,3})(?:\.\.|-)(\d{1,3})", value.strip())
    return _list(_whole, range(int(span[1]), int(span[2]) + 1) if span else value)


_KINDS_OF_VALUE: tuple[tuple[Parser, str, str], ...] = (
    (_whole, "a whole number", "seed trial_bits symbol order terms trials"),
    (_number, "a number", "p alpha tube_factor rate bin_width taper pace min_entropy"),
    (_truth, "True or False", "fullsim steady prewhiten one_sided raw resume"),
    (_text, "text", "encoding separator decimal dtype sweeps_in cluster participant condition"),
    (lambda value: _text(value).lower(), "the name of a kind", "kind"),
    (lambda value: _NULL_IS_STEADY[_text(value).lower()], "fair or steady", "null"),
    (_columns, "names of columns, or numbers from 1", "column marker"),
    (_seconds, "a duration with its unit, such as 190us, 30s or 72h", "dead_time duration"),
    (_duration, "a duration, such as 125ns or 1min", "period unit"),
    (_position, "a time, a duration since the start, or a trial's number", "start end"),
    (_window, "a span, such as 800ms or -100ms..800ms", "window"),
    (
        partial(_list, _number),
        "numbers separated by commas",
        "scale scales alphas inner_radii outer_radii",
    ),
    (partial(_pair, _number), "two frequencies, such as 0,30", "band"),
    (partial(_pair, _whole), "two whole numbers, such as 97,103", "tube_high tube_low tube_mid"),
    (
        _lengths,
        "whole numbers separated by commas, or a range such as 2..11",
        "alternating_lengths monotone_lengths outer_lengths mid_lengths",
    ),
    (_seconds, "a duration with its unit, such as 50ms", "every"),
    (_truth, "True or False", "no_record publish_data home_assistant"),
    (_text, "text", "limit mqtt station rotate keep on_alarm sweeps_in"),
    (_texts, "a URL, or a list of them", "notify"),
    (Path, "the path of a file", "record"),
)
PARSERS = {
    name: (parser, expected)
    for parser, expected, names in _KINDS_OF_VALUE
    for name in names.split()
}
"""For each option: its parser, and what the error says that it takes."""
_FIELD_OF = {"null": "steady", "scale": "scales", "terms": "d"}
"""The options whose field has another name."""
_FLAG_OF = {"kind": "as", "duration": "for", "scales": "scale", "start": "from", "end": "to"}
