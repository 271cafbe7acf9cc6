"""Dates and times of day, as seconds since 1970.

Without a zone they are taken as UTC. Without a year they fall in 1970, and so does a time alone.
"""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

DAY = 86_400
YEAR = 366 * DAY
"""The length of a year whose number is not stated, so that it has room for 29 February."""
DAY_AND_MONTH = r"\d{1,2}[/-]\d{1,2}[/-](?:\d{4}|\d\d)"
"""A date whose order differs between countries."""

_MONTH_NAMES = (
    *("jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei|mag"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aoû|ago", "sep|set", "oct|okt|ott|out", "nov"),
    "dec|dez|déc|dic",
)
_HOURS_EAST = {
    "Z UT UTC GMT WET": 0, "BST CET MEZ MET WEST WAT": 1, "CEST MESZ MEST EET SAST CAT": 2,
    "EEST MSK EAT": 3, "PKT": 5, "ICT WIB": 7, "HKT SGT AWST": 8, "JST KST": 9, "ACST": 9.5,
    "AEST": 10, "ACDT": 10.5, "AEDT": 11, "NZST": 12, "NZDT": 13, "NDT": -2.5, "ADT BRT ART": -3,
    "NST": -3.5, "EDT AST": -4, "EST CDT": -5, "CST MDT": -6, "MST PDT": -7, "PST AKDT": -8,
    "AKST": -9, "HST": -10,
}  # fmt: skip
_ZONES = {name: hours for names, hours in _HOURS_EAST.items() for name in names.split()}

_MONTH = rf"(?:{'|'.join(_MONTH_NAMES)})(?:[a-z]|é|û){{0,7}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_COMPACT_DATE = r"(?:19|20)\d\d[01]\d[0-3]\d"
_DATE = "|".join(
    [
        rf"\d{{4}}(?:[-/._]|年)(?:\d\d?|{_MONTH})(?:[-/._]|月)\d\d?(?:日)?",
        rf"{_COMPACT_DATE}(?=[t _-]?\d\d:?\d\d)",
        r"\d\d?(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?)(?:\d{4}|\d\d)",
        rf"{_DAY}[ /-]?{_MONTH}(?:,?[ /-]?(?:\d{{4}}|\d\d(?![:\d]))|(?= +\d\d?:))",
        rf"{_MONTH}(?: +|[/-]){_DAY}(?:(?:,? |[/-])\d{{4}}|(?=,? +\d\d?:))",
    ]
)
_OFFSET = r"[+-]\d\d?(?::?(?:00|30|45))?"
_ZONE = (
    rf"(?:(?P<name>{'|'.join(_ZONES)}|(?-i:[A-Z]{{2,3}}T))\b)?"
    rf"(?P<offset>(?<! ){_OFFSET}|[+-]\d\d:?(?:00|30|45))?"
)


def _stamp(fraction: str, after_year: str = "") -> str:
    """The pattern of a stamp. After a date, its time may have any sign between fields, or none."""
    return (
        r"\[?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? +)?"
        rf"(?:(?P<date>{_DATE})(?:[t_:-]|,? +(?:at |- )?)??)?"
        r"(?:(?P<hour>(?(date)(?:\d\d|\d(?=[:.h]))|\d{1,5}))"
        r"(?P<sign>(?(date)[:._h-]?|:))(?P<minute>\d\d)"
        rf"(?:(?:(?P=sign)|m)(?P<second>\d\d(?:{fraction})?))?"
        rf"(?: ?(?P<half>[ap])\.? ?m\b\.?)? ?{_ZONE}(?<! )"
        rf"(?: (?P<year>(?:19|20)\d\d){after_year})?)?\]?"
    )


_STAMP = re.compile(
    _stamp(r"[.,:]\d+") + r"(?(offset)(?: [A-Z]{3,4}| ?\([^()]+\)|\[[\w/]+\])?)",
    re.IGNORECASE | re.ASCII,
)
_LEADING_STAMP = _stamp(r"\.\d+|[,:]\d{3}(?=[ \]])", after_year=r"(?=[ ,;\t]+[^\s,;])")
PREFIX = re.compile(
    rf"^[ \t]*(?P<stamp>{_LEADING_STAMP})(?(hour)|(?!))"
    r"(?P<joint> *(?:->|=>|>|[,;|\t]|[:-](?= )) *| +)",
    re.IGNORECASE | re.ASCII | re.MULTILINE,
)
"""A stamp at the start of a line, and what joins it to the rest, as a serial monitor's arrow."""
SPACES = str.maketrans("\u202f\u00a0\u2009\u2212", "   -")


def parts_of(cell: str) -> re.Match[str] | None:
    """The fields of a cell that is written like a date or time, be it a possible one or not."""
    found = _STAMP.fullmatch(cell if cell.isascii() else cell.translate(SPACES))
    if found and found["sign"] in ("", ".") and not found["second"] and " " in cell:
        return None  # a date, and then a number
    return found if found and (found["date"] or found["hour"]) else None


def is_stamp(cell: str) -> bool:
    return parts_of(cell) is not None


def seconds_of(cell: str, day_first: bool = True) -> float:
    """A stamp as seconds since 1970, or NaN."""
    if not (found := parts_of(cell)):
        return math.nan
    date, half = found["date"], (found["half"] or "").lower()
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", ".").replace(":", "."))
    if (half and hour > 12) or (date and hour > 24) or minute > 59 or second >= 61:
        return math.nan
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    midnight = _midnight(date.lower(), found["year"], day_first) if date else 0
    return midnight + 3600 * hour + 60 * minute + second - (_east(found) or 0)


def has_hour_24(cell: str) -> bool:
    found = parts_of(cell) if "24" in cell else None
    return bool(found and found["date"] and found["hour"] == "24")


def with_hour_24_settled(
    seconds: NDArray[np.float64], is_hour_24: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Hour 24 ends its date, or in some programs begins it. The nearest other stamps show which."""
    others = np.flatnonzero(~is_hour_24 & ~np.isnan(seconds))
    if not len(others):
        return seconds
    around = np.interp(np.arange(len(seconds)), others, seconds[others])
    return np.where(is_hour_24 & (seconds - around > DAY / 2), seconds - DAY, seconds)


def zone_of(cell: str) -> tuple[str, int | None]:
    """A stamp's zone as it is written, or "", and its seconds east of UTC if they are known."""
    found = parts_of(cell)
    return ((found["name"] or "") + (found["offset"] or ""), _east(found)) if found else ("", None)


def is_day_first(dates: Iterable[str], usually: bool = True) -> bool:
    """Whether that order makes more of the dates possible, or else keeps them closer together."""
    distinct = set(dates)

    def implausibility(day_first: bool) -> tuple[int, float]:
        days = [_midnight(date, None, day_first) for date in distinct]
        days = [day for day in days if not math.isnan(day)]
        return -len(days), max(days, default=0) - min(days, default=0)

    return min((usually, not usually), key=implausibility)


def _east(found: re.Match[str]) -> int | None:
    if offset := found["offset"]:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        return int(f"{offset[0]}1") * (3600 * int(hours) + 60 * int(minutes))
    hours_east = _ZONES.get((found["name"] or "").upper())
    return None if hours_east is None else round(3600 * hours_east)


@lru_cache(maxsize=1024)
def _midnight(date: str, year_after: str | None, day_first: bool) -> float:
    numbers = [date[:4], date[4:6], date[6:]] if date.isdigit() else re.findall(r"\d+", date)
    if is_year_first := len(numbers[0]) == 4:
        numbers.reverse()
    for number, names in enumerate(_MONTH_NAMES, 1):
        if re.search(rf"(?<![a-z])(?:{names})", date):
            day, month, year = numbers[0], number, [*numbers, year_after][1]
            break
    else:
        is_day_first = is_year_first or day_first or "." in date
        day, month, year = numbers[not is_day_first], int(numbers[is_day_first]), numbers[-1]
    try:
        if not year:
            return (datetime(1972, month, int(day)) - datetime(1972, 1, 1)).total_seconds()
        century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
        return datetime(century + int(year), month, int(day), tzinfo=UTC).timestamp()
    except ValueError:
        return math.nan
