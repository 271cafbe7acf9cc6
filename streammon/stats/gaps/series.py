"""Gaps in a whole series. With few gaps, the p-values are simulated with `rng`."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from streammon.stats.events.checks import as_counts, as_flags, as_intervals
from streammon.stats.events.clock import PulseClock
from streammon.stats.events.deadtime import ShortestIntervals
from streammon.stats.events.slots import Spacing
from streammon.stats.gaps.report import count_threshold, pulse_report, slot_report
from streammon.stats.gaps.result import Gaps
from streammon.stats.gaps.table import GapTable
from streammon_drivers.errors import InputError


def binary_gaps(series: ArrayLike, rng: np.random.Generator, *, symbol: int | None = None) -> Gaps:
    """Gaps between the occurrences of `symbol` in a 0/1 series: the more frequent unless told.

    For the events of trials, pass their flags with `symbol=1`.

    >>> games = [int(game) for game in "1011000011101001110111111"]
    >>> gaps = binary_gaps(games, np.random.default_rng(0))
    >>> gaps.count, gaps.mean, gaps.published.rejects, gaps.p < 0.05
    (15, 1.6, True, False)
    """
    flags = as_flags(series)
    if symbol is None:
        symbol = int(2 * np.count_nonzero(flags) >= len(flags))
    if symbol not in (0, 1):
        raise InputError(f"The symbol must be 0 or 1, not {symbol!r}.")
    spacing = Spacing()
    table = GapTable.of(spacing.distances(flags if symbol else ~flags)[1:])
    return replace(slot_report(table, spacing, rng), symbol=int(symbol))


def pulse_gaps(
    intervals: ArrayLike,
    rng: np.random.Generator,
    *,
    resolution: float | None = None,
    dead_time: float | None = None,
) -> Gaps:
    """The gap test of the intervals between a counter's pulses, in nanoseconds.

    `resolution` and `dead_time` are in seconds, and are taken from the intervals unless stated.
    """
    values = as_intervals(intervals)
    clock = PulseClock.of_whole(values, resolution, dead_time)
    ticks, shortest = clock.ticks(values), ShortestIntervals()
    shortest.add(ticks)
    tables = GapTable.of(ticks), GapTable.of(clock.gaps(values))
    return pulse_report(*tables, shortest, clock, dead_time, rng)


def count_gaps(counts: ArrayLike, rng: np.random.Generator) -> Gaps:
    """Gaps between the periods whose count is above the median."""
    values = as_counts(counts)
    threshold = count_threshold(values)
    gaps = binary_gaps(values >= threshold, rng, symbol=1)
    return replace(gaps, unit="periods", symbol=None, threshold=threshold)
