"""A run of any length as a few hundred evenly spaced points."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.evidence.boundary import boundary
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
    """95% of healthy runs lie within ± this at any one trial fixed in advance. Most cross it."""
    boundary: Floats
    """A healthy run ever passes ± this with probability at most alpha."""
    evidence: Floats
    Z: Mapping[str, Floats]
    """The scores processes: for each family, a row per point and a column per pattern."""


class History:
    """Keeps a point every `stride` trials, and doubles the stride whenever it is full."""

    def __init__(self, patterns: int) -> None:
        self._stride = 1
        self._count = 0
        self._curves = np.zeros((POINTS, 2))
        self._scores = np.zeros((POINTS, patterns), np.float16)  # three digits draw well enough

    def make_room(self, trials: int) -> None:
        """Thin out now for a run of this length, to take no point that would be dropped."""
        while trials > POINTS * self._stride:
            kept = slice(1, self._count, 2)
            self._stride *= 2
            self._count //= 2
            self._curves[: self._count] = self._curves[kept]
            self._scores[: self._count] = self._scores[kept]

    @property
    def due(self) -> int:
        """The trial after which the next point is to be added."""
        return (self._count + 1) * self._stride

    def add(self, deviation: float, evidence: float, scores: Floats) -> None:
        self._curves[self._count] = deviation, evidence
        self._scores[self._count] = scores.clip(-_LARGEST_Z, _LARGEST_Z)
        self._count += 1

    def trace(
        self,
        now: tuple[int, float, float, Floats],
        labels: Mapping[str, tuple[str, ...]],
        null: Null,
        alpha: float,
    ) -> Trace:
        """The points so far, between the origin and `now`: (trials, deviation, evidence, Z)."""
        total, deviation, evidence, scores = now
        kept = min(self._count, max(0, total - 1) // self._stride)
        trials = np.append(np.arange(kept + 1.0) * self._stride, total)
        curves = np.vstack([(0, np.nan), self._curves[:kept], (deviation, evidence)])
        Z = np.vstack([np.full_like(scores, np.nan), self._scores[:kept], scores])
        ends = np.cumsum([len(names) for names in labels.values()])
        return Trace(
            trials,
            curves[:, 0],
            Z_95 * np.sqrt(trials * null.variance),
            boundary(trials, null, alpha),
            curves[:, 1],
            dict(zip(labels, np.split(Z, ends[:-1], axis=1), strict=True)),
        )
