"""Each trial's local variation D², as keys into the tables of a `Geometry`."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled, inlined
from streammon.stats.patterns.family import Floats
from streammon.stats.patterns.geometry import LARGEST_PLAIN_KEY, Geometry, chances_in
from streammon.stats.patterns.lookback import PIECE

Uint16s = NDArray[np.uint16]

_FARTHEST = math.isqrt(LARGEST_PLAIN_KEY)
_NO_OUTLIERS = np.empty(0, np.intp)


class Distances(NamedTuple):
    """The table keys of a series, an entry for each trial."""

    known: Uint16s
    """The key of the d − 1 squares before the trial's own."""
    whole: Uint16s
    """The key of D²."""
    offsets: Uint16s
    """The reference's place in the window, or for an outlier the place after it."""
    outliers: NDArray[np.intp]
    """The few trials whose reference lies outside the window."""
    outlier_chances: Floats


class _Scratch(threading.local):
    """A thread's reused buffers. Fresh ones would cost more in page faults than the work does."""

    def __init__(self) -> None:
        self.rows = np.empty((4, PIECE), np.uint16)


_scratch = _Scratch()


def to_skip(geometry: Geometry, seen: int) -> int:
    """How many more trials must pass, after `seen`, before a pattern can end."""
    return max(0, geometry.terms - (geometry.lag == 0) - seen)


def distances_of(series: Uint16s, geometry: Geometry) -> Distances:
    """The keys of every trial of a series but the first d, which serve only as the past.

    The result holds only until this thread's next call.
    """
    cells, window, chained = geometry.cells, geometry.window, geometry.lag == 1
    size = max(0, len(series) - geometry.terms)
    rows = _scratch.rows if size <= PIECE else np.empty((4, size), np.uint16)
    known, whole, offsets = rows[0, :size], rows[1, :size], rows[2, :size]
    if geometry.lag:
        references = series[geometry.terms - geometry.lag :][:size]
    else:
        references = rows[3, :size]
        references.fill(window.start)
    if len(geometry.edges):
        _rank_sums(series, references, chained, geometry.fraction, geometry.edges, known, whole)
    else:
        _add_squares(series, references, chained, len(cells.cell_of) - 1, known, whole)

    if not _locate(references, geometry.mirror, window.start, len(window), offsets):
        return Distances(known, whole, offsets, _NO_OUTLIERS, cells.chances[:0])
    outliers = (offsets == len(window)).nonzero()[0]
    classes = cells.cell_of[known[outliers]] // (len(window) + 1)
    chances = chances_in(geometry.limits, geometry.cdf, classes, references[outliers])
    return Distances(known, whole, offsets, outliers, chances)


@compiled
def _locate(references: Uint16s, mirror: int, lowest: int, size: int, offsets: Uint16s) -> bool:
    """Fill in the offsets. Returns whether there are outliers."""
    largest = np.uint16(0)
    for t in range(len(offsets)):
        folded = min(references[t], np.uint16(mirror - references[t]))
        offsets[t] = min(np.uint16(folded - lowest), np.uint16(size))  # wraps around below lowest
        largest = max(largest, offsets[t])
    return bool(largest == size)


@compiled
def _add_squares(
    series: Uint16s, references: Uint16s, chained: bool, cap: int, known: Uint16s, whole: Uint16s
) -> None:
    """Add the squares up term by term. If `chained`, each has the trial before it as reference."""
    terms = len(series) - len(known)
    for t in range(len(known)):
        known[t] = 0
    for term in range(1, terms):
        values, origins = series[term:], series[term - 1 :] if chained else references
        for t in range(len(known)):
            known[t] = _plus_square(known[t], values[t], origins[t], cap)
    values = series[terms:]
    for t in range(len(known)):
        whole[t] = _plus_square(known[t], values[t], references[t], cap)


@inlined
def _plus_square(total: Any, value: Any, origin: Any, cap: int) -> Any:
    # Staying within 16 bits lets sixteen trials share a vector.
    apart = min(np.uint16(max(value, origin) - min(value, origin)), np.uint16(_FARTHEST))
    return min(np.uint16(total + apart * apart), np.uint16(cap))


@compiled
def _rank_sums(
    series: Uint16s,
    references: Uint16s,
    chained: bool,
    fraction: float,
    edges: Floats,
    known: Uint16s,
    whole: Uint16s,
) -> None:
    terms = len(series) - len(known)
    for t in range(len(known)):
        total = before = 0.0
        for term in range(1, terms + 1):
            origin = series[t + term - 1] if chained else references[t]
            before, total = total, total + (float(series[t + term]) - origin - fraction) ** 2
        known[t], whole[t] = _rank(edges, before), _rank(edges, total)


@inlined
def _rank(edges: Floats, value: float) -> int:
    """A binary search without branches, which random data would mispredict."""
    low, size = 0, len(edges)
    while size > 1:
        half = size >> 1
        low += half * (edges[np.uint64(low + half - 1)] < value)
        size -= half
    return low + int(edges[low] < value)
