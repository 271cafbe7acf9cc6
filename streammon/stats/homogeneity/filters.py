"""Making coloured noise white, and limiting it to a band: section 6 of the paper."""

import math

import numpy as np
from numpy.typing import NDArray

MAX_ORDER = 48
"""Of the autoregression that describes the noise."""
COLOURED_Z = 4.0
"""Residuals whose lag-1 correlation is this many standard errors from zero are not white."""

Matrix = NDArray[np.float64]


def is_coloured(x: Matrix) -> bool:
    residuals = x - x.mean(axis=0)
    lagged = np.einsum("it,it->", residuals[:, 1:], residuals[:, :-1])
    correlation = lagged / np.einsum("it,it->", residuals, residuals)
    return bool(abs(correlation) * math.sqrt((len(x) - 1) * x.shape[1]) > COLOURED_Z)


def prediction_errors(x: Matrix) -> Matrix:
    """Filter by the residuals' autoregression. The first samples have no past, and are lost.

    A finite filter leaks nothing from strong frequencies, such as mains hum, into weak ones.
    """
    taps = _autoregression(x - x.mean(axis=0))
    return np.asarray(np.lib.stride_tricks.sliding_window_view(x, len(taps), axis=1) @ taps[::-1])


def periodogram_whitened(x: Matrix, taper: float) -> Matrix:
    """The paper's way: taper, divide by the residuals' mean spectrum, drop the tapered ends."""
    samples = x.shape[1]
    margin = int(taper * samples)
    window = np.ones(samples)
    window[:margin] = np.sin(np.pi / 2 * (np.arange(margin) + 0.5) / max(margin, 1)) ** 2
    # An electrode's offset goes first, since the taper would turn it into a wave.
    spectra = np.fft.rfft((x - x.mean()) * window * window[::-1])
    noise = np.mean(np.abs(spectra - spectra.mean(axis=0)) ** 2, axis=0)
    gain = np.where(noise > 1e-24, noise, np.inf) ** -0.5
    return np.fft.irfft(spectra * gain, samples)[:, margin : samples - margin]


def in_band(x: Matrix, low: float, high: float, rate: float) -> Matrix:
    """The band's cosine and sine terms: an orthonormal basis, so white noise stays white."""
    samples = x.shape[1]
    spectra = np.fft.rfft(x, norm="ortho")
    cycles = np.arange(spectra.shape[1])
    kept = (cycles * rate > low * samples) & (cycles * rate <= high * samples)
    paired = kept & (2 * cycles < samples)
    spectra[:, paired] *= math.sqrt(2)
    return np.hstack([spectra[:, kept].real, spectra[:, paired].imag])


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
