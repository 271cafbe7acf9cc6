"""The calibrated test: where the data's curve stands among the curves of simulated nulls."""

import math
from dataclasses import replace
from functools import cache, partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from streammon.stats.intermittency.factorial import FEWEST_BINS, Floats, scales, second_moments
from streammon.stats.intermittency.published import FEWEST_SCALES, NULLS, published_test
from streammon.stats.intermittency.result import Curve, Intermittency

MIN_BINS = FEWEST_BINS * (FEWEST_SCALES + 1)
PILOT_DRAWS = 80
"""The draws that standardise the statistics and give the null's curve. They do not count in p."""
ENOUGH_HITS = 40
MAX_DRAWS = 2999
DECISIVE_BOUND = 1e-9
"""The analytic bound below which one batch of draws without a hit ends the simulation."""
_DRAWS_AT_ONCE = 64


class NullModel(Protocol):
    def draw(self, size: int, rng: np.random.Generator) -> NDArray[Any]:
        """Draw histograms under the null, one a row."""

    def draw_published(self, size: int, rng: np.random.Generator) -> NDArray[Any]:
        """The histograms that the paper's test fits its second line to."""

    def statistics(self, histograms: NDArray[Any]) -> Floats:
        """For each histogram, a row of numbers that spikes and holes raise."""

    def bound(self, counts: NDArray[Any]) -> float:
        """A conservative p that needs no simulation."""


def with_tests(
    outline: Intermittency,
    counts: NDArray[Any],
    null: NullModel,
    rng: np.random.Generator,
    level: float = 0,
) -> Intermittency:
    """Add the published and the calibrated test to `outline`, a result that has only its bins."""
    beta, published = published_test(counts, null.draw_published(NULLS, rng), rng)
    pilot = null.draw(PILOT_DRAWS, rng)
    draws = min(MAX_DRAWS, math.ceil(ENOUGH_HITS / level)) if level else MAX_DRAWS
    p = _simulated_p(counts, null, null.statistics(pilot), draws, rng)
    return replace(outline, beta=beta, p=p, published=published, curve=_curve(counts, pilot))


def slope(moments: Floats, bins: int) -> Floats:
    """The slope of each row of moments against ln M, up to a factor.

    F₂ itself stands in for its logarithm: near 1 they move alike, and F₂ can be 0.
    """
    ln_bins = np.log(bins // scales(bins))
    return np.asarray(moments @ (ln_bins - ln_bins.mean()))


def _simulated_p(
    counts: NDArray[Any], null: NullModel, pilot: Floats, draws: int, rng: np.random.Generator
) -> float:
    """Besag and Clifford's sequential p, which is exact and stops early unless p is small."""
    centre, spread = pilot.mean(axis=0), pilot.std(axis=0)
    spread[spread == 0] = 1

    def scores(histograms: NDArray[Any]) -> Floats:
        return np.asarray(((null.statistics(histograms) - centre) / spread).max(axis=1))

    observed = scores(counts[np.newaxis])[0] - 1e-9  # a tie is a hit
    bound = cache(partial(null.bound, counts))  # slow, and needed only without a hit
    hits: list[int] = []
    for done in range(0, draws, _DRAWS_AT_ONCE):
        drawn = scores(null.draw(min(_DRAWS_AT_ONCE, draws - done), rng))
        hits += (done + 1 + np.flatnonzero(drawn >= observed)).tolist()
        if len(hits) >= ENOUGH_HITS:
            return ENOUGH_HITS / hits[ENOUGH_HITS - 1]
        if not hits and bound() < DECISIVE_BOUND:
            break
    p = (1 + len(hits)) / (1 + draws)
    return p if hits else min(p, bound())


def _curve(counts: NDArray[Any], nulls: NDArray[Any]) -> Curve:
    def logarithms(values: NDArray[Any]) -> tuple[float, ...]:
        return tuple(np.log(np.where(values > 0, values, np.nan))[::-1].tolist())

    moments = second_moments(nulls)
    low, high = np.quantile(moments, [0.025, 0.975], axis=0, method="weibull")
    return Curve(
        ln_bins=logarithms(len(counts) // scales(len(counts))),
        data=logarithms(second_moments(counts[np.newaxis])[0]),
        null=logarithms(moments.mean(axis=0)),
        null_low=logarithms(low),
        null_high=logarithms(high),
    )
