"""The null hypothesis for trials: independent draws from B(bits, p)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon_drivers.errors import InputError
from streammon_drivers.readings import DEFAULT_TRIAL_BITS, MAX_TRIAL_BITS

EVENT_RATE = 1 / 16
"""The probability that an event should have: that of Schmidt's 16-sided die."""


@dataclass(frozen=True)
class Null:
    """Each trial counts the ones among `bits` independent bits, each one with probability `p`.

    >>> Null().event_cutoff
    111
    """

    bits: int = DEFAULT_TRIAL_BITS
    p: float = 0.5

    def __post_init__(self) -> None:
        if not 1 <= self.bits <= MAX_TRIAL_BITS:
            raise InputError(f"A trial holds 1 to {MAX_TRIAL_BITS:,} bits, not {self.bits}.")
        if not 0 < self.p < 1:
            raise InputError(f"The probability of a one must lie between 0 and 1, not {self.p}.")

    @property
    def mean(self) -> float:
        return self.bits * self.p

    @property
    def variance(self) -> float:
        return self.bits * self.p * (1 - self.p)

    @property
    def pmf(self) -> NDArray[np.float64]:
        """P(trial = k) for k = 0 … bits. Shared between callers: do not change it."""
        return _binomial_pmf(self.bits, self.p)

    @property
    def event_cutoff(self) -> int:
        """The lowest trial that counts as an event, so that its upper tail is nearest 1/16."""
        tails = np.cumsum(self.pmf[::-1])[::-1]
        return 1 + int(np.argmin(np.abs(tails[1:] - EVENT_RATE)))

    @property
    def event_probability(self) -> float:
        return float(self.pmf[self.event_cutoff :].sum())

    def check(self, trials: ArrayLike) -> NDArray[np.uint16]:
        """The trials as the array that compiled code takes, or an error if any is impossible."""
        values = np.asarray(trials)
        if values.ndim != 1 or values.dtype.kind not in "biuf":
            raise InputError("Trials must be a one-dimensional array of numbers.")
        if values.size and not (
            (values.dtype.kind == "u" or values.min() >= 0)
            and values.max() <= self.bits
            and (values.dtype.kind != "f" or (values == np.floor(values)).all())
        ):
            raise InputError(f"Trials must be whole numbers from 0 to {self.bits}.")
        values = np.ascontiguousarray(values, np.uint16)
        return values if values.flags.behaved else values.copy()


@lru_cache(maxsize=64)
def _binomial_pmf(bits: int, p: float) -> NDArray[np.float64]:
    # Products of neighbours' ratios, outward from the mode, keep the digits that log-gamma loses.
    k = np.arange(bits, dtype=np.longdouble)
    ratios = (bits - k) / (k + 1) * p / (1 - np.longdouble(p))
    mode = min(int((bits + 1) * p), bits)
    below = np.cumprod(1 / ratios[:mode][::-1])[::-1]
    weights = np.concatenate([below, [1], np.cumprod(ratios[mode:])])
    return np.asarray(weights / weights.sum(), dtype=np.float64)
