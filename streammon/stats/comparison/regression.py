"""The slope of a series against a covariate, allowing for a steady drift in time.

Each value is an amount in an exposure: ones in bits, or pulses in minutes. Their quotient is
regressed on the covariate and on time, weighted by the exposure.
"""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from streammon.core.jsonable import NOT_IN_JSON
from streammon.stats.comparison.blocks import (
    BLOCKS,
    Bins,
    Floats,
    in_blocks,
    jackknife_error,
    wanders,
)
from streammon.stats.comparison.differences import student
from streammon.stats.moments import UNDEFINED

FEWEST_VALUES = 10
LIKE_TIME = 0.9
"""A covariate that correlates with time beyond this cannot be told from drift."""
_ONE, _COVARIATE, _TIME = range(3)
_AMOUNT, _EXPOSURE = 0, 1
_PLAIN, _SQUARED = slice(3), slice(3, 7)
"""A bin is a matrix. Its columns are the amount, and the exposure times 1, the covariate and the
time. Its rows are their sums of products with those three, and then with each other."""


@dataclass(frozen=True, eq=False)
class Course:
    """Means over consecutive stretches of the values that have a covariate, to be drawn."""

    times: Floats
    covariate: Floats
    levels: Floats
    """Less the drift in time, where that was fitted."""
    exposures: Floats


@dataclass(frozen=True, eq=False)
class Slope:
    """The change for one unit of the covariate, with its 95% interval and two-sided p."""

    slope: float = math.nan
    interval: tuple[float, float] = UNDEFINED
    p: float = math.nan
    values: int = 0
    missing: int = 0
    """The values for which the covariate has none. They are left out."""
    span: tuple[float, float] = UNDEFINED
    """The covariate's lowest and highest value."""
    like_time: bool = False
    """It cannot be told from drift, so time was not fitted and the p decides nothing."""
    one_episode: bool = False
    """One block holds most of its variation, so the blocks cannot show the error."""
    wanders: bool = False
    reason: str | None = None
    """Why there is no slope."""
    course: Course | None = field(default=None, metadata=NOT_IN_JSON, repr=False)


class Regression:
    """The updater. Its memory is bounded."""

    def __init__(self) -> None:
        self._bins = Bins(7, 4)
        self._counts = Bins()
        self._origin: tuple[float, float, float] | None = None
        """A first level, covariate and time, which are taken off to keep the sums' digits."""
        self._missing = 0
        self._lowest, self._highest = math.inf, -math.inf

    def update(self, amounts: Floats, exposures: Floats, covariate: Floats, times: Floats) -> None:
        """A value whose covariate or time is NaN is counted as missing."""
        known = np.isfinite(covariate) & np.isfinite(times)
        self._missing += int(np.count_nonzero(~known))
        if not known.any():
            return
        amounts, exposures, covariate, times = np.array([amounts, exposures, covariate, times])[
            :, known
        ]
        if self._origin is None:
            level = amounts.sum() / exposures.sum() if exposures.any() else 0.0
            self._origin = float(level), float(covariate[0]), float(times[0])
        self._lowest = min(self._lowest, float(covariate.min()))
        self._highest = max(self._highest, float(covariate.max()))
        level, first, start = self._origin
        plain = np.array([np.ones(len(times)), covariate - first, times - start])
        weighted = np.vstack([amounts - level * exposures, exposures * plain])
        bins, starts = self._bins.make_room(len(times))
        for row, factor in enumerate([*plain, *weighted]):
            bins[:, row] += np.add.reduceat(weighted * factor, starts, axis=1).T
        counts, _ = self._counts.make_room(len(times))
        counts += np.diff(starts, append=len(times))

    def result(self) -> Slope:
        counts = self._counts.filled
        values, span = int(counts.sum()), (self._lowest, self._highest)
        found = partial(Slope, values=values, missing=self._missing)
        if self._origin is None or values < FEWEST_VALUES:
            return found(reason=f"it is known for fewer than {FEWEST_VALUES} values")
        if self._lowest == self._highest:
            return found(span=span, reason="it is constant")
        blocks = in_blocks(self._bins.filled, counts)
        total = blocks.sum(axis=0)
        means = total[_ONE, _EXPOSURE:] / total[_ONE, _EXPOSURE]
        spread = total[_PLAIN, _EXPOSURE:] - np.outer(means, total[_ONE, _EXPOSURE:])
        of_covariate, of_time = spread[_COVARIATE, _COVARIATE], spread[_TIME, _TIME]
        like_time = bool(spread[_COVARIATE, _TIME] ** 2 > LIKE_TIME**2 * of_covariate * of_time)
        terms = 2 if like_time or not of_time > 0 else 3

        fit = _fit(total, terms)
        to_residual = np.append(1, -fit)
        squares = float(to_residual @ total[_SQUARED] @ to_residual)
        if not squares + abs(total[_SQUARED][_AMOUNT, _AMOUNT]) > 0:
            return found(span=span, reason="the data never vary")
        variance = max(0.0, squares) / total[_ONE, _EXPOSURE] * values / (values - terms)
        inverse = np.linalg.inv(total[:terms, _EXPOSURE : _EXPOSURE + terms])
        error, freedom = math.sqrt(variance * inverse[_COVARIATE, _COVARIATE]), values - terms

        centred = np.array([-means[_COVARIATE], 1, 0])
        variation = blocks[:, _PLAIN, _EXPOSURE:] @ centred @ centred
        one_episode = bool(variation.max() > of_covariate / 2)
        wandering = _residuals_wander(blocks, to_residual, in_blocks(counts, counts))
        if wandering and not one_episode:
            by_blocks = jackknife_error(blocks, lambda rest: _fit(rest, terms)[_COVARIATE])
            error, freedom = max(error, by_blocks), BLOCKS - 1
        slope = float(fit[_COVARIATE])
        return found(
            slope,
            *student(slope, error, freedom),
            span=span,
            like_time=like_time,
            one_episode=one_episode,
            wanders=wandering,
            course=_course(self._bins.filled, self._origin, fit[_TIME], means[_TIME]),
        )


def _fit(total: Floats, terms: int) -> Floats:
    """The three coefficients, of which that of time is 0 unless it is among the `terms`."""
    fit = np.zeros(3)
    normal = total[:terms, _EXPOSURE : _EXPOSURE + terms]
    scale = np.sqrt(np.diag(normal))
    scale[scale == 0] = 1
    scaled = np.linalg.pinv(normal / np.outer(scale, scale), hermitian=True)
    fit[:terms] = scaled @ (total[:terms, _AMOUNT] / scale) / scale
    return fit


def _residuals_wander(blocks: Floats, to_residual: Floats, counts: Floats) -> bool:
    residuals = blocks[:, _ONE] @ to_residual
    within = blocks[:, _SQUARED] @ to_residual @ to_residual - residuals**2 / counts
    freedom = counts.sum() - len(counts)
    return wanders(residuals, counts, float(within.sum()) / max(1, freedom), freedom)


def _course(
    bins: Floats, origin: tuple[float, float, float], drift: float, middle: float
) -> Course:
    sums = bins[bins[:, _ONE, _EXPOSURE] > 0, _ONE]
    levels, _, covariate, times = (sums / sums[:, [_EXPOSURE]]).T
    levels -= drift * (times - middle)
    return Course(times + origin[2], covariate + origin[1], levels + origin[0], sums[:, _EXPOSURE])
