"""M and diag V of one family of local variation, block by block."""

import numpy as np

from streammon.stats.kernels.jit import compiled
from streammon.stats.kernels.simd import LANES, load, store, unsigned_range
from streammon.stats.patterns.distances import Distances
from streammon.stats.patterns.family import Floats
from streammon.stats.patterns.geometry import Cells

_J, _P, _SQUARES, _OUTLIER_P, _OUTLIER_SQUARES = SUMS = range(5)
"""The rows of the sums. Outliers have their own, so that chunking cannot reorder additions."""


@compiled
def score_variation(
    distances: Distances,
    seen: int,
    spacing: int,
    block: int,
    cells: Cells,
    sums: Floats,
    M: Floats,
    V: Floats,
    column: int,
) -> None:
    """Add the trials that follow `seen`. Every `spacing`, write the block so far to M and V."""
    known, whole, offsets, outliers, outlier_chances = distances
    cell_of, outcome_of, outcomes, chances = cells
    width, outlier = sums.shape[1], 0
    for row, start in enumerate(range(-(seen % spacing), len(known), spacing)):
        stop = min(start + spacing, len(known))
        for lane in range(0, width, LANES):
            J, P = load(sums, _J * width + lane), load(sums, _P * width + lane)
            squares = load(sums, _SQUARES * width + lane)
            for t in unsigned_range(start, stop):
                p = load(chances, (cell_of[known[t]] + offsets[t]) * width + lane)
                P, squares = P + p, squares + p * p
                J = J + load(outcomes, outcome_of[whole[t]] * width + lane)
            store(sums, _J * width + lane, J)
            store(sums, _P * width + lane, P)
            store(sums, _SQUARES * width + lane, squares)
        while outlier < len(outliers) and outliers[outlier] < stop:
            for k in range(width):
                sums[_OUTLIER_P, k] += outlier_chances[outlier, k]
                sums[_OUTLIER_SQUARES, k] += outlier_chances[outlier, k] ** 2
            outlier += 1
        if stop == start + spacing:
            write_scores(sums, len(outcomes) - 1, M, V, row, column)
        if (seen + stop) % block == 0:
            for at in range(0, sums.size, LANES):
                store(sums, at, load(outcomes, 0))


@compiled
def write_scores(sums: Floats, patterns: int, M: Floats, V: Floats, row: int, column: int) -> None:
    for k in range(patterns):
        P = sums[_P, k] + sums[_OUTLIER_P, k]
        M[row, np.uint64(column + k)] = sums[_J, k] - P
        V[row, np.uint64(column + k)] = max(0.0, P - sums[_SQUARES, k] - sums[_OUTLIER_SQUARES, k])
