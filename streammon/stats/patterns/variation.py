"""Count, M and the full V of one family of local variation.

A trial's share of V is a whole matrix, so on long series the hot loop only counts visits to cells,
and the matrices are added up when asked for. Trials outside the table are added one by one, and
so is the first epoch, which keeps a slow monitor small.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.stats.jit import compiled, inlined
from streammon.stats.null import Null
from streammon.stats.patterns.distances import (
    CLASS,
    OUTCOME,
    REFERENCE,
    TILE,
    Geometry,
    first_fit,
    geometry_of,
    measure,
    work_out_chances,
)
from streammon.stats.patterns.family import Floats
from streammon.stats.patterns.lanes import LANES, aligned_zeros, load, store
from streammon.stats.patterns.runs import Indices
from streammon.stats.patterns.spec import PatternSpec

EPOCH = 1 << 18
"""Sums move on to the totals after this many trials, so that rounding errors cannot pile up."""
VISITS_EPOCH = 1 << 30
"""Visits move on before they can overflow."""

_VISITED, _COUNT, _MARTINGALE, _PRODUCTS = range(4)
"""The rows of the sums: J of the visits, J and J − p of all else, then p_k(1 − p_l) for each k."""


class VariationSums:
    def __init__(self, null: Null, spec: PatternSpec, family: str) -> None:
        self._key = null, spec, family
        self._open = empty_sums(geometry_of(*self._key))
        self._closed = np.zeros_like(self._open)
        self._visits: Indices = np.zeros(0, np.uint32)

    def update(self, series: NDArray[np.uint16], seen: int) -> None:
        """Take a series from `Lookback` that does not run across the end of an epoch."""
        geometry = geometry_of(*self._key)
        tally(series, first_fit(geometry, seen), geometry, self._visits, self._open)
        seen += len(series) - geometry.terms
        if seen % EPOCH == 0:
            self._closed += self._open
            self._open.fill(0)
            if seen == EPOCH or seen % VISITS_EPOCH == 0:
                add_visits(self._visits, geometry, self._closed)
                self._visits = np.zeros(len(geometry.chances), np.uint32)

    def totals(self) -> tuple[Floats, Floats, Floats]:
        sums = self._closed + self._open
        add_visits(self._visits, geometry_of(*self._key), sums)
        return read_sums(sums)


def empty_sums(geometry: Geometry) -> Floats:
    patterns = geometry.limits.shape[1]
    return aligned_zeros(_PRODUCTS + patterns, patterns)


def read_sums(sums: Floats) -> tuple[Floats, Floats, Floats]:
    """(count, M, V) from sums whose visits have been added, or from a stack of them."""
    index = np.arange(sums.shape[-2] - _PRODUCTS)
    # Pattern k implies every later l, so the chance of both is p_k.
    V = sums[..., _PRODUCTS + np.minimum.outer(index, index), np.maximum.outer(index, index)]
    return sums[..., _COUNT, index], sums[..., _MARTINGALE, index], np.ascontiguousarray(V)


@compiled
def tally(
    series: NDArray[np.uint16], first: int, geometry: Geometry, visits: Indices, sums: Floats
) -> None:
    """Add `series[first:]` to the visits, or where they have no cell for it, to the sums."""
    keys, spare = np.empty((3, TILE), np.uint32), np.zeros((1, sums.shape[1]))
    missed = np.empty(TILE, np.uint32)
    class_of, outcome_of, outcomes = geometry.class_of, geometry.outcome_of, geometry.outcomes
    chances, lowest, window = geometry.chances, geometry.lowest, geometry.window
    tabled = window if len(visits) else 0
    for start in range(first, len(series), TILE):
        size = min(TILE, len(series) - start)
        measure(series, start, start + size, geometry, keys)
        misses = 0
        for lane in range(0, sums.shape[1], LANES):
            visited, misses = load(sums, _VISITED, lane), 0
            for t in range(size):
                offset = keys[REFERENCE, t] - lowest
                if 0 <= offset < tabled:
                    visits[np.uint64(class_of[keys[CLASS, t]] * window + offset)] += lane == 0
                    visited = visited + load(outcomes, outcome_of[keys[OUTCOME, t]], lane)
                else:
                    missed[misses] = t
                    misses += 1
            store(sums, _VISITED, lane, visited)
        for t in missed[:misses]:
            kind, reference = class_of[keys[CLASS, t]], keys[REFERENCE, t]
            outcome = outcome_of[keys[OUTCOME, t]]
            if 0 <= reference - lowest < window:
                _add_trial(outcomes, outcome, chances, kind * window + reference - lowest, sums)
            else:
                work_out_chances(
                    geometry.limits,
                    geometry.cdf,
                    np.int64(kind),
                    np.int64(reference),
                    spare,
                    np.int64(0),
                )
                _add_trial(outcomes, outcome, spare, 0, sums)


@inlined
def _add_trial(outcomes: Floats, outcome: Any, chances: Floats, cell: int, sums: Floats) -> None:
    for lane in range(0, sums.shape[1], LANES):
        J, p = load(outcomes, outcome, lane), load(chances, cell, lane)
        store(sums, _COUNT, lane, load(sums, _COUNT, lane) + J)
        store(sums, _MARTINGALE, lane, load(sums, _MARTINGALE, lane) + (J - p))
        _add_products(chances, cell, 1.0 - p, sums, lane)


@compiled
def add_visits(visits: Indices, geometry: Geometry, sums: Floats) -> None:
    """Work the visits into the sums. The caller then drops or clears them."""
    chances = geometry.chances
    for lane in range(0, sums.shape[1], LANES):
        J = load(sums, _VISITED, lane)
        M = J
        for cell in range(len(visits)):
            if visits[cell]:
                p = load(chances, cell, lane)
                M = M - visits[cell] * p
                _add_products(chances, cell, visits[cell] * (1.0 - p), sums, lane)
        store(sums, _COUNT, lane, load(sums, _COUNT, lane) + J)
        store(sums, _MARTINGALE, lane, load(sums, _MARTINGALE, lane) + M)
        store(sums, _VISITED, lane, 0.0 * J)


@inlined
def _add_products(chances: Floats, cell: int, failures: Any, sums: Floats, lane: int) -> None:
    for k in range(len(sums) - _PRODUCTS):
        row = _PRODUCTS + k
        store(sums, row, lane, load(sums, row, lane) + chances[cell, k] * failures)
