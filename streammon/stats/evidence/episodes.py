"""The end of a fault that the detector has found.

Page's CUSUM compares the null with the fault, at the lower confidence limit of its size so far. So
a fault is seen to end about as fast as it was seen to begin. The threshold grows with the evidence
for the fault, so that one that lasts is seldom taken for two.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.evidence.bets import FIRST_PATTERN, VARIANCE
from streammon.stats.kernels.jit import inlined
from streammon.stats.null import Null

END_EVIDENCE, GROWTH = 8.0, 1.5
"""The threshold is the first, plus the second times the logarithm of the fault's log evidence."""
LEAST_INFORMATION = 16.0
"""A fault's z² is taken to be at least this, since it raised an alarm."""

EPISODE = np.dtype(
    [(name, "i8") for name in ("channel", "sign", "last", "held_until", "ended")]
    + [(name, "f8") for name in ("centre", "scale", "widening", "score", "variance")]
    + [(name, "f8") for name in ("quiet_score", "quiet_variance")]
)
"""A score is sign × (gain − centre × exposure), and its null variance is scale × exposure. Both are
summed up to the `last` trial that looked faulty, and over the quiet trials since."""


@dataclass(frozen=True)
class Recovery:
    """The fault behind the crossings on this channel, in this direction, is over."""

    trial: int
    channel: int
    upward: bool
    last: int
    """The last trial that looked faulty."""


def new_episode(
    null: Null, trial: int, channel: int, stake: float, gain: float, exposure: float
) -> NDArray[np.void]:
    """The episode of a bet that has reached the boundary with this gain and exposure."""
    centre, scale, widening = 0.0, null.variance, 0.0
    # A wider spread, or a more frequent pattern, also makes its own score vary more.
    if channel == VARIANCE:
        squares = (np.arange(null.bits + 1) - null.mean) ** 2 - null.variance
        centre, scale = null.variance, float(null.pmf @ squares**2)
        widening = scale / null.variance
    elif channel >= FIRST_PATTERN:
        scale, widening = 1.0, 0.5
    sign = 1 if stake > 0 else -1
    score, variance = sign * (gain - centre * exposure), scale * exposure
    if score <= math.sqrt(LEAST_INFORMATION * variance):
        score, variance = LEAST_INFORMATION / abs(stake), LEAST_INFORMATION / stake**2
    fields = channel, sign, trial, 0, 0, centre, scale, widening * (sign > 0), score, variance, 0, 0
    return np.array([fields], EPISODE)


@inlined
def follow(episode: np.void, gain: float, exposure: float, now: int) -> bool:
    """Add a block to an episode. Returns whether it has ended."""
    episode["quiet_score"] += episode["sign"] * (gain - episode["centre"] * exposure)
    episode["quiet_variance"] += episode["scale"] * exposure
    size = episode["score"] / episode["variance"]
    low = max(size / 2, size - 2 / math.sqrt(episode["variance"]))
    for_null = low * (low * episode["quiet_variance"] / 2 - episode["quiet_score"])
    if for_null <= 0:
        episode["score"] += episode["quiet_score"]
        episode["variance"] += episode["quiet_variance"]
        episode["quiet_score"] = episode["quiet_variance"] = 0
        episode["last"] = now
    elif now >= episode["held_until"]:
        threshold = END_EVIDENCE + GROWTH * math.log1p(size * episode["score"] / 2)
        episode["ended"] = for_null > threshold * (1 + episode["widening"] * size) ** 2
    return bool(episode["ended"])
