"""Making coloured noise white, and limiting it to a band: section 6 of the paper."""

import math

import numpy as np
from numpy.typing import NDArray

MAX_ORDER = 48
"""The highest order of the autoregression that describes the noise."""
EMPTY = 1e-3
"""A frequency is empty below this share of the noise's power at its strong frequencies."""
POOLED_SWEEPS = 20
"""With this many sweeps or fewer, neighbouring frequencies share an estimate of their power."""
_MOST_REFLECTION = 1 - 1e-9
"""At ±1 the noise would be wholly predictable, and the filter could not be stepped down."""

Matrix = NDArray[np.float64]
Flags = NDArray[np.bool_]


def in_band(samples: int, band: tuple[float, float] | None, rate: float | None) -> Flags:
    """Which of a sweep's frequencies, from zero up, lie in the band. Zero never does."""
    cycles = np.arange(samples // 2 + 1)
    if not (band and rate):
        return cycles > 0
    return (cycles * rate > band[0] * samples) & (cycles * rate <= band[1] * samples)


def band_limited(x: Matrix, band: tuple[float, float], rate: float) -> Matrix:
    """Each row with only the frequencies in the band."""
    samples = x.shape[1]
    return np.fft.irfft(np.fft.rfft(x) * in_band(samples, band, rate), samples)


def fourier_terms(x: Matrix, kept: Flags, gain: Matrix | float = 1.0) -> Matrix:
    """The kept cosine and sine terms: an orthonormal basis, so white noise stays white."""
    spectra = np.fft.rfft(x, norm="ortho") * gain
    cycles = np.arange(spectra.shape[1])
    paired = kept & (cycles > 0) & (2 * cycles < x.shape[1])
    spectra[:, paired] *= math.sqrt(2)
    return np.hstack([spectra[:, kept].real, spectra[:, paired].imag])


def with_empty_bands_filled(x: Matrix) -> tuple[Matrix, Flags]:
    """Sweeps with a floor of white noise if any frequency is empty, and which ones are not.

    Whitening an empty band, as a low-pass filter leaves, would amplify whatever leaks into it.
    The floor prevents that. It is the same on every call, and the band is left out afterwards.
    """
    residuals = x - x.mean(axis=0)
    residuals -= residuals.mean(axis=1, keepdims=True)
    window = np.hanning(x.shape[1] + 2)[1:-1]
    power = np.mean(np.abs(np.fft.rfft(residuals * window)) ** 2, axis=0) / (window @ window)
    strong = np.sort(power)[-max(6, len(power) // 16) :][0]  # below the peaks of hum and drift
    occupied = power > EMPTY * strong
    if occupied.all():
        return x, occupied
    floor = math.sqrt(power[~occupied].max())
    return x + floor * np.random.default_rng(0).standard_normal(x.shape), occupied


def whitened(x: Matrix, noise: Matrix, kept: Flags) -> Matrix:
    """The kept Fourier terms of each row of `x`, filtered so that `noise` would come out white.

    An autoregression comes first, since it leaks nothing from strong frequencies, such as mains
    hum, into weak ones. Each frequency is then divided by the noise that is left in it. A sweep's
    offset is projected out: it is slower than any filter can see.
    """
    from scipy import ndimage  # slow to import, and most analyses have no sweeps

    taps = _autoregression(noise)
    offset, rest = (
        _prediction_errors(np.ones((1, x.shape[1])), taps),
        _prediction_errors(noise, taps),
    )
    rest -= rest @ offset.T / np.sum(offset**2) * offset
    power = np.mean(np.abs(np.fft.rfft(rest)) ** 2, axis=0)
    power[0] = power[1]
    power = ndimage.uniform_filter1d(power, 1 + 2 * (POOLED_SWEEPS // len(noise)))
    gain = np.where(power > 1e-24, power, np.inf) ** -0.5
    kept = np.concatenate([[True], kept[1:]])
    terms = fourier_terms(_prediction_errors(x, taps), kept, gain)
    # A Householder reflection turns the offset into the first term.
    mirror = fourier_terms(offset, kept, gain)[0]
    mirror[0] += math.copysign(float(np.linalg.norm(mirror)) or 1, mirror[0])
    terms -= np.outer(terms @ mirror, 2 * mirror / (mirror @ mirror))
    return terms[:, 1:]


def periodogram_whitened(x: Matrix, taper: float) -> Matrix:
    """Prewhiten as the paper does: taper, divide by the noise's spectrum, drop the ends."""
    samples = x.shape[1]
    margin = int(taper * samples)
    window = np.ones(samples)
    window[:margin] = np.sin(np.pi / 2 * (np.arange(margin) + 0.5) / max(margin, 1)) ** 2
    # An electrode's offset goes first, since the taper would turn it into a wave.
    spectra = np.fft.rfft((x - x.mean()) * window * window[::-1])
    noise = np.mean(np.abs(spectra - spectra.mean(axis=0)) ** 2, axis=0)
    gain = np.where(noise > 1e-24, noise, np.inf) ** -0.5
    return np.fft.irfft(spectra * gain, samples)[:, margin : samples - margin]


def _prediction_errors(x: Matrix, taps: Matrix) -> Matrix:
    """Filter each row. Sample t < order gets the filter of order t, by Levinson's step-down."""
    order = len(taps) - 1
    errors = np.empty_like(x)
    errors[:, order:] = np.lib.stride_tricks.sliding_window_view(x, order + 1, axis=1) @ taps[::-1]
    gain = 1.0
    for t in reversed(range(order)):
        unexplained = 1 - taps[-1] ** 2
        taps = (taps - taps[-1] * taps[::-1])[:-1] / unexplained
        gain *= math.sqrt(unexplained)
        errors[:, t] = gain * x[:, : t + 1] @ taps[::-1]
    return errors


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
        reflection = min(max(reflection, -_MOST_REFLECTION), _MOST_REFLECTION)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        taps = np.append(taps, 0)
        taps = taps + reflection * taps[::-1]
        score += (n - 1) * (samples - order) * math.log(1 - reflection**2) + 2
        if score < best_score:
            best, best_score = taps, score
    return best
