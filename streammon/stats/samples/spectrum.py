"""The power spectrum of samples by Welch's method, and the share of it that lies in lines."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

LINE_SEGMENT = 4096
LEAST_SEGMENTS = 8
NEIGHBOURS = 32
LINE_HEIGHT = 5
"""A line stands this many times above the median of its neighbours."""


def power(samples: NDArray[np.int64], segment: int) -> NDArray[np.float64]:
    """The mean power at 1, 2, … `segment`/2 cycles a segment. White noise gives its variance."""
    window = np.hanning(segment + 1)[:-1]
    rows = samples[: len(samples) // segment * segment].reshape(-1, segment).astype(np.float64)
    rows -= rows.mean(axis=1, keepdims=True)
    transforms = np.fft.rfft(rows * window)[:, 1:]
    return np.asarray((transforms.real**2 + transforms.imag**2).mean(axis=0) / (window @ window))


def share_in_lines(samples: NDArray[np.int64]) -> float:
    """How much of the samples' variation is tones, such as hum, and not noise."""
    segment = LINE_SEGMENT
    while segment * LEAST_SEGMENTS > len(samples):
        segment //= 2
    if segment < 4 * NEIGHBOURS:
        return 0.0
    spectrum = power(samples[: 1024 * segment], segment)
    around = sliding_window_view(np.pad(spectrum, NEIGHBOURS, "reflect"), 2 * NEIGHBOURS + 1)
    floor = np.median(around, axis=1)
    in_lines = (spectrum - floor)[spectrum > LINE_HEIGHT * floor].sum()
    return float(in_lines / spectrum.sum()) if in_lines else 0.0
