"""Tests of events that were named in advance, within a continuous recording.

`squared_mean` is the statistic of FieldREG, and `network` that of the Global Consciousness Project.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from streammon.stats.normal import two_sided_p

EventKind = Literal["mean", "squared_mean", "network"]
Floats = NDArray[np.float64]
Places = NDArray[np.int64]

MAX_OFFSETS = 100_000
IN_PLACE = np.zeros(1, np.int64)
"""The one offset that leaves the events where they are."""
_ROUNDING = 1e-7
"""Two statistics that differ by less than this are a tie."""
_UNDERFLOW = 1e-290


@dataclass(frozen=True)
class Span:
    """An event's rows, from `first` to just before `end`."""

    first: int
    end: int
    sign: int = 1
    """For `mean`: −1 if it is aimed down, and 0 if the test leaves it out."""


class EventTest:
    """One kind of test on a recording, which is joined into a ring so that events can be moved."""

    def __init__(self, kind: EventKind, sums: Floats, counts: Floats, ranked: bool) -> None:
        """Each row has `counts` trials, whose deviations in standard deviations add up to `sums`.

        For `network` a row is a second. `ranked`: the trials are normal scores, which add up to 0.
        """
        self.kind, self.rows, self._ranked = kind, len(sums), ranked
        self._of_mean = EventTest("mean", sums, counts, ranked) if kind == "network" else None
        if kind == "network":
            sums, counts = sums**2 / counts, np.ones(self.rows)
        self._sums = np.concatenate([[0], sums.cumsum()])
        self._counts = np.concatenate([[0], counts.cumsum()])

    def totals(self, first: ArrayLike, end: ArrayLike) -> tuple[Floats, Floats]:
        """The summed deviation and the trials of these rows; for `network`, χ² and the seconds."""
        sums = self._up_to(self._sums, end) - self._up_to(self._sums, first)
        return sums, self._up_to(self._counts, end) - self._up_to(self._counts, first)

    def variance(self, trials: Floats, net_trials: Floats) -> Floats:
        """Of a signed sum of so many trials. `net_trials`: those added less those subtracted."""
        if self._ranked:
            return np.asarray(trials - net_trials**2 / self._counts[-1])
        return trials

    def z(self, sums: Floats, counts: Floats) -> Floats:
        """The z of each stretch that has these `totals`."""
        if self.kind == "network":
            return chi2_z(sums, counts)
        return sums / np.sqrt(self.variance(counts, counts))

    def signed_sum(self, events: Sequence[Span], offsets: Places) -> tuple[Floats, Floats]:
        """The events' summed deviation in the direction of their aims, and its variance."""
        total, trials, net_trials = np.zeros((3, len(offsets)))
        for event in events:
            sums, counts = self.totals(event.first + offsets, event.end + offsets)
            total += event.sign * sums
            trials += abs(event.sign) * counts
            net_trials += event.sign * counts
        return total, self.variance(trials, net_trials)

    def statistic(self, events: Sequence[Span], offsets: Places) -> Floats:
        """Of the events when moved by each offset: a z, or for `squared_mean` a χ²."""
        if self.kind == "mean":
            total, variance = self.signed_sum(events, offsets)
            return total / np.sqrt(variance)
        total = np.zeros(len(offsets))
        for event in events:
            z = self.z(*self.totals(event.first + offsets, event.end + offsets))
            total += z**2 if self.kind == "squared_mean" else z / math.sqrt(len(events))
        return total

    def p(self, events: Sequence[Span], tails: int) -> float:
        """The theoretical p of the events in their place."""
        statistic = float(self.statistic(events, IN_PLACE)[0])
        if self.kind == "squared_mean":
            return float(special.chdtrc(len(events), statistic))
        return two_sided_p(statistic) if tails == 2 else float(special.ndtr(-statistic))

    def control_p(self, events: Sequence[Span], tails: int) -> float:
        """The share of offsets at which the events' statistic is as extreme as in their place."""
        count = min(self.rows, MAX_OFFSETS)
        found = self.statistic(events, np.arange(count) * self.rows // count)
        if tails == 2:
            found = np.abs(found)
        return float(np.mean(found >= found[0] - _ROUNDING))

    def outside_p(self, events: Sequence[Span]) -> float:
        """The p of the null on the rows outside the events, or NaN if they are too few.

        It is Bonferroni's over the tests of their mean, and for `network` those of Z² too.
        """
        p = self._tests_outside(events)
        if self._of_mean:
            p += self._of_mean._tests_outside(events)
        return min(1.0, len(p) * min(p)) if p else math.nan

    def _tests_outside(self, events: Sequence[Span]) -> list[float]:
        """The p of the level, and of how stretches as long as the median event scatter about it."""
        outside = np.ones(self.rows, bool)
        for event in events:
            outside[event.first : event.end] = False
        sums, counts = np.diff(self._sums)[outside], np.diff(self._counts)[outside]
        if not len(sums):
            return []
        p = []
        if not self._ranked:  # normal scores have no level of their own
            p.append(two_sided_p(float(self.z(sums.sum(), counts.sum()))))
        length = int(np.median([event.end - event.first for event in events]))
        if (stretches := len(sums) // length) > 1:
            starts = np.arange(stretches) * len(sums) // stretches
            scatter = self._scatter(np.add.reduceat(sums, starts), np.add.reduceat(counts, starts))
            p.append(float(special.chdtrc(stretches - 1, scatter)))
        return p

    def _scatter(self, sums: Floats, counts: Floats) -> float:
        """The χ² of stretches around their common level."""
        if self.kind == "network":
            z = chi2_z(sums, counts)
            return float(((z - z.mean()) ** 2).sum())
        return float(((sums - counts * sums.sum() / counts.sum()) ** 2 / counts).sum())

    def _up_to(self, running: Floats, rows: ArrayLike) -> Floats:
        turns, row = np.divmod(rows, self.rows)
        return np.asarray(turns * running[-1] + running[row])


def chi2_z(chi2: ArrayLike, df: ArrayLike) -> Floats:
    """The z that has the upper tail of this χ². It stays finite where that tail underflows.

    >>> round(float(chi2_z(1537.57, 1440)), 3)
    1.791
    """
    a, x = np.divide(df, 2), np.maximum(np.divide(chi2, 2), _UNDERFLOW)
    is_high = x > a
    tail = np.where(is_high, special.gammaincc(a, x), special.gammainc(a, x))
    # Far out, each tail is its series' first term, with the others taken as geometric.
    remainder = np.where(is_high, x - a + 1, a * (a + 1 - x) / (a + 1))
    far_out = a * np.log(x) - x - special.gammaln(a) - np.log(remainder)
    log_tail = np.where(tail > _UNDERFLOW, np.log(np.maximum(tail, _UNDERFLOW)), far_out)
    return np.asarray(np.where(is_high, -1, 1) * special.ndtri_exp(log_tail))
