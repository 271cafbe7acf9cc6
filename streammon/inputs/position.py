"""A place in recorded data, by clock time, duration, trial or mark, and a cursor that finds it."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

import numpy as np

from streammon.core.dates import DAY, EARLIEST, Zone, elapsed_text, is_time
from streammon.core.notes import RunEnd, parse
from streammon.core.slicing import first_time
from streammon.kinds.clock import TrialClock
from streammon.kinds.streams import kind_of
from streammon_drivers.errors import InputError
from streammon_drivers.readings import (
    ALL_SOURCES,
    Bits,
    Break,
    Data,
    Reading,
    Source,
    length_of,
)
from streammon_drivers.units import parse_duration

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Position:
    at: datetime | float | int | str
    """A clock time, seconds since the start, the number of a trial from 1, or a mark's text."""
    marked: float = math.nan
    """The Unix time of the mark, once it has been found in a recording."""
    local: bool = True
    """Whether a time without a zone is this computer's, or else UTC, where the data state none."""

    @classmethod
    def parse(cls, text: str) -> Self:
        text = text.strip()
        if re.fullmatch(r"\d{1,18}|\d{1,3}(,\d{3}){1,5}", text):
            return cls(max(1, int(text.replace(",", ""))))
        with suppress(ValueError):
            moment = datetime.fromisoformat(re.sub(r"(?i)\s*(utc|z)$", "Z", text))
            if is_time(Zone(0).unix_time(moment)):
                return cls(moment)
        with suppress(InputError):
            return cls(parse_duration(text))
        raise InputError(
            f'{text!r:.60} is no place in the data: give a time such as "2025-03-04 10:30", a '
            "duration since the start such as 90min, or a trial's number."
        )

    @property
    def is_clock_time(self) -> bool:
        return isinstance(self.at, datetime)

    @property
    def order(self) -> tuple[str, float]:
        """The scale that it lies on, and where. Only the data can relate two scales."""
        if isinstance(self.at, datetime):
            return "zoned time" if self.at.tzinfo else "time", Zone(0).unix_time(self.at)
        if isinstance(self.at, str):
            return "zoned time", self.marked
        return "trial" if isinstance(self.at, int) else "duration", self.at

    def __str__(self) -> str:
        if isinstance(self.at, str):
            return f"the mark {self.at!r:.60}"
        if isinstance(self.at, datetime):
            return self.at.isoformat(" ")
        return f"trial {self.at:,}" if isinstance(self.at, int) else elapsed_text(self.at)


@dataclass
class _Progress:
    """How far one source has come."""

    source: Source
    clock: TrialClock
    bits: int = 0
    """Those that fill no trial yet."""
    latest: float = math.nan
    """The time of its latest data."""


class Cursor:
    """Follows the items of a recording, to tell where among them a position lies."""

    def __init__(self, trial_bits: int, start: float = math.nan) -> None:
        """`start`: the time from which durations count, if not that of the first data."""
        self.start, self.time = start, math.nan
        self._trial_bits = trial_bits
        self._sources: dict[str, _Progress] = {}

    @property
    def here(self) -> Position:
        """How far the data have come: as a duration, or for lack of one as a trial."""
        clocks = [each.clock for each in self._sources.values()]
        if is_time(self.time):
            return Position(self.time - self.start)
        if seconds := max((clock.seconds for clock in clocks), default=0.0):
            return Position(seconds)
        return Position(1 + max((clock.trials for clock in clocks), default=0))

    def before_end(self, seconds: float) -> Position:
        """Where the last so many seconds of the data so far begin."""
        sources = list(self._sources.values())
        if ends := [each.latest for each in sources if is_time(each.latest)]:
            # A stamp that is exactly so old is left out, so that an hour has 60 minutes' counts.
            start = max(EARLIEST + DAY, max(ends) - seconds + 1e-3)
            moment, zone = _EPOCH + timedelta(seconds=start), Zone.of(sources[0].source)
            return Position(moment if zone.stated else moment.replace(tzinfo=None))
        if length := max((each.clock.seconds for each in sources), default=0.0):
            return Position(max(0.0, length - seconds))
        raise InputError("These data have no clock for --last: give --from and a trial's number.")

    def trials(self, name: str) -> int:
        return self._sources[name].clock.trials

    def describe(self) -> str:
        """The extent of the data so far."""
        sources = list(self._sources.values())
        trials = f"{max((each.clock.trials for each in sources), default=0):,} trials"
        if is_time(self.time):
            return f"{trials}, from {Zone.of(sources[0].source).span(self.start, self.time)}"
        return f"{trials} in {self.here}" if isinstance(self.here.at, float) else trials

    def follow(self, name: str, item: Source | Reading) -> None:
        if isinstance(item, Source):
            self._sources.setdefault(name, _Progress(item, TrialClock(item)))
        elif (progress := self._sources.get(name)) is None:
            return
        elif isinstance(item, Data):
            self._count(self._met(name, item), item)
        elif isinstance(item, Break):
            progress.bits = 0
            progress.clock.cut(item.lost)
        elif isinstance(parse(item), RunEnd):
            progress.clock.end_run()

    def count_before(self, name: str, reading: Data, position: Position) -> int:
        """How many of the next reading's values come before the position. It may exceed them."""
        progress = self._met(name, reading)
        clock = progress.clock
        if isinstance(position.at, int):
            trials = max(0, position.at - 1 - clock.trials)
            if isinstance(reading, Bits):
                return trials * self._trial_bits - progress.bits
            return clock.values_for(trials, reading)
        limit = self._seconds_of(position, progress)
        if not clock.has_clock:
            return clock.values_before(limit, reading)
        times = None if isinstance(reading, Bits) else reading.times
        if times is None:
            return 0 if reading.time >= limit else length_of(reading)
        return int(np.argmax(np.append(times, math.inf) >= limit))

    def is_past(self, position: Position, name: str = ALL_SOURCES, time: float = math.nan) -> bool:
        """Whether a source, or any, is beyond a position: at `time`, or else at its latest data."""
        time = time if is_time(time) else self.time
        chosen = [self._sources[name]] if name in self._sources else list(self._sources.values())
        return any(self._has_passed(progress, position, time) for progress in chosen)

    def _has_passed(self, progress: _Progress, position: Position, time: float) -> bool:
        clock = progress.clock
        if isinstance(position.at, int):
            return clock.trials >= position.at
        if clock.has_clock is None:
            return False
        limit = self._seconds_of(position, progress)
        return time >= limit if clock.has_clock else clock.seconds > limit

    def _met(self, name: str, reading: Data) -> _Progress:
        progress = self._sources[name]
        progress.clock.meet(reading)
        if progress.clock.has_clock and math.isnan(self.start):
            self.start = first_time(reading)
        return progress

    def _count(self, progress: _Progress, reading: Data) -> None:
        if progress.clock.has_clock and is_time(reading.time):
            self.time = progress.latest = reading.time
        if isinstance(reading, Bits):
            trials, progress.bits = divmod(progress.bits + length_of(reading), self._trial_bits)
            progress.clock.trials += trials
        else:
            progress.clock.count(reading)

    def _seconds_of(self, position: Position, progress: _Progress) -> float:
        """On the source's clock, or for lack of one in seconds of its data."""
        at, zone, has_clock = position.at, Zone.of(progress.source), progress.clock.has_clock
        keeps_time = kind_of(progress.source).is_counter
        if not has_clock and (isinstance(at, datetime | str) or not keeps_time):
            advice = "a duration, such as 90min, or a trial" if keeps_time else "a trial"
            raise InputError(f"The data have no clock to find {position} by: give {advice}.")
        if isinstance(at, str):
            return position.marked
        if not isinstance(at, datetime):
            return at + self.start if has_clock else at
        if at.tzinfo and not zone.stated:
            raise InputError("The data's stamps state no zone: give the time without one too.")
        if zone.offset is None and not position.local:
            zone = Zone(0)
        return zone.unix_time(at)
