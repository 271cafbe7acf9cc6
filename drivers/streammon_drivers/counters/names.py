"""What a counter's numbers are called, in its reports and in the columns of its logs.

Each pattern is in lower case, and takes a name with or without separators between its words.
"""

import re

_PER = r"(?:counts?|cts|pulses|imp(?:ulse)?|clicks|events)[ _]*(?:/|per|pro)[ _]*"
PER_SECOND = rf"cps|{_PER}s(?:ec(?:ond)?|ek(?:unde)?)?"
PER_MINUTE = rf"cpm|{_PER}min(?:ute)?"
PER_HOUR = rf"cph|{_PER}h(?:ou)?r?"
TOTAL = r"(?:total|cumulative|lifetime)(?:[ _]?(?:counts?|pulses))?|(?:counts?|pulses)[ _]?total"
COUNT = r"(?:pulse[ _]?)?count|counts|pulses|cnt"

SECONDS_OF_RATE = {"cps": 1.0, "cpm": 60.0, "cph": 3600.0}
UNITS = (*SECONDS_OF_RATE, "total", "counts")
"""What a user may say that the numbers are."""
_DOSE = r"(?:[nuµμm]|micro)?(?:sv|gy|rem)(?:[ _/]?(?:per_?)?hr?)?|[uµμm]r ?/ ?hr?"
_RATES = {
    "cps": rf"{PER_SECOND}|hz|\b1 ?/ ?s(?:ec)?",
    "cpm": rf"{PER_MINUTE}|\b1 ?/ ?min",
    "cph": rf"{PER_HOUR}|\b1 ?/ ?h",
}
_TUBE = r"\d[a-z]{2}"
"""GeigerLog names a second tube's column `CPM2nd`."""


def rate_seconds(name: str) -> float | None:
    """The seconds per which a name says that it counts.

    >>> rate_seconds("Rate [counts/min]"), rate_seconds("CPS1st"), rate_seconds("counts")
    (60.0, 1.0, None)
    """
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower()
    for unit, pattern in _RATES.items():
        if re.search(rf"(?<![a-z])(?:{pattern})(?:{_TUBE}|(?![\da-z]))", words):
            return SECONDS_OF_RATE[unit]
    return None


def dose_unit(name: str) -> str | None:
    """The unit of dose that a name states, as it is written.

    >>> dose_unit("Dose rate (uSv/h)"), dose_unit("usv"), dose_unit("CPM")
    ('uSv/h', 'usv', None)
    """
    found = re.search(rf"(?<![a-z])(?:{_DOSE})(?![a-z])", name, re.IGNORECASE)
    return found[0] if found else None
