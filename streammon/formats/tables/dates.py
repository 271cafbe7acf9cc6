"""Dates and times of day, as seconds since 1970. Without a zone they are taken as UTC."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache

DAY = 86_400
DAY_AND_MONTH = r"\d{1,2}[/-]\d{1,2}[/-](?:\d{4}|\d\d)"
"""A date whose order differs between countries."""

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d{8}(?=[t _-]\d\d:)|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d\d?\.?[ -][a-z]{3,9}\.?[ -](?:\d{4}|\d\d)|[a-z]{3,9}\.? \d\d?,? \d{4}"
)
_TIME = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|([+-])(\d\d):?(\d\d)?)?"
_STAMP = re.compile(rf"\[?(?:({_DATE})(?:[t_-]|,? +|$))?(?:{_TIME})?\]?", re.ASCII)


def is_stamp(cell: str) -> bool:
    """Whether it is written like a date or time, be it a possible one or not."""
    found = _STAMP.fullmatch(cell.lower())
    return bool(found and found.lastindex)


def seconds_of(cell: str, day_first: bool) -> float:
    """A stamp as seconds since 1970, or NaN. A time alone falls on the first day of 1970."""
    found = _STAMP.fullmatch(cell.lower())
    if not found or not found.lastindex:
        return math.nan
    date, hours, minutes, seconds, half, sign, zone_hours, zone_minutes = found.groups("")
    hour, minute = int(hours or 0), int(minutes or 0)
    second = float(seconds.replace(",", ".") or 0)
    if hour > (12 if half else 23) or minute > 59 or second >= 61:
        return math.nan
    if half:
        hour = hour % 12 + 12 * (half == "pm")
    zone = int(f"{sign}1") * (60 * int(zone_hours or 0) + int(zone_minutes or 0))
    return (_midnight(date, day_first) if date else 0) + 60 * (60 * hour + minute - zone) + second


def is_day_first(dates: Iterable[str]) -> bool:
    """Whether that order makes more of the dates possible, or else keeps them closer together."""
    distinct = set(dates)

    def implausibility(day_first: bool) -> tuple[int, float]:
        days = [day for date in distinct if not math.isnan(day := _midnight(date, day_first))]
        return -len(days), max(days, default=0) - min(days, default=0)

    return implausibility(True) <= implausibility(False)


@lru_cache(maxsize=1024)
def _midnight(date: str, day_first: bool) -> float:
    parts = [date[:4], date[4:6], date[6:]] if date.isdigit() else re.findall(r"\w+", date)
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (parts[0].isdigit() and (day_first or "." in date)):
        day, month, year = parts
    else:
        month, day, year = parts
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
        return datetime(century + int(year), number, int(day), tzinfo=UTC).timestamp()
    except ValueError:
        return math.nan
