"""M and diag V of every pattern, block by block: the input of the alarms and the Z curves."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.kernels.jit import compiled
from streammon.stats.kernels.simd import aligned_zeros
from streammon.stats.null import Null
from streammon.stats.patterns.automata import Flags
from streammon.stats.patterns.distances import distances_of, to_skip
from streammon.stats.patterns.family import Floats, z_scores
from streammon.stats.patterns.geometry import geometry_of
from streammon.stats.patterns.lookback import Lookback
from streammon.stats.patterns.run_scores import add_up, empty_state, run_tables, score_runs
from streammon.stats.patterns.spec import VARIATION_FAMILIES, PatternSpec
from streammon.stats.patterns.variation_scores import SUMS, score_variation, write_scores
from streammon_drivers.errors import InputError

MAX_BLOCK = 1 << 16


class PatternScores:
    """Gives M and diag V for each block of trials. Columns follow `PatternSpec.labels`."""

    def __init__(self, null: Null, spec: PatternSpec, block: int) -> None:
        if not 1 <= block <= MAX_BLOCK:
            raise InputError(f"A block holds 1 to {MAX_BLOCK:,} trials, not {block}.")
        self.null, self.spec, self.block = null, spec, block
        self._lookback = Lookback(spec.d)
        self._position, self._run_sums = empty_state(run_tables(null, spec))
        columns = spec.columns
        self._radii = columns["lv1"].stop - columns["lv1"].start
        self._variations = [
            (family, columns[family].start, aligned_zeros(len(SUMS), self._radii))
            for family in VARIATION_FAMILIES
        ]
        self._closed = np.zeros((2, columns["lv3"].stop))

    def update(self, trials: ArrayLike) -> tuple[Floats, Floats]:
        """The increments of M and of diag V, with a row for each block that `trials` completes."""
        return self.follow(self.null.check(trials), self.block)[:2]

    def follow(self, trials: NDArray[np.uint16], stride: int) -> tuple[Floats, Floats, Floats]:
        """Like `update`, for checked trials. Also gives a row of Z at each multiple of `stride`."""
        first, spacing = self._lookback.seen, math.gcd(stride, self.block)
        rows = self._score(trials, spacing)
        ends = (first // spacing + 1 + np.arange(rows.shape[1])) * spacing
        closing, passing = ends % self.block == 0, ends % stride == 0
        totals = np.empty((2, np.count_nonzero(passing), rows.shape[2]))
        _add_in_order(rows, closing, passing, self._closed, totals)
        M, V = rows if spacing == self.block else rows.compress(closing, axis=1)
        return M, V, z_scores(*totals)

    def totals(self) -> tuple[Floats, Floats]:
        """M and diag V of all the trials so far, the unfinished block included."""
        M, V = np.empty((2, 1, self._closed.shape[1]))
        tables = run_tables(self.null, self.spec)
        add_up(self._run_sums, tables.sources, tables.starts, tables.longest, M, V, 0)
        for _, column, sums in self._variations:
            write_scores(sums, self._radii, M, V, 0, column)
        return self._closed[0] + M[0], self._closed[1] + V[0]

    def _score(self, trials: NDArray[np.uint16], spacing: int) -> Floats:
        """M and diag V since the block began, with a row at each multiple of `spacing`."""
        block, first = self.block, self._lookback.seen // spacing
        count = (self._lookback.seen + len(trials)) // spacing - first
        rows = np.zeros((2, count, self._closed.shape[1]))
        tables = run_tables(self.null, self.spec)
        for series, seen in self._lookback.pieces(trials):
            M, V = rows[:, seen // spacing - first :]
            piece = series[self.spec.d :]
            score_runs(piece, seen, spacing, block, tables, self._position, self._run_sums, M, V)
            for family, column, sums in self._variations:
                geometry = geometry_of(self.null, self.spec, family)
                start = seen + to_skip(geometry, seen)
                distances = distances_of(series[start - seen :], geometry)
                M, V = rows[:, start // spacing - first :]
                score_variation(
                    distances, start, spacing, block, geometry.cells, sums, M, V, column
                )
        return rows


@compiled
def _add_in_order(
    rows: Floats, closing: Flags, passing: Flags, closed: Floats, totals: Floats
) -> None:
    """Fill in the running totals. numpy's order of adding would depend on the chunking."""
    for part in range(len(rows)):
        passed = 0
        for row in range(rows.shape[1]):
            if passing[row]:
                for k in range(rows.shape[2]):
                    totals[part, passed, k] = closed[part, k] + rows[part, row, k]
                passed += 1
            if closing[row]:
                for k in range(rows.shape[2]):
                    closed[part, k] += rows[part, row, k]
