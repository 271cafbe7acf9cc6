"""A sample against its background: the net rate, ISO 11929's limits, and how long to count.

Rates are pulses a minute, and times are minutes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from streammon.stats.comparison.blocks import (
    COUNT,
    FEWEST_VALUES,
    S1,
    Floats,
    PowerSums,
    in_blocks,
    jackknife_error,
    wanders,
)
from streammon.stats.comparison.differences import (
    Difference,
    Measured,
    difference,
    from_limits,
    logarithm,
    proportion_limits,
)
from streammon.stats.moments import UNDEFINED, binomial_p

NORMAL_PULSES = 100
"""From so many pulses on, a count is taken as normal: in an interval, and in ISO 11929's limits."""
ISO_K = 1.645
"""For errors of both kinds of 5%."""
POWER = 0.95
LONGEST_COUNT = 1000
"""Counting a sample for more than so many times its background's time gains nothing."""
MOST_PULSES = 1e10
"""No time to count is given that takes more."""
VALUES, FREEDOM, PULSES, MINUTES, WEIGHT, SCATTER = range(6)
"""The columns of a `Counting`. A weight is the minutes that a block's values should take, and the
scatter is the variance of its pulses as the values within it show it."""


@dataclass(frozen=True, eq=False)
class Counting:
    """A counter's pulses and live time, in consecutive blocks."""

    blocks: Floats
    is_poisson: bool = True
    """False for a source that gives only a mean rate, whose error the blocks alone can tell."""

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, sums: PowerSums, period: float | None, dead_time: float, is_poisson: bool) -> Self:
        """From counts per `period`, or without one from intervals in nanoseconds. In seconds."""
        values = sums.blocks[:, COUNT]
        totals = sums.blocks[:, S1] + sums.origin * values
        if period:
            pulses, seconds, scatter = totals, values * period, sums.scatter
        else:
            pulses, seconds, scatter = values, totals / 1e9, sums.scatter
            scatter = scatter * (values.sum() / totals.sum()) ** 2
        minutes = (seconds - pulses * dead_time) / 60
        # The dead time that is taken off varies with the pulses, and so adds to their effect.
        scatter = scatter * (seconds.sum() / 60 / minutes.sum()) ** 2
        weights = values * minutes.sum() / values.sum()
        columns = values, values - 1, pulses, minutes, weights, scatter
        return cls(np.column_stack(columns), is_poisson)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        rows = np.concatenate([part.blocks for part in parts])
        return cls(in_blocks(rows, rows[:, WEIGHT]), all(part.is_poisson for part in parts))

    @property
    def count(self) -> int:
        return int(self.blocks[:, VALUES].sum())

    @property
    def pulses(self) -> int:
        return round(float(self.blocks[:, PULSES].sum()))

    @property
    def minutes(self) -> float:
        return float(self.blocks[:, MINUTES].sum())

    @property
    def cpm(self) -> float:
        return self.pulses / self.minutes

    @property
    def wanders(self) -> bool:
        values, freedom, _, _, weight, scatter = self.blocks.sum(axis=0)
        if not freedom:
            return False
        residuals = self.blocks[:, PULSES] - self.cpm * self.blocks[:, MINUTES]
        variance = scatter / weight * values / freedom
        return wanders(residuals, self.blocks[:, WEIGHT], variance, freedom)

    def rate(self) -> Measured:
        error = math.sqrt(self.pulses) / self.minutes
        if not self.is_poisson and self.count < FEWEST_VALUES:
            return Measured(self.cpm)
        if self.wanders or not self.is_poisson:
            error = max(error, jackknife_error(self.blocks, lambda t: t[PULSES] / t[MINUTES]))
        return Measured(self.cpm, error)


def rate_differences(a: Counting, b: Counting) -> dict[str, Difference]:
    """`cpm` is the net rate A − B, and `ratio` is A/B. They share their p."""
    by_blocks = any(side.wanders or not side.is_poisson for side in (a, b))
    net = difference(a.rate(), b.rate(), by_blocks)
    ratio = a.cpm / b.cpm if b.pulses else math.nan
    if by_blocks:
        limits = UNDEFINED
        if a.pulses and b.pulses:
            low, high = difference(logarithm(a.rate()), logarithm(b.rate()), True).interval
            limits = math.exp(low), math.exp(high)
        return {"cpm": net, "ratio": replace(net, value=ratio, interval=limits)}
    both = a.pulses + b.pulses
    net = replace(net, p=binomial_p(a.pulses, both, a.minutes / (a.minutes + b.minutes)))
    if min(a.pulses, b.pulses) < NORMAL_PULSES:
        net = replace(net, interval=from_limits(a.cpm, _rate_limits(a), b.cpm, _rate_limits(b)))
    low, high = (
        share / (1 - share) * b.minutes / a.minutes if share < 1 else math.inf
        for share in proportion_limits(a.pulses, both)
    )
    return {"cpm": net, "ratio": replace(net, value=ratio, interval=(low, high))}


def iso_limits(sample: Counting, background: Counting) -> tuple[float, float] | None:
    """The decision threshold and the detection limit, where their normal approximation holds."""
    if background.pulses < NORMAL_PULSES or not (sample.is_poisson and background.is_poisson):
        return None
    threshold = ISO_K * math.sqrt(background.cpm * (1 / sample.minutes + 1 / background.minutes))
    return threshold, 2 * threshold + ISO_K**2 / sample.minutes


def minutes_to_count(
    excess: float, background: float, level: float, background_minutes: float | None = None
) -> float | None:
    """How long a sample must be counted for the exact test to find its excess with `POWER`.

    Without `background_minutes`, the background is counted for as long. None if no time will do.
    """

    def suffices(minutes: float) -> bool:
        power = exact_power(excess, background, minutes, background_minutes or minutes, level)
        return power >= POWER

    low, high = 1 / excess, MOST_PULSES / (background + excess)
    if background_minutes:
        high = min(high, LONGEST_COUNT * background_minutes)
    if low >= high or not suffices(high):
        return None
    while high > 1.002 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def exact_power(
    excess: float, background: float, minutes: float, background_minutes: float, level: float
) -> float:
    """The chance that the two-sided exact test at this level finds the excess."""
    of_sample = (background + excess) * minutes
    expected = of_sample + background * background_minutes
    # The test is conditional on the pulses in all, so average over their distribution.
    totals = np.unique(np.maximum(0, np.round(expected + np.linspace(-6, 6, 97) * expected**0.5)))
    weights = np.diff(special.pdtr(totals, expected), prepend=0)
    share = minutes / (minutes + background_minutes)
    critical = np.ceil(special.bdtrik(1 - level / 2, totals, share)) + 1
    reached = special.betainc(critical, totals - critical + 1, of_sample / expected)
    return float(weights @ np.where(critical <= totals, reached, 0))


def _rate_limits(side: Counting) -> tuple[float, float]:
    """The exact 95% interval of a Poisson rate."""
    low = special.gammaincinv(side.pulses, 0.025) if side.pulses else 0.0
    high = special.gammaincinv(side.pulses + 1, 0.975)
    return float(low) / side.minutes, float(high) / side.minutes
