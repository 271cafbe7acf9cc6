"""Local variation: from trials to D², and from D² to each pattern's outcome and chance.

A pattern's chance depends on the past only through the sum of the d − 1 squares already known and
the reference value of the last one. Sums that leave every pattern the same set of completing
trials form a class, and a class with a reference is a cell.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.stats.jit import compiled, inlined
from streammon.stats.null import Null
from streammon.stats.patterns.family import Floats
from streammon.stats.patterns.lanes import aligned_zeros
from streammon.stats.patterns.runs import Indices, null_cdf
from streammon.stats.patterns.spec import PatternSpec

TILE = 1024
"""Trials that are measured at once, few enough for the fastest cache."""
CLASS, OUTCOME, REFERENCE = range(3)

_WINDOW_SIGMAS = 4
_MAX_CELLS = 1 << 16
_ON_RADIUS = 1e-11
"""A distance this close to a radius, relatively, lies on it. Rounding must not decide."""


class Geometry(NamedTuple):
    terms: int
    lag: int
    """How far back the newest trial's reference lies: d for lv2, 1 for lv3, 0 for lv1's mean."""
    mean: float
    edges: Floats
    """Where sums are not whole, a sum's key is the number of these below it. Otherwise empty."""
    class_of: Indices
    outcome_of: Indices
    """Both by key: a whole sum is its own key, up to the last."""
    outcomes: Floats
    """Row i has J of every pattern, for a distance that completes i of them."""
    limits: NDArray[np.int32]
    """By class and pattern: the inner, then the outer circle's [first, past last) trial."""
    cdf: Floats
    lowest: int
    window: int
    chances: Floats
    """A row for each cell whose reference is one of `window` values from `lowest` on."""


@lru_cache(maxsize=24)
def geometry_of(null: Null, spec: PatternSpec, family: str) -> Geometry:
    if family == "lv3":
        return geometry_of(null, spec, "lv2")._replace(lag=1)
    centred = family == "lv1"
    fraction = null.mean % 1 if centred else 0.0
    inner, outer = spec.squared_radii(null, family)
    radii = np.stack([inner * (1 + _ON_RADIUS) + _ON_RADIUS, outer * (1 - _ON_RADIUS)], axis=1)
    if not fraction:
        radii = np.floor(radii) + 0.5
    edges = _edges(radii[np.isfinite(radii)], fraction)
    typical = np.append(np.append(0, edges[:-1]) + edges, 2 * edges[-1] + 1) / 2
    keyed = typical if fraction else np.arange(edges[-1] + 1)

    spread = 0 if centred else math.ceil(_WINDOW_SIGMAS * math.sqrt(null.variance))
    spread = min(spread, _MAX_CELLS // len(typical) // 2)
    lowest = max(0, int(null.mean) - spread)
    window = min(null.bits, int(null.mean) + spread) + 1 - lowest

    patterns = len(radii)
    outcomes = aligned_zeros(patterns + 1, patterns)
    outcomes[:, :patterns] = np.tri(patterns + 1, patterns, -1)[:, ::-1]
    completed = np.maximum(
        patterns - np.searchsorted(radii[:, 0], keyed), np.searchsorted(radii[::-1, 1], keyed)
    )
    geometry = Geometry(
        terms=int(spec.d),
        lag=0 if centred else int(spec.d),
        mean=float(null.mean),
        edges=edges if fraction else np.empty(0),
        class_of=np.searchsorted(edges, keyed).astype(np.uint32),
        outcome_of=completed.astype(np.uint32),
        outcomes=outcomes,
        limits=_limits(radii - typical[:, None, None], fraction, null.bits),
        cdf=null_cdf(null),
        lowest=lowest,
        window=window,
        chances=aligned_zeros(len(typical) * window, patterns),
    )
    _tabulate(geometry)
    return geometry


def first_fit(geometry: Geometry, seen: int) -> int:
    """Where patterns first fit in a series that opens with the last d of `seen` earlier trials."""
    return geometry.terms + max(0, geometry.terms - (geometry.lag == 0) - seen)


def _edges(squared_radii: Floats, fraction: float) -> Floats:
    """The sums at which some trial enters or leaves some circle."""
    reach = math.ceil(math.sqrt(squared_radii.max())) + 1
    squares = np.append(0, (np.arange(-reach, reach + 1) - fraction) ** 2)
    edges = np.subtract.outer(squared_radii, squares)
    return np.unique(edges[edges > 0])


def _limits(room: Floats, fraction: float, bits: int) -> NDArray[np.int32]:
    """The trials whose square is within `room`, counted from the reference."""
    reach = np.sqrt(room.clip(0, (bits + 1) ** 2))
    first, last = np.ceil(fraction - reach), np.floor(fraction + reach)
    limits = np.stack([first, np.where(room > 0, last + 1, first)], axis=-1)
    return limits.reshape(*room.shape[:2], 4).astype(np.int32)


@compiled
def _tabulate(geometry: Geometry) -> None:
    for cell in range(len(geometry.chances)):
        kind, reference = cell // geometry.window, geometry.lowest + cell % geometry.window
        work_out_chances(geometry.limits, geometry.cdf, kind, reference, geometry.chances, cell)


@compiled
def work_out_chances(
    limits: NDArray[np.int32], cdf: Floats, kind: int, reference: int, table: Floats, row: int
) -> None:
    """Write every pattern's chance in one cell to `table[row]`."""
    top = len(cdf) - 1
    for k in range(limits.shape[1]):
        inner = cdf[_clip(reference + limits[kind, k, 1], top)]
        inner -= cdf[_clip(reference + limits[kind, k, 0], top)]
        within = cdf[_clip(reference + limits[kind, k, 3], top)]
        within -= cdf[_clip(reference + limits[kind, k, 2], top)]
        table[row, k] = min(1 - (within - inner), 1.0)


@inlined
def _clip(index: int, top: int) -> Any:
    return np.uint32(min(max(index, 0), top))


@compiled
def measure(
    series: NDArray[np.uint16], start: int, stop: int, geometry: Geometry, keys: Indices
) -> None:
    """Fill `keys` for at most TILE trials: the known squares' key, D²'s key and the reference."""
    size, lag = stop - start, geometry.lag
    known, whole, references = keys[CLASS], keys[OUTCOME], keys[REFERENCE]
    if lag:
        earlier = series[start - lag :]
        for t in range(size):
            references[t] = earlier[t]
    else:
        references[:size].fill(int(geometry.mean))
    if len(geometry.edges):
        for t in range(size):
            total = 0.0
            for back in range(1, geometry.terms):
                total += (series[start + t - back] - geometry.mean) ** 2
            known[t] = _rank(geometry.edges, total)
            whole[t] = _rank(geometry.edges, total + (series[start + t] - geometry.mean) ** 2)
        return
    cap = np.uint32(len(geometry.class_of) - 1)
    known[:size].fill(0)
    for back in range(geometry.terms - 1, 0, -1):
        values = series[start - back :]
        if lag == 1:
            before = series[start - back - 1 :]
            for t in range(size):
                known[t] = _add_square(known[t], values[t], before[t], cap)
        else:
            for t in range(size):
                known[t] = _add_square(known[t], values[t], references[t], cap)
    values = series[start:]
    for t in range(size):
        whole[t] = _add_square(known[t], values[t], references[t], cap)


@inlined
def _add_square(total: Any, value: Any, reference: Any, cap: Any) -> Any:
    # Casting back to 32 bits lets eight trials share a vector.
    return min(np.uint32(total + (value - reference) * (value - reference)), cap)


@inlined
def _rank(edges: Floats, value: float) -> int:
    """A binary search without branches, which random data would mispredict."""
    low, size = 0, len(edges)
    while size > 1:
        half = size >> 1
        low += half * (edges[low + half - 1] < value)
        size -= half
    return low + int(edges[low] < value)
