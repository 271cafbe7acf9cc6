"""The null distributions of A and B."""

import math

import numpy as np
from scipy import special

from streammon.stats.homogeneity.filters import Matrix


def amplitude_p(a: float, df: float) -> float:
    return float(special.chdtrc(df, df * a))


def effective_sizes(x: Matrix) -> tuple[float, float]:
    """The effective n − 1 of A's distribution, and the effective T of B's, in uneven noise.

    Artefacts make some sweeps far noisier than others, and no filter whitens mains hum fully. The
    first is Satterthwaite's; the second gives B the variance that it has over all orders of the
    sweeps.
    """
    n, samples = x.shape
    residuals = x - x.mean(axis=0)
    powers = np.einsum("it,it->i", residuals, residuals)
    powers, residuals = powers / powers.mean(), residuals / math.sqrt(powers.mean())
    unevenness = max(1.0, float(np.mean(powers**2)) / (1 + 2 / samples))

    gram = residuals @ residuals.T if n < samples else residuals.T @ residuals
    spread = float(powers.var())
    # Squared distances between sweeps split into a term for each sweep and one for each pair.
    pairs = ((gram**2).sum() - n**2 / (n - 1) - n**2 * spread / (n - 2)) * 4 / n
    ends = 2 * spread * n**2 / ((n - 1) * (n - 2))
    variance = max(float(pairs + ends), 1e-12) / (2 * n) ** 2
    return (n - 1) / unevenness, ((n - 2) / ((n - 1) * variance) - 2) / (n - 1)


def drift_p(b: float, n: int, samples: float) -> float:
    """P(B ≥ b), a tail of a weighted sum of χ², by Barndorff-Nielsen's saddlepoint r*."""
    from scipy import optimize  # slow to import, and most analyses have no sweeps

    weights = 1 - b * (1 - np.cos(np.pi * np.arange(1, n) / n))
    if weights.max() < 1e-12 or weights.min() > -1e-12:  # b is at an end of its range
        return float(b < 1)

    def tilted(s: float) -> Matrix:
        return np.asarray(weights / (1 - 2 * s * weights))

    ends = (0.5 - 1e-12) / weights.min(), (0.5 - 1e-12) / weights.max()
    s = optimize.brentq(lambda s: tilted(s).sum(), *ends, xtol=1e-15)
    r = math.copysign(math.sqrt(max(0, samples * np.log1p(-2 * s * weights).sum())), s)
    u = s * math.sqrt(2 * samples * (tilted(s) ** 2).sum())
    if abs(r) < 1e-3:
        skewness = 8 * samples * (weights**3).sum() / (2 * samples * (weights**2).sum()) ** 1.5
        return float(special.ndtr(-r - skewness / 6))
    return float(special.ndtr(-r - math.log(u / r) / r))
