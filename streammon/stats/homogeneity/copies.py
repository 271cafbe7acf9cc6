"""Sweeps that are exact copies of earlier ones, as from a stuck buffer or a flat channel."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.order import OrderTest

ALIKE_SAMPLES = 4
"""So many neighbouring samples count as one, since noise may be smooth."""


def copied_sweeps(sweeps: NDArray[np.floating]) -> OrderTest | None:
    """The number of copies and the first of them, with a cautious p. None if there is none."""
    distinct, firsts = np.unique(sweeps, axis=0, return_index=True)
    if len(distinct) == len(sweeps):
        return None
    # Coarse or sparse sweeps can agree by chance: how often do two agree in one sample?
    samples = distinct.T if len(distinct) > 1 else distinct
    agreeing = [np.sum((np.unique(s, return_counts=True)[1] / len(s)) ** 2) for s in samples]
    log_match = np.log(agreeing).mean() * sweeps.shape[1] / ALIKE_SAMPLES
    p = min(1.0, len(sweeps) ** 2 / 2 * float(np.exp(log_match)))
    copies = np.setdiff1d(np.arange(len(sweeps)), firsts)
    return OrderTest(len(copies), p, first=int(copies[0]) + 1)
