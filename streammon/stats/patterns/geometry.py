"""The lookup tables of local variation: each pattern's outcome and probability.

A pattern's probability depends on the past only through the sum of the d − 1 known squares and
the reference value of the last one. Sums that leave every pattern the same set of completing
trials form a class, and a class with a reference is a cell.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled
from streammon.stats.kernels.simd import aligned_zeros
from streammon.stats.null import Null
from streammon.stats.patterns.automata import null_cdf
from streammon.stats.patterns.family import Floats, Indices
from streammon.stats.patterns.spec import PatternSpec

LARGEST_PLAIN_KEY = 181**2
"""The largest sum of squares that is its own key. Twice this fits in 16 bits."""

_WINDOW_SIGMAS = 5
_MAX_CELLS = 1 << 16
_ON_RADIUS = 1e-11
"""A distance this close to a radius, relatively, lies on it. Rounding must not decide."""


class Cells(NamedTuple):
    """The tables that the compiled loops read."""

    cell_of: Indices
    """By the key of the known squares: the first cell of their class."""
    outcome_of: Indices
    """By the key of D²: how many patterns it completes."""
    outcomes: Floats
    """For each such number, J of every pattern."""
    chances: Floats
    """A row per cell: for each class, one per reference in the window, then zeros for outliers."""


class Geometry(NamedTuple):
    terms: int
    lag: int
    """How far back the newest trial's reference lies: d for lv2, 1 for lv3, 0 for lv1's mean."""
    fraction: float
    """How far that mean lies above the whole number that stands for it."""
    edges: Floats
    """Empty if a sum of squares is its own key. Else the key is its rank among these."""
    limits: NDArray[np.int32]
    """By class and pattern: the inner, then the outer circle's [first, past last) trial."""
    cdf: Floats
    window: range
    """The references that have cells."""
    mirror: int
    """A reference r shares its cells with mirror − r, so fair bits need only half the table."""
    cells: Cells


@lru_cache(maxsize=24)
def geometry_of(null: Null, spec: PatternSpec, family: str) -> Geometry:
    if family == "lv3":
        return geometry_of(null, spec, "lv2")._replace(lag=1)
    centred = family == "lv1"
    fraction = float(null.mean % 1) if centred else 0.0
    inner, outer = spec.squared_radii(null, family)
    radii = np.stack([inner * (1 + _ON_RADIUS) + _ON_RADIUS, outer * (1 - _ON_RADIUS)], axis=1)
    if not fraction:
        radii = np.floor(radii) + 0.5
    edges = _edges(radii[np.isfinite(radii)], fraction)
    typical = np.append(np.append(0, edges[:-1]) + edges, 2 * edges[-1] + 1) / 2
    plain = not fraction and edges[-1] < LARGEST_PLAIN_KEY
    keyed = np.arange(edges[-1] + 1) if plain else typical
    limits, cdf = _limits(radii - typical[:, None, None], fraction, null.bits), null_cdf(null)
    mirror = null.bits if null.p == 0.5 else 2 * null.bits
    window = _window(null, mirror, 0 if centred else _MAX_CELLS // len(typical))
    stride = len(window) + 1
    classes = np.arange(len(typical), dtype=np.uint32).repeat(stride)
    references = np.tile(np.array([*window, 0], np.uint16), len(typical))
    chances = chances_in(limits, cdf, classes, references)
    chances[stride - 1 :: stride] = 0

    patterns = len(radii)
    outcomes = aligned_zeros(patterns + 1, patterns)
    outcomes[:, :patterns] = np.tri(patterns + 1, patterns, -1)[:, ::-1]
    completed = np.maximum(
        patterns - np.searchsorted(radii[:, 0], keyed), np.searchsorted(radii[::-1, 1], keyed)
    )
    cell_of = np.searchsorted(edges, keyed) * stride
    return Geometry(
        terms=int(spec.d),
        lag=0 if centred else int(spec.d),
        fraction=fraction,
        edges=np.empty(0) if plain else edges,
        limits=limits,
        cdf=cdf,
        window=window,
        mirror=int(mirror),
        cells=Cells(cell_of.astype(np.uint32), completed.astype(np.uint32), outcomes, chances),
    )


def _window(null: Null, mirror: int, most: int) -> range:
    """The likeliest references: at least the mean, rounded down."""
    spread = min(math.ceil(_WINDOW_SIGMAS * math.sqrt(null.variance)), most // 2)
    lowest, highest = int(null.mean) - spread, int(null.mean) + spread
    return range(max(0, lowest), min(mirror // 2, highest) + 1)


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


def chances_in(
    limits: NDArray[np.int32], cdf: Floats, classes: Indices, references: NDArray[np.uint16]
) -> Floats:
    """Every pattern's probability, a row for each given cell."""
    chances = aligned_zeros(len(classes), limits.shape[1])
    _fill_chances(limits, cdf, classes, references, chances)
    return chances


@compiled
def _fill_chances(
    limits: NDArray[np.int32],
    cdf: Floats,
    classes: Indices,
    references: NDArray[np.uint16],
    chances: Floats,
) -> None:
    top = len(cdf) - 1
    for row in range(len(chances)):
        for k in range(limits.shape[1]):
            # A pattern fails between the circles: the outer one's mass less the inner one's.
            between = 0.0
            for limit, sign in enumerate((1.0, -1.0, -1.0, 1.0)):
                trial = references[row] + limits[classes[row], k, limit]
                between += sign * cdf[np.uint32(min(max(trial, 0), top))]
            chances[row, k] = min(max(1 - between, 0.0), 1.0)
