"""A count rate as pulses in a time, and the test of one such rate against another."""

import math
from dataclasses import dataclass

from scipy import special

from streammon.stats.kernels.jit import compiled

DRIFT = 1.5
"""The factor by which background may change without being called a jump or a wild row."""
SILENT_SECONDS = 60
"""A counter that falls silent for so long is called dead."""


@dataclass(frozen=True)
class Level:
    pulses: int
    seconds: float

    @property
    def cpm(self) -> float:
        return 60 * self.pulses / self.seconds if self.seconds else math.nan

    @property
    def interval(self) -> tuple[float, float]:
        """Garwood's 95% confidence interval of the pulses a second."""
        if not self.seconds:
            return math.nan, math.nan
        low = float(special.gammaincinv(self.pulses, 0.025)) if self.pulses else 0.0
        return low / self.seconds, float(special.gammaincinv(self.pulses + 1, 0.975)) / self.seconds


@compiled
def log_evidence(
    pulses: float, time: float, base_pulses: float, base_time: float, factor: float
) -> float:
    """The log likelihood ratio against a rate of `factor` times the baseline's.

    It is negative where the rate is lower. Given all the pulses, those in `time` are binomial, and
    by Chernoff's bound their tail is at most exp(−|result|).
    """
    share = factor * time / (factor * time + base_time)
    expected, rest = (pulses + base_pulses) * share, (pulses + base_pulses) * (1 - share)
    ratio = pulses * math.log(pulses / expected) if pulses else 0.0
    ratio += base_pulses * math.log(base_pulses / rest) if base_pulses else 0.0
    return ratio if pulses > expected else -ratio
