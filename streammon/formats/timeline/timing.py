"""The zone and wrap of a file's times, and the gaps in them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.dates import NO_ZONE
from streammon.formats.breaks import MISSING_ROWS, with_breaks
from streammon.formats.grid import Flags, Floats, Integers
from streammon.formats.tables.dates import DAY
from streammon.formats.timeline.rows import SECOND, Rows
from streammon_drivers.readings import Counts, Pulses, Reading, Trials

CLOCK_CHANGE = "the clock changed for summer time"
RESTART = "the clock started again"
HOUR = 3600
_CATCH_UP = 6
"""The rows within which stamps that jitter are back on time."""


@dataclass(frozen=True, slots=True)
class Timing:
    """The kind of clock that stamped a file's rows."""

    zone: str | None = None
    """Where they are Unix times: their zone as written, or `NO_ZONE` if they are read as UTC."""
    utc_offset: int = 0
    """Seconds east of UTC of the first stamps."""
    turn: float = 0.0
    """Seconds after which they may start again, as a time of day or a 32-bit clock does."""
    labels_only: bool = False
    """They say when rows arrived, which shows neither their order nor a gap."""

    @property
    def details(self) -> dict[str, str]:
        """For a `Source`."""
        return {"zone": self.zone, "utc_offset": str(self.utc_offset)} if self.zone else {}

    def unix(self, times: Integers) -> Floats | None:
        if not self.zone:
            return None
        return np.where(times > 0, times // SECOND + times % SECOND / SECOND, np.nan)

    def clock_changes(self, times: Integers, steps: Floats, longest: float) -> Flags:
        """Which rows follow a step of an hour, to or fro, in a night when clocks may change."""
        changes = np.zeros(len(times), bool)
        if self.zone == NO_ZONE and longest < HOUR:
            beyond = np.where(steps > 0, steps - HOUR, steps + HOUR)
            rows = np.flatnonzero((beyond >= 0) & (beyond <= longest))
            after = times[rows] // SECOND
            months = after.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
            is_at_the_hour = (after % HOUR <= longest) & ((after + HOUR) % DAY < 6 * HOUR)
            changes[rows] = is_at_the_hour & np.isin(months, (3, 4, 9, 10, 11))
        return changes


def readings_of(
    kind: type[Trials | Counts | Pulses],
    values: NDArray[Any],
    absent: Flags,
    gaps: Flags | None,
    unix: Floats | None,
    cause: Callable[[int], str] = lambda row: MISSING_ROWS,
) -> Iterator[Reading]:
    """The readings of one chunk, each with the Unix times of its rows where there are any."""
    dtype = {Trials: np.uint16, Counts: np.uint32, Pulses: np.int64}[kind]

    def reading(rows: slice, time: float) -> Trials | Counts | Pulses:
        return kind(values[rows].astype(dtype), time, None if unix is None else unix[rows])

    return with_breaks(reading, absent, gaps, unix, cause)


def cut_at_gaps(
    kind: type[Trials | Counts],
    chunks: Iterable[tuple[Rows, Floats]],
    timing: Timing,
    longest: float,
) -> Iterator[Reading]:
    """The readings of a column of values, with a break at each step back or over `longest`."""
    for rows, steps in chunks:
        changes = timing.clock_changes(rows.times, steps, longest)
        values, gaps = rows.values[:, 0], gaps_in(rows, steps, timing, longest)

        def cause(row: int, changes: Flags = changes, steps: Floats = steps) -> str:
            return CLOCK_CHANGE if changes[row] else RESTART if steps[row] < 0 else MISSING_ROWS

        yield from readings_of(kind, values, np.isnan(values), gaps, timing.unix(rows.times), cause)


def gaps_in(rows: Rows, steps: Floats, timing: Timing, longest: float) -> Flags:
    if timing.labels_only:
        return rows.restarts
    return rows.restarts | _lasting(steps, longest) | (steps < 0)


def _lasting(steps: Floats, longest: float) -> Flags:
    """Which steps are over `longest`, and not made up for by the short ones beside them."""
    is_long = steps > longest
    if not is_long.any():
        return is_long
    rows, usual = np.flatnonzero(is_long), np.nanmedian(steps)
    # How late each row is, on a clock that ticks once a row. Only a gap leaves it late for good.
    late = np.cumsum(np.where(steps >= 0, steps - usual, 0))
    near = np.arange(_CATCH_UP)
    before = late.take(rows[:, None] - 1 - near[:2], mode="clip").max(axis=1)
    after = late.take(rows[:, None] + near, mode="clip").min(axis=1)
    is_long[rows] = (after - before >= usual / 2) | (rows == 0)
    return is_long
