"""The calibrated gap test: De's three parts against the gaps' true null, and their joint p."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.events.slots import draws_for, random_slots
from streammon.stats.events.tails import upper_p
from streammon.stats.gaps.null import GapScores
from streammon.stats.gaps.result import Gaps, Part
from streammon.stats.gaps.table import GapTable, concordance_sd, tally_levels

FEWEST = 3
FEWEST_UNSIMULATED = 30
MOST_SIMULATED = 60
"""Numbers of gaps."""


def with_test(gaps: Gaps, table: GapTable, rng: np.random.Generator | None) -> Gaps:
    """`gaps` with the calibrated test of `table`. A short series needs `rng`."""
    fewest = FEWEST if rng else FEWEST_UNSIMULATED
    if table.count < fewest:
        return replace(gaps, reason=f"fewer than {fewest} gaps")
    if table.total == table.count:
        return replace(gaps, reason="every slot from the first event to the last holds one")
    scores = GapScores(table)
    in_classes = np.bincount(scores.classes(table.highs), table.counts, len(scores.cuts) + 1)
    z, p = _parts(scores, in_classes[None], np.array([table.concordance]), table.counts[None])
    z, p = z[0], p[0]
    joint, draws = _joint_p(p, scores.correlation), None
    if rng and table.count <= MOST_SIMULATED:
        seen, simulated = _minus_log(p), _minus_log(_simulate(table, scores, rng))
        joint, draws = upper_p(seen.max(), simulated.max(axis=1), joint), len(simulated)
        p = np.array([upper_p(*part) for part in zip(seen, simulated.T, p, strict=True)])
    short, spread, trend = (
        Part() if math.isnan(score) else Part(score, tail)
        for score, tail in zip(z.tolist(), p.tolist(), strict=True)
    )
    return replace(gaps, p=joint, short=short, trend=trend, spread=spread, draws=draws)


def trend_p(concordance: NDArray[np.float64], sd: NDArray[np.float64]) -> NDArray[np.float64]:
    """Kendall's two-sided p, with the paper's continuity correction. NaN if all gaps are tied."""
    corrected = np.maximum(0, np.abs(concordance) - 1) / np.where(sd > 0, sd, math.nan)
    return np.asarray(2 * special.ndtr(-corrected))


def _parts(
    scores: GapScores,
    in_classes: NDArray[Any],
    concordance: NDArray[Any],
    ties: NDArray[np.int64],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """z and approximate p. A row for each series; columns for short, spread and trend."""
    z, p = scores.test(in_classes)
    sd, concordance = concordance_sd(ties), concordance.astype(np.float64)
    trend = concordance / np.where(sd > 0, sd, math.nan)
    return np.column_stack([z, trend]), np.column_stack([p, trend_p(concordance, sd)])


def _joint_p(parts: NDArray[np.float64], correlation: float) -> float:
    """The chance that any of the three is as small as the smallest. The trend is independent."""
    least = float(np.nan_to_num(parts, nan=1.0).min())
    either = least
    if abs(correlation) < 1 and least > 0:
        limit, slope = -special.ndtri(least / 2), math.sqrt((1 - correlation) / (1 + correlation))
        either = 4 * float(special.owens_t(limit, slope) + special.owens_t(limit, 1 / slope))
    return min(1.0, either + least - either * least)


def _minus_log(p: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(-np.log(np.maximum(np.nan_to_num(p, nan=1.0), 1e-300)))


def _simulate(table: GapTable, scores: GapScores, rng: np.random.Generator) -> NDArray[np.float64]:
    """The parts' approximate p in null series with the same number and sum of gaps."""
    draws, classes = draws_for(table.count), len(scores.cuts) + 1
    inner = random_slots(table.count - 1, table.total - 1, draws, rng)
    gaps = np.diff(inner, prepend=0, append=table.total)
    cells = scores.classes(gaps) + classes * np.arange(draws)[:, None]
    in_classes = np.bincount(cells.ravel(), minlength=draws * classes).reshape(draws, classes)
    levels = _dense_ranks(gaps)
    ties = np.zeros((draws, levels.max() + 1), np.int64)
    return _parts(scores, in_classes, tally_levels(levels, ties), ties)[1]


def _dense_ranks(rows: NDArray[np.int64]) -> NDArray[np.int64]:
    order = np.argsort(rows, axis=1)
    rises = np.diff(np.take_along_axis(rows, order, axis=1), prepend=0) > 0
    ranks = np.empty_like(rows)
    np.put_along_axis(ranks, order, np.cumsum(rises, axis=1) - 1, axis=1)
    return ranks
