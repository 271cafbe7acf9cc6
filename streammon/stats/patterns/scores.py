"""M and diag V of every pattern, block by block: what alarms and the curves Z_t are made of."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.jit import compiled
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
from streammon.stats.patterns.lookback import Lookback
from streammon.stats.patterns.runs import MARTINGALE, PARTS, VARIANCE, RunSums
from streammon.stats.patterns.spec import VARIATION_FAMILIES, PatternSpec
from streammon_drivers.errors import InputError


class PatternScores:
    """Columns follow `PatternSpec.labels`, family after family. Blocks are cut by trial number."""

    def __init__(self, null: Null, spec: PatternSpec, block: int) -> None:
        if block < 1:
            raise InputError(f"A block holds at least one trial, not {block}.")
        self.null, self.spec, self.block = null, spec, block
        self._lookback = Lookback(spec.d)
        self._runs = RunSums(null, spec, block)
        self._columns = [spec.columns[family] for family in VARIATION_FAMILIES]
        radii = self._columns[0].stop - self._columns[0].start
        self._open = [aligned_zeros(len(PARTS), radii) for _ in VARIATION_FAMILIES]
        self._closed = np.zeros((len(PARTS), self._columns[-1].stop))

    def update(self, trials: ArrayLike) -> tuple[Floats, Floats]:
        """The increments of M and of diag V, with a row for each block that `trials` completes."""
        values, seen = self.null.check(trials), self._lookback.seen
        filled = seen % self.block
        rows = np.empty((len(PARTS), (filled + len(values)) // self.block, self._closed.shape[1]))
        self._runs.update(values, seen, rows)
        series = self._lookback.extend(values)
        for family, columns, sums in zip(
            VARIATION_FAMILIES, self._columns, self._open, strict=True
        ):
            geometry = geometry_of(self.null, self.spec, family)
            first = first_fit(geometry, seen)
            _score(
                series, first, filled, self.block, geometry, sums, self._closed, rows, columns.start
            )
        return rows[MARTINGALE], rows[VARIANCE]

    def totals(self) -> tuple[Floats, Floats]:
        """M and diag V of all the trials so far, the unfinished block included."""
        totals = self._closed.copy()
        totals[:, : self._columns[0].start] = self._runs.totals()
        for columns, sums in zip(self._columns, self._open, strict=True):
            totals[:, columns] += sums[:, : columns.stop - columns.start]
        return totals[MARTINGALE], totals[VARIANCE]


@compiled
def _score(
    series: NDArray[np.uint16],
    first: int,
    filled: int,
    block: int,
    geometry: Geometry,
    sums: Floats,
    totals: Floats,
    rows: Floats,
    column: int,
) -> None:
    """Score `series[first:]` for one family, carrying on from a block of `filled` trials."""
    keys, spare = np.empty((3, TILE), np.uint32), np.zeros((1, sums.shape[1]))
    start, row = first, 0
    while True:
        block_end = geometry.terms + (row + 1) * block - filled
        stop = min(start + TILE, block_end, len(series))
        if start < stop:
            measure(series, start, stop, geometry, keys)
            _add_tile(keys, stop - start, geometry, sums, spare)
            start = stop
        elif block_end <= len(series):
            for part in (MARTINGALE, VARIANCE):
                for k in range(geometry.limits.shape[1]):
                    rows[part, row, column + k] = sums[part, k]
                    totals[part, column + k] += sums[part, k]
            sums.fill(0)
            row += 1
        else:
            return


@compiled
def _add_tile(keys: Any, size: int, geometry: Geometry, sums: Floats, spare: Floats) -> None:
    class_of, outcome_of, outcomes = geometry.class_of, geometry.outcome_of, geometry.outcomes
    chances, lowest, window = geometry.chances, geometry.lowest, geometry.window
    for lane in range(0, sums.shape[1], LANES):
        M, V = load(sums, MARTINGALE, lane), load(sums, VARIANCE, lane)
        for t in range(size):
            kind, reference = class_of[keys[CLASS, t]], keys[REFERENCE, t]
            if 0 <= reference - lowest < window:
                p = load(chances, kind * window + reference - lowest, lane)
            else:
                work_out_chances(
                    geometry.limits,
                    geometry.cdf,
                    np.int64(kind),
                    np.int64(reference),
                    spare,
                    np.int64(0),
                )
                p = load(spare, 0, lane)
            M = M + (load(outcomes, outcome_of[keys[OUTCOME, t]], lane) - p)
            V = V + p * (1.0 - p)
        store(sums, MARTINGALE, lane, M)
        store(sums, VARIANCE, lane, V)
