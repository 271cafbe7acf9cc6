"""Count, M and the full V of one family of local variation.

A trial's share of V is a whole matrix, so on a long series the hot loop only counts visits to
cells, and the matrices are added up when asked for. Trials outside the table are added one by one.
So is the first epoch, which keeps a slow monitor small.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled, inlined
from streammon.stats.kernels.simd import LANES, aligned_zeros, load, store
from streammon.stats.null import Null
from streammon.stats.patterns.distances import Distances, distances_of, to_skip
from streammon.stats.patterns.family import Floats, Indices
from streammon.stats.patterns.geometry import Cells, Geometry, geometry_of
from streammon.stats.patterns.lookback import PIECE
from streammon.stats.patterns.spec import PatternSpec

EPOCH = PIECE
"""The trials after which open sums join the totals, so that rounding errors cannot pile up."""
VISITS_EPOCH = 1 << 30
"""The trials after which visit counts join the totals, before they can overflow."""

_COUNT, MARTINGALE, _PRODUCTS = range(3)
"""The rows of the sums: J, J − p, then p_k(1 − p) for each pattern k."""


class VariationCounts:
    def __init__(self, null: Null, spec: PatternSpec, family: str) -> None:
        self._key = null, spec, family
        self._open, self._closed = empty_sums(geometry_of(*self._key), 2)
        self._cell_visits = self._key_visits = np.zeros(0, np.uint32)

    def update(self, series: NDArray[np.uint16], seen: int) -> None:
        """Add a piece from `Lookback`, which follows `seen` trials."""
        geometry = geometry_of(*self._key)
        cells, distances = geometry.cells, distances_of(series[to_skip(geometry, seen) :], geometry)
        if seen < EPOCH:
            _add_trials(distances, np.arange(len(distances.known)), cells, self._open)
        else:
            _count_visits(distances, cells.cell_of, self._cell_visits, self._key_visits)
            if len(distances.outliers):
                np.subtract.at(self._key_visits, distances.whole[distances.outliers], np.uint32(1))
                _add_trials(distances, distances.outliers, cells, self._open)

        seen += len(series) - geometry.terms
        if seen % EPOCH == 0:
            self._closed += self._open
            self._open.fill(0)
        if seen == EPOCH or seen % VISITS_EPOCH == 0:
            self._add_visits(self._closed)
            self._cell_visits = np.zeros(len(cells.chances), np.uint32)
            self._key_visits = np.zeros(len(cells.outcome_of), np.uint32)

    def totals(self) -> tuple[Floats, Floats, Floats]:
        sums = self._closed + self._open
        self._add_visits(sums)
        return read_sums(sums)

    def _add_visits(self, sums: Floats) -> None:
        cells = geometry_of(*self._key).cells
        visited = np.zeros_like(sums)
        outcome_of = cells.outcome_of[: len(self._key_visits)]
        outcomes = np.bincount(outcome_of, self._key_visits, len(cells.outcomes))
        visited[_COUNT] = visited[MARTINGALE] = outcomes @ cells.outcomes
        _add_cells(self._cell_visits, cells.chances, visited)
        sums += visited


def empty_sums(geometry: Geometry, copies: int) -> Floats:
    patterns = geometry.limits.shape[1]
    rows = _PRODUCTS + patterns
    return aligned_zeros(copies * rows, patterns).reshape(copies, rows, -1)


def read_sums(sums: Floats) -> tuple[Floats, Floats, Floats]:
    """The count, M and V of one table of sums, or of a stack of them."""
    index = np.arange(sums.shape[-2] - _PRODUCTS)
    # Pattern k implies every later l, so the probability of both is p_k.
    V = sums[..., _PRODUCTS + np.minimum.outer(index, index), np.maximum.outer(index, index)]
    return sums[..., _COUNT, index], sums[..., MARTINGALE, index], np.ascontiguousarray(V)


@compiled
def _count_visits(distances: Distances, cell_of: Indices, cells: Indices, keys: Indices) -> None:
    known, whole, offsets = distances.known, distances.whole, distances.offsets
    for t in range(len(known)):
        cells[cell_of[known[t]] + offsets[t]] += 1
        keys[whole[t]] += 1


@compiled
def _add_trials(distances: Distances, which: NDArray[np.intp], cells: Cells, sums: Floats) -> None:
    """Add the trials in `which`, one by one. They must include all the outliers."""
    known, whole, offsets, outliers, outlier_chances = distances
    cell_of, outcome_of, outcomes, chances = cells
    width = sums.shape[1]
    for lane in range(0, width, LANES):
        count, M = load(sums, _COUNT * width + lane), load(sums, MARTINGALE * width + lane)
        outlier = 0
        for t in which:
            if outlier < len(outliers) and outliers[outlier] == t:
                p = add_cell(outlier_chances, outlier, 1.0, sums, lane)
                outlier += 1
            else:
                p = add_cell(chances, cell_of[known[t]] + offsets[t], 1.0, sums, lane)
            J = load(outcomes, outcome_of[whole[t]] * width + lane)
            count, M = count + J, M + (J - p)
        store(sums, _COUNT * width + lane, count)
        store(sums, MARTINGALE * width + lane, M)


@compiled
def _add_cells(visits: Indices, chances: Floats, sums: Floats) -> None:
    width = sums.shape[1]
    for lane in range(0, width, LANES):
        M = load(sums, MARTINGALE * width + lane)
        for cell in range(len(visits)):
            if visits[cell]:
                M = M - add_cell(chances, cell, float(visits[cell]), sums, lane)
        store(sums, MARTINGALE * width + lane, M)


@inlined
def add_cell(chances: Floats, cell: Any, visits: float, sums: Floats, lane: int) -> Any:
    """Add a cell's products, `visits` times, to the sums. Returns its summed probabilities."""
    width = sums.shape[1]
    p = load(chances, cell * width + lane)
    failures = visits * (1.0 - p)
    for k in range(len(sums) - _PRODUCTS):
        at = (_PRODUCTS + k) * width + lane
        store(sums, at, load(sums, at) + chances[cell, k] * failures)
    return visits * p
