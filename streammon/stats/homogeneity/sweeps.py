"""The two tests, and the signal-to-noise ratio, of a matrix of sweeps."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from streammon.core.jsonable import NOT_IN_JSON
from streammon.stats.homogeneity import filters
from streammon.stats.homogeneity.filters import Matrix
from streammon.stats.homogeneity.noise import is_coloured
from streammon.stats.homogeneity.tails import amplitude_p, drift_p, effective_sizes
from streammon_drivers.errors import InputError

MIN_SWEEPS = 3
MIN_SAMPLES = 4
SWEEPS_TO_JUDGE_NOISE = 10
"""The fewest sweeps in which uneven noise is allowed for. With fewer it is taken to be even."""
GROSS = 1e-4
"""Below this p, the variation of the amplitude is kept out of the filter's fit."""

NAN = math.nan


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
    """The paper's T*: the numbers in a sweep that remain after prewhitening and the band limit."""
    prewhitened: bool
    A: float = NAN
    A_p: float = NAN
    B: float = NAN
    B_p: float = NAN
    alternation_p: float = field(default=NAN, metadata=NOT_IN_JSON)
    """The p of a difference between odd and even sweeps, which A and B can both miss."""
    snr: float = NAN
    """Signal power over noise power. It can be negative where there is no signal."""
    published: PublishedHomogeneity = PublishedHomogeneity()
    coloured: bool = False
    """The residuals are plainly not white and were not prewhitened, so neither p can be trusted."""
    empty_frequencies: int = 0
    """How many were left out because they hold next to no noise, as after a low-pass filter."""
    band: tuple[float, float] | None = None
    """The frequencies that were tested, in Hz, if not all."""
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
    A `taper` prewhitens with the paper's own filter instead: that share of each end (the paper has
    0.25) fades out before it and is left out after it. `band` keeps the frequencies above its
    first and up to its second value, in Hz at `rate` samples a second. A band, and either filter,
    drops zero frequency: each sweep's offset. Both filters also drop frequencies without noise.
    """
    given = _checked(sweeps)
    _check_options(taper, band, rate)
    n, samples = given.shape
    mean = given.mean(axis=0) if n else np.empty(0)
    outline = Homogeneity(n, samples, samples, prewhiten or bool(taper), band=band, mean=mean)
    if reason := _untestable(given, 0):
        return replace(outline, reason=reason)

    x = given / np.abs(given - mean).max()  # no result depends on the scale; squares stay in range
    kept, gross_p = filters.in_band(samples, band, rate), 1.0
    if not outline.prewhitened:
        outline = replace(outline, coloured=is_coloured(x))
        x = filters.fourier_terms(x, kept) if band else x
    elif _untestable(centred := x - x.mean(axis=1, keepdims=True), 1e-9):
        x = centred  # the sweeps differ only in their offsets
    else:
        x, occupied = filters.with_empty_bands_filled(x)
        outline = replace(outline, empty_frequencies=int(np.sum(kept & ~occupied)))
        if taper:
            x = filters.periodogram_whitened(x, taper)
            nearest = np.round(np.fft.rfftfreq(x.shape[1]) * samples).astype(np.intp)
            kept = filters.in_band(x.shape[1], band, rate) & occupied.take(nearest, mode="clip")
            x = filters.fourier_terms(x, kept)
        else:
            x, gross_p = _prewhitened(x, kept & occupied)
    outline = replace(outline, effective_samples=x.shape[1])
    if reason := _untestable(x, 1e-9):
        return replace(outline, reason=f"after filtering, {reason}")

    a, b, snr = _statistics(x)
    b_z = (n - 1) * math.sqrt(x.shape[1] / (n - 2)) * (b - 1)
    uneven = outline.prewhitened and n >= SWEEPS_TO_JUDGE_NOISE
    a_df, b_samples = effective_sizes(x) if uneven else (n - 1, x.shape[1])
    return replace(
        outline,
        A=a,
        A_p=gross_p if gross_p < GROSS else amplitude_p(a, a_df),
        B=b,
        B_p=drift_p(b, n, b_samples),
        alternation_p=_alternation_p(x, b_samples),
        snr=snr,
        published=PublishedHomogeneity(amplitude_p(a, n - 1), float(special.ndtr(-b_z))),
    )


def _prewhitened(x: Matrix, kept: filters.Flags) -> tuple[Matrix, float]:
    """The whitened sweeps, and a cautious p for gross variation of the response's amplitude.

    A filter that is fitted to the residuals takes such variation for noise and suppresses it, the
    more the larger it is. So a second filter is fitted without it, and used if it is beyond doubt.
    """
    n, mean = len(x), x.mean(axis=0)
    plain = y = filters.whitened(x, x - mean, kept)
    if _untestable(plain, 1e-9) or np.abs(plain.mean(axis=0)).max() < 1e-9:
        return plain, 1.0
    for _ in range(2):
        y = filters.whitened(x, x - mean - np.outer(_amplitudes(y), mean), kept)
        if _untestable(y, 1e-9):  # the sweeps differ in nothing but their amplitude
            return plain, 1.0
    along = np.outer(_amplitudes(y), y.mean(axis=0))
    ratio = (
        (y.shape[1] - 1) * np.sum(along**2) / max(np.sum((y - y.mean(axis=0) - along) ** 2), 1e-300)
    )
    # At worst the response has one frequency, whose noise is then judged from one of two phases.
    p = float(special.fdtrc(effective_sizes(y)[0], n - 1, ratio / 2))
    return (y if p < GROSS else plain), p


def _amplitudes(x: Matrix) -> Matrix:
    """Each sweep's least-squares multiple of the mean sweep, less 1."""
    mean = x.mean(axis=0)
    return np.asarray((x - mean) @ mean / (mean @ mean))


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


def _alternation_p(x: Matrix, samples: float) -> float:
    """The F test of odd against even sweeps, over so many effective samples."""
    signs = np.resize([1.0, -1.0], len(x))
    signs -= signs.mean()
    share = np.sum((signs @ x) ** 2) / (signs @ signs) / np.sum((x - x.mean(axis=0)) ** 2)
    return float(special.betainc((len(x) - 2) * samples / 2, samples / 2, max(0.0, 1 - share)))


def _untestable(x: Matrix, rounding: float) -> str | None:
    n, samples = x.shape
    if n < MIN_SWEEPS:
        return f"it needs {MIN_SWEEPS} sweeps, and there are {n}"
    if samples < MIN_SAMPLES:
        return f"it needs {MIN_SAMPLES} samples a sweep, and there are {samples}"
    if np.ptp(x, axis=0).max() <= rounding:
        return "the sweeps are all the same, so they hold no noise"
    return None


def _checked(sweeps: ArrayLike) -> Matrix:
    try:
        matrix = np.asarray(sweeps, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("Sweeps must be rows of numbers, all of one length.") from None
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise InputError("Sweeps must be a matrix of finite numbers, with a sweep in each row.")
    return matrix


def _check_options(
    taper: float | None, band: tuple[float, float] | None, rate: float | None
) -> None:
    if taper is not None and not 0 <= taper < 0.5:
        raise InputError(f"The taper is a fraction of each end, from 0 to below 0.5, not {taper}.")
    if band is None:
        return
    low, high = band
    if rate is None or not 0 < rate < math.inf:
        raise InputError("A band limit needs the sampling rate, in samples a second.")
    if not 0 <= low < min(high, rate / 2):
        raise InputError(
            f"The band {low:g} to {high:g} Hz is empty: it must rise, and start from 0 to "
            f"below {rate / 2:g} Hz, half the sampling rate."
        )
