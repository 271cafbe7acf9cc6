"""A run of any length as a few hundred evenly spaced points."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.evidence.boundary import boundary
from streammon.stats.evidence.detector import STEP
from streammon.stats.kernels.jit import compiled
from streammon.stats.moments import Z_95
from streammon.stats.null import Null

POINTS = 512
_LARGEST_Z = float(np.finfo(np.float16).max)

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Trace:
    """Curves to draw against `trials`, from trial 0 to the latest."""

    trials: Floats
    deviation: Floats
    envelope: Floats
    """The 95% envelope. It holds at one trial fixed in advance, and most healthy runs cross it."""
    boundary: Floats
    """The anytime boundary. A healthy run ever passes ± this with probability at most alpha."""
    evidence: Floats
    Z: Mapping[str, Floats]
    """The scores processes: for each family, a row per point and a column per pattern."""


class History:
    """Keeps a point every `stride` trials, and doubles the stride whenever it is full."""

    def __init__(self, null: Null, patterns: int) -> None:
        self.stride = 1
        self._null = null
        self._count = self._trials = self._sum = 0
        self._curves = np.zeros((POINTS, 2))
        self._scores = np.zeros((POINTS, patterns), np.float16)  # three digits draw well enough

    def make_room(self, trials: int) -> None:
        """Thin out now for this many more trials, to take no point that would be dropped."""
        while self._trials + trials > POINTS * self.stride:
            kept = slice(1, self._count, 2)
            self.stride *= 2
            self._count //= 2
            self._curves[: self._count] = self._curves[kept]
            self._scores[: self._count] = self._scores[kept]

    def add(self, trials: NDArray[np.uint16], levels: Floats, Z: Floats) -> None:
        """Add the points among these trials, from the detector's `levels` and a row of `Z` each."""
        new = slice(self._count, self._count + len(Z))
        points = np.arange(new.start + 1, new.stop + 1) * self.stride
        sums = np.empty(len(Z) + 1, np.int64)
        _sum_up_to(np.append(points - self._trials, len(trials)), trials, self._sum, sums)
        self._curves[new, 0] = sums[:-1] - points * self._null.mean
        self._curves[new, 1] = levels[points // STEP - self._trials // STEP]
        self._scores[new] = Z.clip(-_LARGEST_Z, _LARGEST_Z)
        self._count, self._trials, self._sum = new.stop, self._trials + len(trials), int(sums[-1])

    def trace(
        self,
        now: tuple[int, float, float, Floats],
        labels: Mapping[str, tuple[str, ...]],
        alpha: float,
    ) -> Trace:
        """The points so far, between the origin and `now`: (trials, deviation, evidence, Z)."""
        total, deviation, evidence, scores = now
        kept = min(self._count, max(0, total - 1) // self.stride)
        trials = np.append(np.arange(kept + 1.0) * self.stride, total)
        curves = np.vstack([(0, np.nan), self._curves[:kept], (deviation, evidence)])
        Z = np.vstack([np.full_like(scores, np.nan), self._scores[:kept], scores])
        ends = np.cumsum([len(names) for names in labels.values()])
        return Trace(
            trials,
            curves[:, 0],
            Z_95 * np.sqrt(trials * self._null.variance),
            boundary(trials, self._null, alpha),
            curves[:, 1],
            dict(zip(labels, np.split(Z, ends[:-1], axis=1), strict=True)),
        )


@compiled
def _sum_up_to(
    ends: NDArray[np.int64], trials: NDArray[np.uint16], total: int, sums: NDArray[np.int64]
) -> None:
    start = 0
    for i in range(len(ends)):
        between, start = trials[start : ends[i]], ends[i]
        for t in range(len(between)):
            total += np.int64(between[t]).item()
        sums[i] = total
