"""From tables of gaps to the result. Live and whole-series tests share this."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streammon.stats.events.clock import PulseClock
from streammon.stats.events.deadtime import ShortestIntervals
from streammon.stats.events.slots import Spacing
from streammon.stats.gaps.calibrated import with_test
from streammon.stats.gaps.histogram import interval_histogram, slot_histogram
from streammon.stats.gaps.published import published_test, runs_test
from streammon.stats.gaps.result import Gaps
from streammon.stats.gaps.table import GapTable


def slot_report(table: GapTable, spacing: Spacing, rng: np.random.Generator | None = None) -> Gaps:
    gaps = Gaps(
        table.count,
        table.mean,
        "slots",
        table.tau,
        slot_histogram(table),
        published=published_test(table),
        runs=runs_test(spacing, int(table.counts[table.highs == 1].sum())),
    )
    return with_test(gaps, table, rng)


def pulse_report(
    intervals: GapTable,
    guarded: GapTable,
    shortest: ShortestIntervals,
    clock: PulseClock,
    dead_time: float | None,
    rng: np.random.Generator | None = None,
) -> Gaps:
    """Describe all `intervals`, which are in ticks, and test the `guarded` gaps."""
    if dead_time is None:
        dead_time = float(np.nan_to_num(shortest.dead_time(clock.tick_seconds).value))
    gaps = Gaps(
        intervals.count,
        intervals.mean * clock.tick_seconds,
        "seconds",
        intervals.tau,
        interval_histogram(intervals, clock, dead_time),
        published=published_test(intervals),
        left_out=intervals.count - guarded.count,
    )
    gaps = with_test(gaps, guarded, rng)
    too_few = clock.why_too_few(intervals.count, guarded.count)
    return replace(gaps, reason=gaps.reason and (too_few or gaps.reason))


def count_threshold(counts: NDArray[np.int64]) -> int:
    """The least count that is an event: just above the median, so 1 at a low rate."""
    return math.floor(np.median(counts)) + 1 if len(counts) else 1
