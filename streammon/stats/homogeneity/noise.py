"""Whether unfiltered sweeps have coloured noise, which would invalidate both tests."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

COLOURED_Z = 4.0
"""Residuals whose lag-1 correlation is this many standard errors from zero are not white."""
FEWEST_SAMPLES = 32
FEWEST_NUMBERS = 500
"""The fewest residuals that are judged. Fewer could hide enough colour to matter."""
LAGS = 16
LEVEL = 0.02
MOSTLY_OFFSET = 0.9


def is_coloured(x: NDArray[np.float64]) -> bool:
    """Whether the residuals are plainly correlated, and not just by a varying response."""
    residuals = x - x.mean(axis=0)
    lagged = np.einsum("it,it->", residuals[:, 1:], residuals[:, :-1])
    correlation = lagged / np.einsum("it,it->", residuals, residuals)
    z = abs(correlation) * math.sqrt((len(x) - 1) * x.shape[1])
    return bool(z > COLOURED_Z) and not has_white_noise(x)


def has_white_noise(sweeps: NDArray[np.float64]) -> bool:
    """Whether the noise looks uncorrelated and equally strong in all, the response's size aside."""
    n, samples = sweeps.shape
    if samples < FEWEST_SAMPLES or (n - 1) * samples < FEWEST_NUMBERS or not sweeps.any():
        return False
    x = sweeps / np.abs(sweeps).max()
    noise = x - x.mean(axis=0)
    response = (x @ x.mean(axis=0)) @ x  # a mean in which strong responses count for more
    if response.mean() ** 2 > MOSTLY_OFFSET * np.mean(response**2):  # an electrode's offset
        response = response - response.mean()
    response /= np.linalg.norm(response) or 1
    noise -= np.outer(noise @ response, response)
    powers = np.einsum("it,it->i", noise, noise)
    if powers.mean() < 1e-24:
        return False
    z = np.empty(min(LAGS, samples // 4))
    for lag in range(1, len(z) + 1):
        found = np.einsum("it,it->", noise[:, lag:], noise[:, :-lag]) / powers.sum()
        expected = -(response[lag:] @ response[:-lag]) / (samples - 1)
        z[lag - 1] = (found - expected) * samples * math.sqrt((n - 1) / (samples - lag))
    unevenness = np.sum((powers / powers.mean() - 1) ** 2) * (samples - 1) / 2
    chances = special.chdtrc([1, len(z), n - 1], [z[0] ** 2, z @ z, unevenness])
    return bool((chances > [LEVEL, LEVEL / 2, LEVEL / 10]).all())
