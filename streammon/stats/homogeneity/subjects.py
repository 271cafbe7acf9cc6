"""The paper's table 2: A, B and the signal-to-noise ratio, summarised over sets of sweeps.

The paper has a set for each subject, and the names in JSON follow it. Here a set may also be a
channel, a marker or a device.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from streammon.stats.homogeneity.sweeps import Homogeneity

LEVEL = 0.05


@dataclass(frozen=True)
class Description:
    """A sample's elementary statistics. Skewness and excess kurtosis are from k-statistics."""

    mean: float
    sd: float
    median: float
    min: float
    max: float
    skewness: float
    kurtosis: float


@dataclass(frozen=True)
class OverSubjects:
    """A and B are scaled to a mean of 100 and an sd of 10 under the null, as in the paper."""

    subjects: int
    A: Description
    B: Description
    snr: Description
    A_rejects: int
    B_rejects: int
    both_reject: int
    """The subjects whose calibrated p is below 5%: in test A, in test B, and in both."""


def over_subjects(results: Iterable[Homogeneity]) -> OverSubjects | None:
    """The summary of the results that can be trusted, if there are at least two."""
    tested = [result for result in results if not (result.reason or result.coloured)]
    if len(tested) < 2:
        return None
    amplitude = [(r.A - 1) * math.sqrt((r.sweeps - 1) / 2) for r in tested]
    drift = [
        (r.B - 1) * (r.sweeps - 1) * math.sqrt(r.effective_samples / (r.sweeps - 2)) for r in tested
    ]
    return OverSubjects(
        len(tested),
        A=_described([100 + 10 * z for z in amplitude]),
        B=_described([100 + 10 * z for z in drift]),
        snr=_described([r.snr for r in tested]),
        A_rejects=sum(r.A_p < LEVEL for r in tested),
        B_rejects=sum(r.B_p < LEVEL for r in tested),
        both_reject=sum(r.A_p < LEVEL and r.B_p < LEVEL for r in tested),
    )


def _described(values: Sequence[float]) -> Description:
    from scipy import stats  # slow to import, and only a study of sweeps needs it

    mean, sd = float(np.mean(values)), float(np.std(values, ddof=1))
    skewness, kurtosis = (
        stats.kstat(np.subtract(values, mean), k) / sd**k if len(values) >= k and sd else math.nan
        for k in (3, 4)
    )
    median = float(np.median(values))
    return Description(mean, sd, median, min(values), max(values), skewness, kurtosis)
