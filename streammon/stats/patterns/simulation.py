"""Ehm's fullsim: the tests against whole series drawn from the null."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled
from streammon.stats.kernels.simd import LANES, load, store, unsigned_range
from streammon.stats.null import Null
from streammon.stats.patterns.automata import covariation, null_cdf
from streammon.stats.patterns.distances import Distances, distances_of, to_skip
from streammon.stats.patterns.family import Family, Floats, Indices
from streammon.stats.patterns.geometry import Cells, Geometry, geometry_of
from streammon.stats.patterns.run_scores import RunTables, empty_state, run_tables, score_runs
from streammon.stats.patterns.spec import VARIATION_FAMILIES, PatternSpec
from streammon.stats.patterns.statistics import FamilyTest, stacked_statistics, statistics_of
from streammon.stats.patterns.tails import martingale_bound
from streammon.stats.patterns.variation_counts import MARTINGALE, add_cell, empty_sums, read_sums
from streammon_drivers.errors import InputError

SERIES = 50_000
MAX_SERIES = 1_000_000
MAX_TRIALS = 10_000_000
MAX_WORK = 10**11
"""Trials in all: about an hour of one core."""

_PIECE_TRIALS = 1 << 20
_PIECE_SERIES = 500
_GUIDE_BITS = 12
_TIE = 1e-6
_FEW_HITS = 20

Statistics = dict[str, NDArray[np.float32]]


@dataclass(frozen=True, eq=False)
class SimulatedNull:
    """The statistics of simulated series. It serves every case of this null, spec and length."""

    trials: int
    statistics: Statistics
    """For each family, a row per test, sorted, with NaN last where a series had no statistic."""

    def test(self, families: Mapping[str, Family]) -> dict[str, FamilyTest]:
        """The tests of a `PatternCounter.result()`, for the families that were simulated."""
        return {name: _test(families[name], rows) for name, rows in self.statistics.items()}


def fullsim(
    null: Null,
    spec: PatternSpec,
    trials: int,
    seed: int,
    series: int = SERIES,
    progress: Callable[[int, int], object] | None = None,
    map: Callable[..., Iterable[Any]] = map,
    families: Sequence[str] | None = None,
) -> SimulatedNull:
    """Simulate `series` series of `trials` trials, for all families unless told.

    `map(function, pieces)` may spread the work over threads (it releases the GIL), processes or a
    cluster: the result is the same. `progress(done, series)` is called after each piece.
    """
    if not (
        0 <= trials <= MAX_TRIALS and 1 <= series <= MAX_SERIES and trials * series <= MAX_WORK
    ):
        raise InputError(
            f"Cannot simulate {series:,} series of {trials:,} trials: the limits are "
            f"{MAX_SERIES:,} series, {MAX_TRIALS:,} trials each and {MAX_WORK:,} in all. "
            "A series that long needs no fullsim."
        )
    names = tuple(spec.columns if families is None else families)
    size = min(_PIECE_SERIES, 1 + _PIECE_TRIALS // (trials + 1))
    pieces = [range(start, min(start + size, series)) for start in range(0, series, size)]
    parts, done = [], 0
    for part in map(partial(_simulate, null, spec, names, trials, seed), pieces):
        parts.append(part)
        done += part.shape[-1]
        if progress:
            progress(done, series)
    return SimulatedNull(trials, dict(zip(names, np.sort(np.dstack(parts)), strict=True)))


def _test(family: Family, simulated: NDArray[np.float32]) -> FamilyTest:
    statistics, rank = statistics_of(family)
    p, floor = np.empty(len(statistics)), np.empty(len(statistics))
    for test, (observed, row) in enumerate(zip(statistics, simulated, strict=True)):
        tied = observed - _TIE * (1 + abs(observed))
        below, defined = np.searchsorted(row, np.array([tied, np.nan], np.float32))
        p[test], floor[test] = (1 + defined - below) / (1 + defined), 1 / (1 + defined)
    if (p <= _FEW_HITS * floor).any():
        # A chance hit must not hide a gross fault. That adds at most 1% to a false-alarm rate.
        bound = martingale_bound(family)
        p = np.where((p == floor) | (bound < floor / 100), np.minimum(p, bound), p)
    reason = None
    if rank < len(family.M):
        reason = (
            f"V is singular (rank {rank} of {len(family.M)}), so χ² leaves out the patterns that "
            "add nothing, as it does in the simulated series."
        )
    return FamilyTest.of(family, statistics, p, "fullsim", reason)


def _simulate(
    null: Null, spec: PatternSpec, families: tuple[str, ...], trials: int, seed: int, piece: range
) -> NDArray[np.float32]:
    """The statistics of one piece, by family, test and series."""
    stream = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(trials, piece.start)))
    # The series lie end to end, behind the d trials that serve as the past.
    drawn = np.empty(spec.d + len(piece) * trials, np.uint16)
    _invert(stream.random_raw(len(drawn)), *_inversion_tables(null), drawn)
    series = drawn[spec.d :].reshape(len(piece), trials)

    tables, columns = run_tables(null, spec), spec.columns
    runs = np.zeros((2, len(piece), len(tables.longest)))
    if trials:
        _score_each(series, tables, *empty_state(tables), *runs)
    statistics = []
    for family in families:
        if family in VARIATION_FAMILIES:
            M, V = _variations(drawn, len(piece), geometry_of(null, spec, family))
        else:
            M, variances = runs[:, :, columns[family]]
            V = covariation(variances)
        statistics.append(stacked_statistics(M, V)[0].T)
    return np.array(statistics, np.float32)


def _variations(
    drawn: NDArray[np.uint16], series: int, geometry: Geometry
) -> tuple[Floats, Floats]:
    sums = empty_sums(geometry, series)
    _count_each(distances_of(drawn, geometry), to_skip(geometry, 0), geometry.cells, sums)
    return read_sums(sums)[1:]


@lru_cache(maxsize=16)
def _inversion_tables(null: Null) -> tuple[NDArray[np.uint64], Indices]:
    """Each trial's highest 63-bit word, and the first trial to try for a word's top bits."""
    ceilings = (null_cdf(null)[1:] * 2.0**63).astype(np.uint64)
    floors = np.arange(1 << _GUIDE_BITS, dtype=np.uint64) << np.uint64(63 - _GUIDE_BITS)
    return ceilings, np.searchsorted(ceilings, floors, "right").astype(np.uint32)


@compiled
def _invert(
    words: NDArray[np.uint64], ceilings: NDArray[np.uint64], guide: Indices, out: NDArray[np.uint16]
) -> None:
    for i in range(len(words)):
        word = words[i] >> np.uint64(1)
        trial = np.int64(guide[word >> np.uint64(63 - _GUIDE_BITS)])
        while word >= ceilings[trial]:
            trial += 1
        out[i] = trial


@compiled
def _score_each(
    series: NDArray[np.uint16],
    tables: RunTables,
    start: Indices,
    sums: Floats,
    M: Floats,
    V: Floats,
) -> None:
    seen = int(np.int64(0))  # a literal 0 would compile `score_runs` once more
    length = series.shape[1]
    for i in range(len(series)):
        score_runs(series[i], seen, length, length, tables, start.copy(), sums, M[i:], V[i:])


@compiled
def _count_each(distances: Distances, to_skip: int, cells: Cells, stack: Floats) -> None:
    """Fill in M and the products of series that lie end to end, adding each cell only once."""
    known, whole, offsets, outliers, outlier_chances = distances
    cell_of, outcome_of, outcomes, chances = cells
    trials, width = len(known) // len(stack), stack.shape[2]
    visits, visited = np.zeros(len(chances), np.uint32), np.empty(trials, np.uint32)
    for i in range(len(stack)):
        sums, start, stop = stack[i], i * trials + to_skip, (i + 1) * trials
        for lane in range(0, width, LANES):
            M, found = load(sums, MARTINGALE * width + lane), 0
            for t in unsigned_range(start, stop):
                cell = cell_of[known[t]] + offsets[t]
                visited[np.uint64(found)] = cell
                found += visits[cell] == 0
                visits[cell] += 1
                M = M + load(outcomes, outcome_of[whole[t]] * width + lane)
            for cell in visited[:found]:
                M = M - add_cell(chances, cell, float(visits[cell]), sums, lane)
                visits[cell] = 0
            for outlier in range(np.searchsorted(outliers, start), np.searchsorted(outliers, stop)):
                M = M - add_cell(outlier_chances, outlier, 1.0, sums, lane)
            store(sums, MARTINGALE * width + lane, M)
