"""Spikes and holes in the distribution of measured values."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from streammon.stats.intermittency.bounds import multinomial_bound
from streammon.stats.intermittency.calibrated import MIN_BINS, slope, with_tests
from streammon.stats.intermittency.density import corrected_density, kernel_density
from streammon.stats.intermittency.factorial import Floats, second_moments
from streammon.stats.intermittency.result import Intermittency
from streammon.stats.intermittency.scan import spike_or_hole_p
from streammon_drivers.errors import InputError

MIN_VALUES = 100
MAX_BINS = 4096
RELATIVE_WIDTH = 0.01
"""The default width of the finest bins, in standard deviations: the paper's ε."""
CONFIRM_BELOW = 0.1
"""The p below which the scan must agree, unless the values suit a kernel density."""
FEWEST_CENTRAL_BINS = 20
"""Where long tails leave fewer bins between the quartiles, the scan alone gives p."""
_NORMAL_QUANTILES = np.array([-2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2])
_OVERSMOOTHING = 1.25
"""The factor that widens the nulls' kernel, or they would inherit the data's noise."""


def value_intermittency(
    values: ArrayLike, rng: np.random.Generator, width: float | None = None, *, level: float = 0
) -> Intermittency:
    """Test whether a histogram is rougher than a sample of its own smoothed density.

    `width` is that of the finest bins: a hundredth of the standard deviation unless told. It is
    widened to at most 4,096 bins, and to a whole number of steps if the values are rounded.
    With a `level`, the simulation stops as soon as p is certain to be at most that.
    """
    data = np.asarray(values)
    if data.ndim != 1 or data.dtype.kind not in "biuf" or not np.isfinite(data).all():
        raise InputError("Values must be a one-dimensional array of finite numbers.")
    if width is not None and not 0 < width < math.inf:
        raise InputError(f"The width of a bin must be above 0, not {width}.")
    if not 0 <= level <= 1:
        raise InputError(f"The level must lie from 0 to 1, not {level}.")
    outline = Intermittency(len(data), 0, math.nan)
    if len(data) < MIN_VALUES:
        return replace(outline, reason=f"it needs {MIN_VALUES} values, and there are {len(data)}")
    data = np.sort(data).astype(np.float64, copy=False)
    span = float(data[-1]) - float(data[0])
    if not 0 < span < math.inf:
        return replace(outline, reason="the values are all the same, or their range overflows")

    places = (data - data[0]) / span
    share = width / span if width else RELATIVE_WIDTH * float(places.std())
    counts, share = _histogram(places, min(1.0, max(share, 1 / (MAX_BINS - 1))))
    outline = Intermittency(len(data), len(counts), share * span)
    if len(counts) < MIN_BINS:
        reason = f"the values are too coarse: it needs {MIN_BINS} bins, and they span {len(counts)}"
        return replace(outline, reason=reason)
    null = _SmoothNull(counts, places / share)
    if _suits_kernel(data):
        return with_tests(outline, counts, null, rng, level)
    scan_p = spike_or_hole_p(data)
    if np.ptp(np.quantile(places, [0.25, 0.75])) < FEWEST_CENTRAL_BINS * share:
        return replace(with_tests(outline, counts, null, rng, level=1), p=scan_p)
    result = with_tests(outline, counts, null, rng, max(level, min(scan_p, CONFIRM_BELOW)))
    return result if result.p > CONFIRM_BELOW else replace(result, p=max(result.p, scan_p))


def hole_and_spike(
    size: int,
    rng: np.random.Generator,
    at: float = 0.2,
    hole: float = 0.64,
    spike: float = 0.08,
    share: float = 1.0,
) -> Floats:
    """The paper's intermittent sample: standard normal values, with a hole and a spike.

    Values from `at` to `at + hole` move to uniform places from `at - spike` to `at`, each with
    probability `share`.
    """
    if size < 0 or not (hole >= 0 and spike >= 0 and 0 <= share <= 1):
        raise InputError("The size and both widths must be 0 or more, and the share from 0 to 1.")
    values = rng.standard_normal(size)
    moved = (values >= at) & (values < at + hole) & (rng.random(size) < share)
    values[moved] = rng.uniform(at - spike, at, int(moved.sum()))
    return values


def _suits_kernel(ordered: Floats) -> bool:
    """Whether sorted values are roughly normal, as the bandwidth assumes, and hardly rounded."""
    size = len(ordered)
    quantiles = np.quantile(ordered, special.ndtr(_NORMAL_QUANTILES))
    sd = (quantiles[-3] - quantiles[2]) / 2
    misfit = np.abs(quantiles - quantiles.mean() - sd * _NORMAL_QUANTILES).max()
    copies = 3 + int(math.sqrt(size) / 20)
    rounded = (ordered[copies:] - ordered[:-copies]).min() <= 1e-6 * sd / size
    return bool(misfit < 0.25 * sd and ordered[-1] - ordered[0] < 12 * sd and not rounded)


def _histogram(places: Floats, width: float) -> tuple[NDArray[np.intp], float]:
    """Counts of sorted values that run from 0 to 1, and the width that the bins came to have."""
    gaps = np.diff(places)
    distinct = gaps[gaps > 1e-9]
    step = float(distinct[distinct < 1.5 * distinct.min()].mean())
    near = distinct[distinct < 20 * step] / step
    if step < width / 1000 or np.abs(near - np.round(near)).max() > 0.2:
        return np.bincount((places / width).astype(np.intp)), width
    # Rounded values. Bins that held unequal numbers of steps would be spikes and holes.
    steps = np.concatenate([[0], np.cumsum(np.round(gaps / step))]).astype(np.intp)
    per_bin = max(round(width / step), int(steps[-1]) // MAX_BINS + 1)
    return np.bincount(steps // per_bin), per_bin / int(steps[-1])


class _SmoothNull:
    """Samples of the histogram's own Epanechnikov density."""

    def __init__(self, counts: NDArray[np.intp], places: Floats) -> None:
        """Choose the bandwidths from `places`, which are the values in units of a bin."""
        self._counts, self._size = counts, len(places)
        silverman, sd = 1.06 * self._size**-0.2, float(places.std())
        self._published_bandwidth = silverman * sd
        # Long tails inflate the standard deviation, and the kernel would then flatten the peak.
        low, high = np.quantile(places, [0.25, 0.75])
        self._bandwidth = max(3.0, silverman * min(sd, (high - low) / 1.349))

    def draw(self, size: int, rng: np.random.Generator) -> NDArray[Any]:
        density = corrected_density(self._counts, _OVERSMOOTHING * self._bandwidth)
        return rng.multinomial(self._size, density / density.sum(), size)

    def draw_published(self, size: int, rng: np.random.Generator) -> NDArray[Any]:
        density = kernel_density(self._counts, self._published_bandwidth)
        return rng.multinomial(self._size, density / density.sum(), size)

    def statistics(self, histograms: NDArray[Any]) -> Floats:
        """−β₃, with each histogram set against its own density, as the data are."""
        smooth = second_moments(corrected_density(histograms, self._bandwidth), factorial=False)
        smooth[smooth == 0] = 1  # every value lies in the bins that joining leaves over
        return slope(second_moments(histograms) / smooth, histograms.shape[1])[:, np.newaxis]

    def bound(self, counts: NDArray[Any]) -> float:
        return multinomial_bound(counts, corrected_density(counts, self._bandwidth))
