"""Whether repeated sweeps hold the same response (Möcks, Pham and Gasser, 1984).

A is large when the response's amplitude varies, B when the response drifts slowly.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special

from streammon.jsonable import NOT_IN_JSON
from streammon_drivers.errors import InputError

MIN_SWEEPS = 3
MIN_SAMPLES = 4
PREWHITENING_TAPER = 0.125
"""The share of each end that is tapered before prewhitening, unless told."""
MAX_ORDER = 48
"""Of the autoregression that estimates the noise's spectrum."""
COLOURED_Z = 4.0
"""Residuals whose lag-1 correlation is this many standard errors from zero are not white."""

NAN = math.nan
Matrix = NDArray[np.float64]


@dataclass(frozen=True)
class PublishedHomogeneity:
    """The paper's asymptotic p-values."""

    A_p: float = NAN
    B_p: float = NAN


@dataclass(frozen=True, eq=False)
class Homogeneity:
    sweeps: int
    samples: int
    effective_samples: int
    """The paper's T*: the numbers in a sweep that remain after the taper and the band limit."""
    prewhitened: bool
    A: float = NAN
    A_p: float = NAN
    B: float = NAN
    B_p: float = NAN
    snr: float = NAN
    """Signal power over noise power. The estimate is unbiased, so it can be negative."""
    published: PublishedHomogeneity = PublishedHomogeneity()
    coloured: bool = False
    """The residuals are plainly not white and were not prewhitened, so both p are too small."""
    reason: str | None = None
    mean: Matrix = field(default_factory=lambda: np.empty(0), metadata=NOT_IN_JSON)
    """The mean of the sweeps as they were given."""


def homogeneity(
    sweeps: ArrayLike,
    *,
    prewhiten: bool = False,
    taper: float | None = None,
    band: tuple[float, float] | None = None,
    rate: float | None = None,
) -> Homogeneity:
    """Test a matrix that holds a sweep a row, in the order of recording.

    Without `prewhiten` the noise must be white, as that of trials is; measured sweeps need it.
    `taper` is the share of each end that fades out before that filter and is left out after it.
    `band` keeps the frequencies above its first and up to its second value, in Hz at `rate`
    samples a second.
    """
    given = _checked(sweeps)
    n, samples = given.shape
    margin = _margin(samples, taper, prewhiten)
    length = samples - 2 * margin
    kept = None if band is None else _band_mask(length, band, rate)
    effective = length if kept is None else int(kept.sum())
    mean = given.mean(axis=0) if n else np.empty(0)

    def untestable(reason: str) -> Homogeneity:
        return Homogeneity(n, samples, effective, prewhiten, reason=reason, mean=mean)

    if n < MIN_SWEEPS:
        return untestable(f"it needs {MIN_SWEEPS} sweeps, and there are {n}")
    if effective < MIN_SAMPLES:
        return untestable(f"it needs {MIN_SAMPLES} samples a sweep, and {effective} remain")
    if (given == given[0]).all():
        return untestable("the sweeps are all the same, so they hold no noise")

    scale = np.abs(given - mean).max()  # no result depends on it, and squares stay in range
    x = given / scale
    coloured = not prewhiten and _is_coloured(x)
    x = _prewhitened(x, margin) if prewhiten else x
    x = x[:, margin : samples - margin]
    x = x if kept is None else _fourier_coefficients(x)[:, kept]
    if np.abs(x - x.mean(axis=0)).max() < 1e-9:
        return untestable("the sweeps hold no noise in the part that is tested")

    a, b, snr = _statistics(x)
    published = PublishedHomogeneity(
        A_p=float(special.chdtrc(n - 1, (n - 1) * a)),
        B_p=float(special.ndtr(-(n - 1) * math.sqrt(effective / (n - 2)) * (b - 1))),
    )
    a_p, b_p = _amplitude_p(a, n, effective), _drift_p(b, n, effective)
    return Homogeneity(
        n, samples, effective, prewhiten, a, a_p, b, b_p, snr, published, coloured, mean=mean
    )


def _statistics(x: Matrix) -> tuple[float, float, float]:
    """A, B and the signal-to-noise ratio: equations 4 to 8."""
    n, samples = x.shape
    mean = x.mean(axis=0)
    residuals = x - mean
    powers = np.einsum("it,it->i", residuals, residuals) / samples
    noise = powers.sum() / (n - 1)
    signal = mean @ mean / samples - noise / n
    # Lemma 1's form of the cross-products, less their common term, keeps its digits.
    products = ((n - 2) * (residuals @ mean) / samples - powers) / (n - 1)
    expected = noise * (n - 2) * ((n - 2) * signal + noise) / (samples * (n - 1) ** 2)
    successive = np.mean(np.diff(residuals, axis=0) ** 2) / 2
    return float(products.var(ddof=1) / expected), float(noise / successive), float(signal / noise)


def _amplitude_p(a: float, n: int, samples: int) -> float:
    """A/T is the share of the residuals' power that lies along the mean: a beta variable."""
    return float(special.betaincc((n - 1) / 2, (n - 1) * (samples - 1) / 2, min(1, a / samples)))


def _drift_p(b: float, n: int, samples: int) -> float:
    """P(B ≥ b) is the chance that a weighted sum of χ² is positive: Barndorff-Nielsen's r*."""
    weights = 1 - b * (1 - np.cos(np.pi * np.arange(1, n) / n))
    if weights.max() < 1e-12 or weights.min() > -1e-12:  # b is at an end of its range
        return float(b < 1)

    def tilted(s: float) -> Matrix:
        return weights / (1 - 2 * s * weights)

    ends = (0.5 - 1e-12) / weights.min(), (0.5 - 1e-12) / weights.max()
    s = optimize.brentq(lambda s: tilted(s).sum(), *ends, xtol=1e-15)
    r = math.copysign(math.sqrt(max(0, samples * np.log1p(-2 * s * weights).sum())), s)
    u = s * math.sqrt(2 * samples * (tilted(s) ** 2).sum())
    if abs(r) < 1e-3:
        skewness = 8 * samples * (weights**3).sum() / (2 * samples * (weights**2).sum()) ** 1.5
        return float(special.ndtr(-r - skewness / 6))
    return float(special.ndtr(-r - math.log(u / r) / r))


def _checked(sweeps: ArrayLike) -> Matrix:
    try:
        matrix = np.asarray(sweeps, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("Sweeps must be rows of numbers, all of one length.") from None
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise InputError("Sweeps must be a matrix of finite numbers, with a sweep in each row.")
    return matrix


def _margin(samples: int, taper: float | None, prewhiten: bool) -> int:
    if taper is None:
        taper = PREWHITENING_TAPER if prewhiten else 0
    if not 0 <= taper < 0.5:
        raise InputError(f"The taper is a share of each end, from 0 to below 0.5, not {taper}.")
    return int(taper * samples)


def _band_mask(samples: int, band: tuple[float, float], rate: float | None) -> NDArray[np.bool_]:
    """Which of `_fourier_coefficients` lie in the band."""
    low, high = band
    if rate is None or not 0 < rate < math.inf:
        raise InputError("A band limit needs the sampling rate, in samples a second.")
    if not 0 <= low < min(high, rate / 2):
        raise InputError(
            f"The band {low:g} to {high:g} Hz is empty: it must rise, and start from 0 to "
            f"below {rate / 2:g} Hz, half the sampling rate."
        )
    cycles = np.concatenate([np.arange(samples // 2 + 1), np.arange(1, (samples + 1) // 2)])
    return (cycles * rate > low * samples) & (cycles * rate <= high * samples)


def _fourier_coefficients(x: Matrix) -> Matrix:
    """Cosine, then sine terms: an orthonormal change of basis, so white noise stays white."""
    spectrum = np.fft.rfft(x, norm="ortho")
    paired = slice(1, (x.shape[1] + 1) // 2)
    spectrum[:, paired] *= math.sqrt(2)
    return np.hstack([spectrum.real, spectrum[:, paired].imag])


def _is_coloured(x: Matrix) -> bool:
    residuals = x - x.mean(axis=0)
    lagged = np.einsum("it,it->", residuals[:, 1:], residuals[:, :-1])
    correlation = lagged / np.einsum("it,it->", residuals, residuals)
    return bool(abs(correlation) * math.sqrt((len(x) - 1) * x.shape[1]) > COLOURED_Z)


def _prewhitened(x: Matrix, margin: int) -> Matrix:
    """Taper, then filter with zero phase and a gain of one over the root of the noise spectrum."""
    samples = x.shape[1]
    gain = np.abs(np.fft.rfft(_autoregression(x - x.mean(axis=0)), samples))
    window = np.ones(samples)
    window[:margin] = np.sin(np.pi / 2 * (np.arange(margin) + 0.5) / max(margin, 1)) ** 2
    return np.fft.irfft(np.fft.rfft(x * window * window[::-1]) * gain, samples)


def _autoregression(residuals: Matrix) -> Matrix:
    """The prediction-error filter of all sweeps together, by Burg's method and Akaike's order."""
    n, samples = residuals.shape
    forward = backward = residuals
    taps = best = np.ones(1)
    score = best_score = 0.0
    for order in range(1, min(MAX_ORDER, samples // 4) + 1):
        forward, backward = forward[:, 1:], backward[:, :-1]
        power = np.einsum("it,it->", forward, forward) + np.einsum("it,it->", backward, backward)
        if power < 1e-18:
            break
        reflection = -2 * np.einsum("it,it->", forward, backward) / power
        forward, backward = forward + reflection * backward, backward + reflection * forward
        taps = np.append(taps, 0)
        taps = taps + reflection * taps[::-1]
        score += (n - 1) * (samples - order) * math.log(max(1 - reflection**2, 1e-300)) + 2
        if score < best_score:
            best, best_score = taps, score
    return best
