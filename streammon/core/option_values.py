"""The types of an option's value: what each may look like, on the command line and in Python."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, get_args

from streammon_drivers.errors import InputError
from streammon_drivers.units import parse_duration

MAX_LISTED = 100
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_IS_STEADY = {"fair": False, "steady": True} | _TRUTH

Parser = Callable[[Any], Any]
"""Gives the value in the form that is used inside, or raises a `ValueError` or `TypeError`."""


@dataclass(frozen=True)
class ValueType:
    parser: Parser
    expected: str
    """What an error says that the option takes."""
    typed: Any = str
    """What the command line makes of its text, before the parser gets it."""

    def parsed(self, flag: str, value: Any) -> Any:
        """The value of the option with this flag, in the form that is used inside.

        >>> SECONDS.parsed("--dead-time", "190us"), NUMBERS.parsed("--scale", "1,5")
        (0.00019, (1.0, 5.0))
        """
        try:
            return self.parser(value)
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None
        except (ValueError, TypeError, LookupError, OverflowError):
            raise InputError(f"{flag} takes {self.expected}, not {value!r:.80}.") from None


def one_of(choices: Any) -> ValueType:
    """The type of a word among those of a `Literal`, in any letter case."""
    words = {word: word for word in get_args(choices)}
    return ValueType(
        lambda value: words[_text(value).lower()], f"one of {', '.join(words)}", choices
    )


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


WHOLE = ValueType(_whole, "a whole number", int)
NUMBER = ValueType(_number, "a number", float)
SWITCH = ValueType(_truth, "True or False", bool)
YES_OR_NO = ValueType(_truth, "True or False", bool)
"""A switch that also has a flag with `--no-`."""
TEXT = ValueType(_text, "text")
TEXTS = ValueType(_texts, "text, or a list of texts", list[str])
ADDRESS = ValueType(str, "PORT or HOST:PORT")
PATH = ValueType(Path, "the path of a file", Path)
IS_STEADY = ValueType(
    lambda value: _IS_STEADY[str(value).lower()], "fair or steady", Literal["fair", "steady"]
)
COLUMNS = ValueType(_columns, "names of columns, or numbers from 1")
SECONDS = ValueType(_seconds, "a duration with its unit, such as 190us, 30s or 72h")
DURATION = ValueType(_duration, "a duration, such as 125ns or 1min")
POSITION = ValueType(_position, "a time, a duration since the start, a trial's number or a mark")
WINDOW = ValueType(_window, "a span, such as 800ms or -100ms..800ms")
NUMBERS = ValueType(partial(_list, _number), "numbers separated by commas")
BAND = ValueType(partial(_pair, _number), "two frequencies, such as 0,30")
RANGE = ValueType(partial(_pair, _whole), "two whole numbers, such as 97,103")
LENGTHS = ValueType(_lengths, "whole numbers separated by commas, or a range such as 2..11")
