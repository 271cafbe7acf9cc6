"""Epanechnikov estimates of a histogram's smooth shape. Bandwidths are in bins."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.stats.intermittency.factorial import Floats

_EMPTY = 1e-9


def kernel_density(counts: NDArray[Any], bandwidth: float, power: int = 0) -> Floats:
    """The kernel estimate (equation 7) along the last axis, weighted by distance to a `power`."""
    from scipy import ndimage  # slow to import, and only tables of values need it

    offsets = np.arange(-int(bandwidth), int(bandwidth) + 1)
    kernel = 1 - (offsets / bandwidth) ** 2
    weights = kernel / kernel.sum() * offsets**power
    return np.asarray(ndimage.correlate1d(counts, weights, output=float, mode="constant"))


def corrected_density(counts: NDArray[Any], bandwidth: float) -> Floats:
    """A bias-corrected estimate. It follows steep peaks and ends, which are no spikes."""
    s0, s1, s2 = (kernel_density(np.ones(counts.shape[-1]), bandwidth, power) for power in range(3))
    level = kernel_density(counts, bandwidth) / s0
    # A local line follows the slope at an end, and the exponential keeps it above zero.
    line = (s2 * s0 * level - s1 * kernel_density(counts, bandwidth, 1)) / (s0 * s2 - s1**2)
    first = level * np.exp(line / np.maximum(level, _EMPTY) - 1)
    # What one pass flattens shows in the ratio of the counts to it.
    return first * kernel_density(counts / np.maximum(first, _EMPTY), bandwidth) / s0
