"""Histograms of the gaps, observed and expected."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from streammon.stats.events.clock import PulseClock
from streammon.stats.gaps.null import survival
from streammon.stats.gaps.result import GapHistogram
from streammon.stats.gaps.table import GapTable

MOST_BARS = 32
FEWEST_BARS = 8
MEANS_SHOWN = 4


def slot_histogram(table: GapTable) -> GapHistogram:
    return _histogram(table, 1, 1.0, lambda edges: survival(edges - 1, table.count, table.total))


def interval_histogram(table: GapTable, clock: PulseClock, dead_time: float) -> GapHistogram:
    """The intervals against an exponential after `dead_time` seconds, rounded by the clock."""
    dead = dead_time / clock.tick_seconds
    wait = max(table.mean - dead, 1e-9)

    def at_least(edges: NDArray[np.int64]) -> NDArray[np.float64]:
        # A pulse falls anywhere in its tick, so average P(interval > x) over the tick below.
        live = np.maximum(0, edges - 1 - dead)
        blind = np.clip(dead - (edges - 1), 0, 1)
        return np.asarray(blind - wait * np.exp(-live / wait) * np.expm1((blind - 1) / wait))

    return _histogram(table, 0, clock.tick_seconds, at_least)


def _histogram(
    table: GapTable,
    shortest: int,
    unit: float,
    at_least: Callable[[NDArray[np.int64]], NDArray[np.float64]],
) -> GapHistogram:
    if not table.count:
        return GapHistogram()
    shown = max(MEANS_SHOWN * table.mean, FEWEST_BARS)
    # A power of two, so that the bars line up with a running table's bins.
    width = 2 ** max(0, math.ceil(math.log2(shown / MOST_BARS)))
    edges = table.bin_ends(shortest - 1 + width * np.arange(math.ceil(shown / width) + 1)) + 1
    bars = np.searchsorted(edges[1:-1], table.lows, side="right")
    observed = np.bincount(bars, table.counts, len(edges) - 1).astype(np.int64)
    expected = table.count * np.abs(np.diff(at_least(edges[:-1]), append=0.0))
    return GapHistogram(*(tuple(part.tolist()) for part in (edges * unit, observed, expected)))
