"""`--every`: a counter's rate or a generator's bias in each period of the clock, as a table."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta, timezone
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.core.dates import DAY, EARLIEST, HOUR, LATEST, Zone
from streammon.core.notation import counted
from streammon.core.notes import RunEnd, parse
from streammon.core.spreadsheet import csv_line
from streammon.export.selection import Selection
from streammon.export.table import STUDY_HEADER, study_cells
from streammon.kinds.clock import TrialClock
from streammon.kinds.streams import RANKS_OF, kind_of
from streammon.monitor.settings import Settings
from streammon.recording.joining import join
from streammon_drivers.counters.recovery import is_rate_only
from streammon_drivers.errors import InputError
from streammon_drivers.readings import ALL_SOURCES, Break, Data, Source

TAIL = 0.025
"""Of the confidence interval, on each side."""
MOST_EMPTY_ROWS = 10_000
"""A longer gap is taken for a wrong clock, and gets no rows."""
MONDAY = 4 * DAY
"""The first in Unix time. Weeks begin on one."""
ZONE_STEP = 900
"""No zone's offset changes within so many seconds."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
TRIALS, AMOUNT, WAITED, UNTIMED = range(4)
"""A period's sums: its trials; their ones, counts or nanoseconds; the seconds that were waited for
them; and how many came after a break, so that their wait is unknown."""

Floats = NDArray[np.float64]


def write_periods(selections: Sequence[Selection], every: float, file: BinaryIO) -> str:
    sources = [source for each in selections for source in each.sources.values()]
    levels = list(dict.fromkeys(map(_level_name, sources)))
    if not levels:
        raise _neither(f"{selections[0].name} holds neither")
    study = STUDY_HEADER if selections[0].in_study else ()
    header = ["start", "seconds", *levels, "low", "high", "source", *study]
    file.write(csv_line(header).encode())
    rows = 0
    for selection in selections:
        for name, periods in _periods_of(selection, every).items():
            for start, seconds, level, low, high in periods.rows():
                own = [level if each == periods.level_name else None for each in levels]
                cells = [start, seconds, *own, low, high, name, *study_cells(selection)]
                file.write(csv_line(cells).encode())
                rows += 1
    return counted(rows, "row")


def _periods_of(selection: Selection, every: float) -> dict[str, "_Periods"]:
    settings = selection.opened.settings
    found = {name: _Periods(name, one, settings, every) for name, one in selection.sources.items()}
    for name, item in join(selection.items()):
        for periods in found.values() if name == ALL_SOURCES else [found[name]]:
            if isinstance(item, Data):
                periods.add(item)
            elif isinstance(item, Break):
                periods.cut(item.lost)
            elif isinstance(parse(item), RunEnd):
                periods.cut(None)
    return found


class _Periods:
    """One source's sums in each period. A value belongs to the period that holds its stamp."""

    def __init__(self, name: str, source: Source, settings: Settings, every: float) -> None:
        self.level_name = _level_name(source)
        self._name, self._source, self._kind, self._every = name, source, kind_of(source), every
        self._bits = settings.null_for(source).bits
        self._clock, self._zone = TrialClock(source), Zone.of(source)
        self._sums: dict[float, Floats] = defaultdict(lambda: np.zeros(4))
        self._latest = math.nan
        if (period := self._kind.period_of(source)) and every < period:
            raise InputError(f"{name} counts for {period:g} s at a time: make --every no shorter.")

    def cut(self, lost: int | None) -> None:
        self._clock.cut(lost)
        self._latest = math.nan

    def add(self, reading: Data) -> None:
        amounts, stamps = self._clock.count(reading)
        if not len(amounts):
            return
        times = np.broadcast_to(stamps, len(amounts))
        if not ((times > EARLIEST) & (times < LATEST)).all():
            raise InputError(f"--every needs times, and {self._name} has values without one.")
        firsts = np.flatnonzero(np.diff(times, prepend=math.nan))  # of the values at each time
        times, trials = times[firsts], np.diff(firsts, append=len(amounts))
        waits = np.diff(times, prepend=self._latest)
        is_known = (waits >= 0) & (waits <= self._every)
        self._latest = float(times[-1])
        totals = np.add.reduceat(amounts, firsts, dtype=np.float64)
        columns = trials, totals, np.where(is_known, waits, 0), np.where(is_known, 0, trials)
        starts, periods = np.unique(self._starts_of(times), return_inverse=True)
        sums = np.column_stack([np.bincount(periods, column) for column in columns])
        for start, row in zip(starts.tolist(), sums, strict=True):
            self._sums[start] += row

    def rows(self) -> Iterator[tuple[object, ...]]:
        """Each period's start, seconds, level and interval. One without data has no level."""
        if not self._sums:
            return
        starts = sorted(self._sums)
        sums = np.array([self._sums[start] for start in starts]).T
        columns = self._rates(sums) if self._kind.is_counter else self._biases(sums)
        for place, start in enumerate(starts):
            for empty in self._starts_between(starts[max(0, place - 1)], start):
                yield self._text(empty), 0, None, None, None
            seconds, *levels = (float(column[place]) for column in columns)
            yield self._text(start), round(seconds, 3), *(float(f"{x:.8g}") for x in levels)

    def _rates(self, sums: Floats) -> tuple[Floats, ...]:
        """Seconds, CPM, and its exact interval for a Poisson process."""
        pulses = self._kind.events_in(sums[TRIALS], sums[AMOUNT])
        if period := self._kind.period_of(self._source):
            seconds, beyond = sums[TRIALS] * period, 1
        else:
            seconds, beyond = sums[AMOUNT] / 1e9, 0  # each interval ends in a pulse
        minutes = np.where(seconds > 0, seconds / 60, np.nan)
        low = np.where(pulses > 0, special.gammaincinv(np.maximum(pulses, 1), TAIL), 0)
        high = special.gammaincinv(pulses + beyond, 1 - TAIL)
        if is_rate_only(self._source):  # an average is not Poisson
            low = high = np.full(len(pulses), np.nan)
        return seconds, pulses / minutes, low / minutes, high / minutes

    def _biases(self, sums: Floats) -> tuple[Floats, ...]:
        """Seconds, the proportion of ones less ½, and Clopper and Pearson's interval."""
        timed = sums[TRIALS].sum() - sums[UNTIMED].sum()
        usual_wait = sums[WAITED].sum() / timed if timed else math.nan
        ones, bits = sums[AMOUNT], sums[TRIALS] * self._bits
        zeros = bits - ones
        low = np.where(ones > 0, special.betaincinv(np.maximum(ones, 1), zeros + 1, TAIL), 0)
        high = np.where(zeros > 0, special.betaincinv(ones + 1, np.maximum(zeros, 1), 1 - TAIL), 1)
        return sums[WAITED] + sums[UNTIMED] * usual_wait, ones / bits - 0.5, low - 0.5, high - 0.5

    def _starts_of(self, times: Floats) -> Floats:
        """When the period of each time begins, in the same seconds."""
        if not self._clock.has_clock:
            return np.floor(times / self._every + 1e-9) * self._every
        offsets = self._offsets(times)
        origin = 0 if self._every % (7 * DAY) else MONDAY
        wall = np.floor((times + offsets - origin) / self._every) * self._every + origin
        # A day lasts from midnight to midnight, but an hour that the clock repeats is two periods.
        return wall - (self._offsets(wall - offsets) if self._every > HOUR else offsets)

    def _offsets(self, times: Floats) -> Floats:
        steps, places = np.unique(np.floor(times / ZONE_STEP), return_inverse=True)
        return np.array([self._zone.offset_at(step * ZONE_STEP) for step in steps], float)[places]

    def _starts_between(self, before: float, after: float) -> list[float]:
        if not 1.01 < (after - before) / self._every <= MOST_EMPTY_ROWS:
            return []
        starts = np.unique(self._starts_of(np.arange(before, after, self._every / 2)))
        return [start for start in starts.tolist() if before < start < after]

    def _text(self, start: float) -> str | float:
        """In ISO 8601, or for data without a clock in seconds since their start."""
        if not self._clock.has_clock:
            return start
        zone = timezone(timedelta(seconds=self._zone.offset_at(start)))
        moment = (_EPOCH + timedelta(seconds=start)).astimezone(zone)
        return (moment if self._zone.stated else moment.replace(tzinfo=None)).isoformat()


def _level_name(source: Source) -> str:
    kind = kind_of(source)
    if not (kind.is_counter or kind.is_generator) or RANKS_OF in source.details:
        raise _neither(f"{source.description} is neither")
    return kind.level_name.lower()


def _neither(cause: str) -> InputError:
    return InputError(f"--every is for counters and generators, and {cause}: leave it out.")
