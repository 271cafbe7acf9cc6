"""Factorial moments of any order: of one case's histogram, and over several cases."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from streammon.stats.intermittency.factorial import Averaging, moment_curve

MAX_BINS = 2048

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Histogram:
    axis: Literal["time", "value"]
    width: float
    counts: NDArray[np.int64]
    first: int = 0
    """The first bin starts at this many widths."""


@dataclass(frozen=True, eq=False)
class FactorialMoments:
    """F_q at each number of bins: of one case, or averaged in three ways over several."""

    order: int
    cases: int
    bins: NDArray[np.int64]
    single_event: Floats | None = None
    horizontal: Floats | None = None
    vertical: Floats | None = None
    mixed: Floats | None = None


def value_histogram(values: Floats) -> Histogram | None:
    """Its width is a power of two and its edges are multiples of that, so that any two align."""
    span = float(np.ptp(values)) if len(values) else 0
    if not 1e-300 < span < math.inf:
        return None
    width = 2.0 ** math.ceil(math.log2(span) - math.log2(MAX_BINS))
    places = np.floor(values / width).astype(np.int64)
    return Histogram("value", width, np.bincount(places - places.min()), int(places.min()))


def single_event(histogram: Histogram | None, order: int) -> FactorialMoments | None:
    if histogram is None:
        return None
    bins, moments = moment_curve(histogram.counts, order)
    return FactorialMoments(order, 1, bins, moments) if len(bins) else None


def over_cases(histograms: Sequence[Histogram], order: int) -> FactorialMoments | None:
    """Of the largest set of cases whose bins are, or can be made, the same."""
    if len(histograms) < 2:
        return None
    commonest, _ = Counter(map(_layout, histograms)).most_common(1)[0]
    alike = [histogram for histogram in histograms if _layout(histogram) == commonest]
    runs = np.array([h.counts for h in alike]) if commonest else _aligned(alike)
    curves = {kind: moment_curve(runs, order, kind) for kind in get_args(Averaging)}
    bins = curves["mixed"][0]
    if len(alike) < 2 or not len(bins):
        return None
    return FactorialMoments(order, len(alike), bins, **{k: F for k, (_, F) in curves.items()})


def _layout(histogram: Histogram) -> tuple[float, int] | None:
    return (histogram.width, len(histogram.counts)) if histogram.axis == "time" else None


def _aligned(histograms: Sequence[Histogram]) -> NDArray[np.int64]:
    edges = [(h.first + np.arange(len(h.counts))) * h.width for h in histograms]
    common = value_histogram(np.concatenate([starts[[0, -1]] for starts in edges]))
    width = max(h.width for h in (*histograms, common) if h)
    places = [np.floor(starts / width).astype(np.int64) for starts in edges]
    low, high = min(p[0] for p in places), max(p[-1] for p in places)
    rows = [
        np.bincount(place - low, histogram.counts, high - low + 1)
        for place, histogram in zip(places, histograms, strict=True)
    ]
    return np.array(rows, np.int64)
