"""Ehm's fullsim: the tests against whole series drawn from the null."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.stats.jit import compiled
from streammon.stats.null import Null
from streammon.stats.patterns.distances import Geometry, first_fit, geometry_of
from streammon.stats.patterns.family import Family, Floats
from streammon.stats.patterns.runs import (
    MARTINGALE,
    PARTS,
    VARIANCE,
    Indices,
    RunTables,
    covariation,
    null_cdf,
    open_sums,
    run_tables,
    start_position,
    sum_runs,
)
from streammon.stats.patterns.spec import VARIATION_FAMILIES, PatternSpec
from streammon.stats.patterns.statistics import FamilyTest, stacked_statistics, statistics_of
from streammon.stats.patterns.tails import martingale_bound
from streammon.stats.patterns.variation import add_visits, empty_sums, read_sums, tally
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
    p = np.empty(len(statistics))
    for test, (observed, row) in enumerate(zip(statistics, simulated, strict=True)):
        tied = observed - _TIE * (1 + abs(observed))
        below, defined = np.searchsorted(row, np.array([tied, np.nan], np.float32))
        p[test] = (1 + defined - below) / (1 + defined)
        if below == defined:
            p[test] = min(p[test], martingale_bound(family)[test])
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
    # The first d trials of a row stand for the unknown past, which no pattern looks at.
    series = np.empty((len(piece), spec.d + trials), np.uint16)
    _invert(stream.random_raw(series.size), *_inversion_tables(null), series.ravel())

    tables, columns = run_tables(null, spec), spec.columns
    runs = np.zeros((len(piece), len(PARTS), len(tables.lanes)))
    if trials:
        _sum_runs_of_each(series, spec.d, tables, start_position(tables), open_sums(tables), runs)
    statistics = []
    for family in families:
        if family in VARIATION_FAMILIES:
            M, V = _variations(series, geometry_of(null, spec, family))
        else:
            M = runs[:, MARTINGALE, columns[family]]
            V = covariation(runs[:, VARIANCE, columns[family]])
        statistics.append(stacked_statistics(M, V)[0].T)
    return np.array(statistics, np.float32)


def _variations(series: NDArray[np.uint16], geometry: Geometry) -> tuple[Floats, Floats]:
    cells = len(geometry.chances)
    visits = np.zeros(cells if series.shape[1] > cells else 0, np.uint32)
    sums = np.zeros((len(series), *empty_sums(geometry).shape))
    _tally_each(series, first_fit(geometry, 0), geometry, visits, sums)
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
def _sum_runs_of_each(
    series: NDArray[np.uint16],
    first: int,
    tables: RunTables,
    start: Indices,
    sums: Floats,
    totals: Floats,
) -> None:
    unused = np.empty((totals.shape[1], 1, totals.shape[2]))
    for i in range(len(series)):
        trials = series[i][first:]
        sum_runs(trials, np.int64(0), len(trials), tables, start.copy(), sums, totals[i], unused)


@compiled
def _tally_each(
    series: NDArray[np.uint16], first: int, geometry: Geometry, visits: Indices, sums: Floats
) -> None:
    for i in range(len(series)):
        tally(series[i], first, geometry, visits, sums[i])
        add_visits(visits, geometry, sums[i])
        visits.fill(0)
