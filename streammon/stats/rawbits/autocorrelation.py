"""The autocorrelation at every lag, and its sum over the multiples of every period.

Blocks are correlated with themselves in a circle, by FFT. A sum of products of different bits is
a quadratic form with an empty diagonal. It is linear in each bit, so by Hoeffding's lemma its
exponential moments are at most those with normal variables in the bits' place, whatever the bias.
Laurent and Massart's bound for those gives the p.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.rawbits.byte_stretch import ByteStretch
from streammon.stats.rawbits.channel import (
    UNKNOWN,
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
    strongest_of,
)
from streammon.stats.rawbits.delays import delayed
from streammon.stats.rawbits.lags import correlated, noise_level, stands_alone
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.windows import Total, Totals, Windows
from streammon.stats.rawbits.wording import possibly
from streammon.stats.scales import TOO_WILD

ROWS, COLUMNS = 625, 1024
"""A block has their product of bits. At the start of a stream there are fewer columns."""
BYTES_PER_BLOCK, MOST_BLOCKS = 1 << 18, 4
"""Of each stretch. In a long run it is one block at each costly look."""
BLOCKS_PER_TEST = 3
"""In a long run."""
RECENT_BLOCKS = 64
MOST_MULTIPLES = 256
SHOWN = 256


class Autocorrelation(BitChannel):
    name = "autocorrelation"
    costly = True

    def __init__(self) -> None:
        self._columns = 8
        self.forget()

    def forget(self) -> None:
        self._spectra, self._untested = Totals(RECENT_BLOCKS), 0
        self._evidence: ChannelEvidence | None = None

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        while self._columns < COLUMNS and 2 * self._columns * ROWS <= 8 * stretch.size:
            self._columns *= 2
            self.forget()
        size, blocks = self._columns * ROWS // 8, int(stretch.is_costly)
        if self.is_dense(stretch):
            blocks = min(max(1, stretch.size // BYTES_PER_BLOCK), MOST_BLOCKS)
        self._spectra.pass_over(stretch.size)
        for block in range(min(blocks, stretch.size // size)):
            self._spectra.add(power_spectrum(stretch.new[block * size :][:size]), 1)
            self._untested += 1
        return super().count(stretch)

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence | None:
        if self._untested >= (1 if self.is_dense(stretch) else BLOCKS_PER_TEST):
            tried = [_test(each, stretch, windows.confidence) for each in self._spectra.due()]
            self._untested, self._evidence = 0, strongest_of(tried)
        return self._evidence


def power_spectrum(block: NDArray[np.uint8]) -> NDArray[np.float32]:
    """Of a block's bits as ±1, less their mean, and laid out as `_as_table` does."""
    signs = 2 * np.unpackbits(np.tile(block, 2)).view(np.int8) - 1
    bits = _as_table(signs).astype(np.float32, order="C")
    # Only with a norm does NumPy keep to single precision.
    transform = np.fft.rfft(bits, norm="ortho")
    np.fft.fft(transform, axis=0, norm="ortho", out=transform)
    transform[0, 0] = 0
    parts = transform.view(np.float32)
    parts *= parts
    return np.asarray(parts[:, ::2] + parts[:, 1::2])


def lagged_products(spectrum: NDArray[np.float32]) -> NDArray[np.float32]:
    """The sum of the products of bits at each lag from 0 to just under half a block."""
    transform: NDArray[Any] = spectrum.astype(np.complex64)
    np.fft.ifft(transform, axis=0, norm="ortho", out=transform)
    table = np.fft.irfft(transform, norm="ortho")
    twice = np.zeros(2 * table.size, np.float32)
    _as_table(twice)[:] = table
    half = table.size // 2
    return (twice[:half] + twice[table.size :][:half]) * np.float32(math.sqrt(table.size))


def _as_table(twice: NDArray[Any]) -> NDArray[Any]:
    """A view of a circle, given twice over, as a table in which every lag is one cyclic shift.

    The sides are coprime (Good and Thomas). A table's FFT stays in the cache, so it is far quicker.
    """
    columns, item = len(twice) // (2 * ROWS), twice.itemsize
    return np.lib.stride_tricks.as_strided(twice, (ROWS, columns), (columns * item, ROWS * item))


def sums_over_multiples(products: NDArray[np.float32]) -> NDArray[np.float32]:
    """For each period that has at least two multiples among the lags, from the period 1 on."""
    sums = np.zeros((len(products) - 1) // 2, np.float32)
    for multiple in range(1, MOST_MULTIPLES + 1):
        terms = products[multiple::multiple][: len(sums)]
        sums[: len(terms)] += terms
    return sums


def surprise_of(sums: ArrayLike, lags: ArrayLike, bits: float) -> NDArray[np.floating]:
    """Of so large a sum of the products at so many lags: it is √(2·lags·bits·t) + 2·lags·t."""
    each = np.divide(np.maximum(sums, 0), lags, dtype=np.float32)
    spread = np.divide(2 * bits, lags, dtype=np.float32)
    return np.asarray((2 * each / (np.sqrt(spread + 8 * each) + np.sqrt(spread))) ** 2)


def _test(total: Total, stretch: ByteStretch, confidence: float) -> ChannelEvidence:
    products = lagged_products(total.table)
    bits, variance = 2 * len(products) * total.samples, max(float(products[0]), 1.0)
    # Taking off the blocks' means lowers every product, by a χ² with a degree for each block.
    lowered = 2 * total.samples + 3 * confidence
    lag = 1 + int(abs(products[1:]).argmax())
    single = float(surprise_of(max(products[lag], -products[lag] - lowered), 1, bits))
    sums = sums_over_multiples(products)
    multiples = (len(products) - 1) // np.arange(1, len(sums) + 1, dtype=np.int32)
    multiples = np.minimum(multiples, MOST_MULTIPLES)
    surprises = surprise_of(sums, multiples, bits)
    best = int(surprises.argmax())
    tried = math.log(2 * len(products) + len(sums))
    if single >= surprises[best]:
        sizes = abs(products[1:]) / variance
        showing = sizes[sizes >= min(sizes[lag - 1], noise_level(len(sizes), bits))]
        return ChannelEvidence(
            single - tried,
            4 * total.span * float(showing @ showing),
            total.span,
            lambda: _describe_lag(stretch.data, products / variance, lag, bits),
        )
    correlation = float(sums[best] / multiples[best]) / variance
    return ChannelEvidence(
        float(surprises[best]) - tried,
        4 * total.span * min(multiples[best] * correlation**2, correlation),
        total.span,
        lambda: _describe_period(products / variance, best + 1),
    )


def _describe_lag(
    data: NDArray[np.uint8], correlations: NDArray[np.float32], lag: int, bits: float
) -> Symptom:
    # In a circle, a lag cannot be told from the block's length less that lag. The data tell.
    size, sign = 2 * len(correlations), np.sign(correlations[lag])
    near, far = (
        sign * (1 - np.bitwise_count(data ^ delayed(data, each)).mean() / 4)
        for each in (lag, size - lag)
    )
    true_lag = size - lag if far > max(near, 3 / math.sqrt(8 * len(data))) else lag
    alone = stands_alone(np.arange(1, len(correlations)), correlations[1:], lag - 1, bits)
    lags = np.arange(max(1, lag - SHOWN // 2), min(len(correlations), lag + SHOWN // 2))
    x, y = plotted(lags if true_lag == lag else size - lags), plotted(correlations[lags], 3)
    picture = Picture("Autocorrelation", "Lag in bits", "Correlation", x, y, 0.0, bars=True)
    symptom = correlated(true_lag, correlations[lag] * size / (size - true_lag), alone, picture)
    # Weaker lags, which would tell against an echo, may still be lost in the noise.
    too_soon = alone and abs(correlations[lag]) < 4 * noise_level(len(correlations), bits)
    return replace(symptom, tentative=bool(too_soon))


def _describe_period(correlations: NDArray[np.float32], period: int) -> Symptom:
    lags = np.arange(period, len(correlations), period)[:MOST_MULTIPLES]
    seen = f"Bits that lie a multiple of {period:,} apart agree more often than chance allows"
    causes = ["a fixed pattern in a sensor's frames", "a periodic signal", "a software generator"]
    between = correlations[lags - 1].mean()
    if between > correlations[lags].mean() / 2:
        seen = f"Bits agree too often over a wide range of lags, so {TOO_WILD}"
        causes = ["popcorn noise", "a bias that wanders quickly"]
    labels = "Autocorrelation at a period's multiples", "Lag in bits", "Correlation"
    picture = Picture(*labels, plotted(lags), plotted(correlations[lags], 3), 0.0, bars=True)
    return Symptom(UNKNOWN, possibly(seen, *causes), picture)
