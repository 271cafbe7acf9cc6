"""Clock times as text, in the zone of their source, and round times for an axis."""

import math
import time
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from typing import Self

from streammon_drivers.readings import Source

EARLIEST, LATEST = -2e9, 3e10
"""Unix times outside 1906 to 2920 are taken for no time at all."""
NO_ZONE = "none stated"
"""A source's `details["zone"]` if its file's stamps have none. They are then read as UTC."""
MINUTE, HOUR, DAY = 60, 3600, 86_400
_STEPS = (
    *(1, 2, 5, 10, 15, 30),
    *(MINUTE * n for n in (1, 2, 5, 10, 15, 30)),
    *(HOUR * n for n in (1, 2, 3, 6, 12)),
    *(DAY * n for n in (1, 2, 4, 7, 14)),
)
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120, 600, 12_000)
_EPOCH = datetime(1970, 1, 1)

Tick = tuple[float, str]


@dataclass(frozen=True)
class Zone:
    """A time zone: that of a file's stamps, or else this computer's."""

    offset: int | None = None
    """Seconds ahead of UTC. None for local time."""
    stated: bool = True

    @classmethod
    def of(cls, source: Source | None) -> Self:
        details = source.details if source else {}
        try:
            offset = int(details["utc_offset"])
        except (KeyError, ValueError):
            return cls()
        return cls(offset, details.get("zone") != NO_ZONE) if abs(offset) < DAY else cls()

    def name(self, *times: float) -> str:
        """As in "UTC+01:00". Local time is named by what it is at these times: "CET/CEST"."""
        if not self.stated:
            return "no zone stated"
        if self.offset is not None:
            return timezone(timedelta(seconds=self.offset)).tzname(None)
        return "/".join(dict.fromkeys(_local(t).tm_zone for t in times or [time.time()]))

    def text(self, seconds: float | None, form: str = "%Y-%m-%d %H:%M:%S") -> str:
        """A Unix time as text, or nothing for data that has none."""
        if seconds is None or not is_time(seconds):
            return ""
        return self._wall_clock(seconds).strftime(form)

    def span(self, start: float, end: float | None = None) -> str:
        """As in "2025-03-04 10:30:00 to 12:00:00 (CET)", or without an end one moment."""
        if end is None or self.text(end) == self.text(start):
            return f"{self.text(start)} ({self.name(start)})"
        day, _, last = self.text(end).partition(" ")
        last = last if self.text(start).startswith(day) else f"{day} {last}"
        return f"{self.text(start)} to {last} ({self.name(start, end)})"

    def unix_time(self, moment: datetime) -> float:
        """A moment without a zone of its own is in this one."""
        if moment.tzinfo:
            return moment.timestamp()
        seconds = moment.replace(tzinfo=UTC).timestamp()
        return seconds - self.offset_at(seconds - self.offset_at(seconds))

    def ticks(self, start: float, end: float, most: int) -> list[Tick]:
        """Up to about `most` round times, each with its label. Midnight gets its date."""
        least, first = (end - start) / max(1, most), self._wall_clock(start)
        if step := next((step for step in _STEPS if step >= least), None):
            begin = _EPOCH + (first - _EPOCH) // timedelta(seconds=step) * timedelta(seconds=step)
            count = math.ceil((end - start + (HOUR if step >= HOUR else 0)) / step) + 1
            moments = [begin + timedelta(seconds=n * step) for n in range(count)]
            form = "%H:%M:%S" if step < MINUTE else "%H:%M"
            labels = [
                m.strftime(form if m.hour or m.minute or m.second else "%b %d") for m in moments
            ]
        else:
            months = next(n for n in _MONTH_STEPS if 31 * DAY * n >= least or n == _MONTH_STEPS[-1])
            last = self._wall_clock(end)
            since = (12 * first.year + first.month - 1) // months * months
            places = range(max(12, since), 12 * last.year + last.month, months)
            moments = [datetime(place // 12, place % 12 + 1, 1) for place in places]
            labels = [m.strftime("%Y" if m.month == 1 else "%b") for m in moments]
        ticks = dict(zip(map(self.unix_time, moments), labels, strict=True))
        return [(at, label) for at, label in ticks.items() if start <= at <= end]

    def _wall_clock(self, seconds: float) -> datetime:
        return _EPOCH + timedelta(seconds=seconds + self.offset_at(seconds))

    def offset_at(self, seconds: float) -> int:
        return _local(seconds).tm_gmtoff if self.offset is None else self.offset


def is_time(seconds: float) -> bool:
    return bool(EARLIEST < seconds < LATEST)


def known_time(seconds: float) -> float | None:
    """A reading's time, or None for the NaN of data that have none."""
    return None if math.isnan(seconds) else seconds


def _local(seconds: float) -> time.struct_time:
    return time.localtime(min(max(seconds, DAY), LATEST))  # Windows knows no time before 1970


def elapsed_ticks(start: float, end: float, most: int) -> list[Tick]:
    """Round durations, for an axis of the time since the start."""
    least = (end - start) / max(1, most)
    step = next(
        (s for s in _STEPS if s >= least), DAY * 10 ** math.ceil(math.log10(1 + least / DAY))
    )
    places = range(math.ceil(start / step) * step, math.floor(end) + 1, step)
    return [(float(at), elapsed_text(at)) for at in places]


def elapsed_text(seconds: float) -> str:
    """As the options take it: "90s" is written "1m30s", and "36h" is "1d12h"."""
    left, text = round(seconds), ""
    for size, unit in ((DAY, "d"), (HOUR, "h"), (MINUTE, "m"), (1, "s")):
        amount, left = divmod(left, size)
        if amount:
            text += f"{amount}{unit}"
    return text or "0"
