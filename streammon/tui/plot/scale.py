"""An axis: where values fall along it, and which round ones to name."""

import math

import numpy as np
from numpy.typing import ArrayLike

from streammon.tui.plot.chart import Floats

_LARGEST = 1e100
_PREFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


class Scale:
    def __init__(self, limits: tuple[float, float], log: bool = False) -> None:
        """Limits that are undefined, or too close to tell apart, are widened."""
        self._log = log
        low, high = (float(end) for end in np.nan_to_num(self._transform(limits)))
        if not high - low > 1e-9 * max(abs(low), abs(high), 1 / _LARGEST):
            high = low + max(1.0, abs(low))
        self._low, self._high = low, high

    def share(self, values: ArrayLike) -> Floats:
        """0 at the low end and 1 at the high end. Values far outside are drawn nearer."""
        with np.errstate(over="ignore"):
            return ((self._transform(values) - self._low) / (self._high - self._low)).clip(-9, 9)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Up to about `most` round values, each as its share and its name."""
        ticks = self._ticks(most)
        return ticks if len(ticks) > 2 or most < 4 else self._ticks(2 * most)

    def _ticks(self, most: int) -> list[tuple[float, str]]:
        span = self._high - self._low
        least = max(span / max(most, 1), 1.0 if self._log else 0.0)
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(decade * m for m in (1, 2, 5, 10) if decade * m >= least * (1 - 1e-9))
        steps = range(math.ceil(self._low / step - 1e-9), math.floor(self._high / step + 1e-9) + 1)
        return [
            ((n * step - self._low) / span, _name(10 ** (n * step) if self._log else n * step))
            for n in steps
        ]

    def _transform(self, values: ArrayLike) -> Floats:
        array = np.asarray(values, np.float64).clip(-_LARGEST, _LARGEST)
        return np.asarray(np.log10(array.clip(min=1 / _LARGEST)) if self._log else array)


def _name(value: float) -> str:
    size, prefix = next(((s, p) for s, p in _PREFIXES if s <= abs(value) < 1e15), (1.0, ""))
    return f"{value / size:.5g}{prefix}".replace("e+", "e").replace("-", "−")
