"""The end of a fault that the detector has found. It takes two of Page's CUSUMs.

The first compares the null with the fault, at the lower confidence limit of its size so far, and
dates the end. Its threshold grows with the evidence for the fault, so that one that lasts is seldom
taken for two. The second must show that under a quarter of the fault is left, so that one that has
only weakened goes on.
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
QUARTER_EVIDENCE, QUARTER_GROWTH = math.log(100), 0.5
"""The same for the test against a quarter of the fault."""
STILL_THERE = 5.0
"""The z at which trials that looked quiet are taken for a weaker part of the same fault."""
LEAST_INFORMATION = 16.0
"""The z² of a fault whose size is not known, since it raised an alarm."""
NEVER = 2**62

EPISODE = np.dtype(
    [(name, "i8") for name in ("channel", "sign", "last", "held_until", "outlasts", "ended")]
    + [(name, "f8") for name in ("centre", "scale", "widening", "score", "variance")]
    + [(name, "f8") for name in ("quiet_score", "quiet_variance", "under_quarter")]
)
"""A score is sign × (gain − centre × exposure), and its null variance is scale × exposure. Both are
summed up to the `last` trial that looked faulty, and over the quiet trials since. After the trial
`outlasts`, the first CUSUM alone ends the episode."""


@dataclass(frozen=True)
class Episode:
    """The fault behind the crossings on one channel, in one direction, so far."""

    channel: int
    upward: bool
    last: int
    """The last trial that looked faulty."""
    gain: float
    exposure: float
    """Both over the whole episode; see `bets`."""
    outlasted: bool

    @classmethod
    def of(cls, record: np.void) -> "Episode":
        exposure = float(record["variance"] / record["scale"])
        gain = float(record["sign"] * record["score"] + record["centre"] * exposure)
        last, upward = int(record["last"]), bool(record["sign"] > 0)
        return cls(int(record["channel"]), upward, last, gain, exposure, last > record["outlasts"])


@dataclass(frozen=True)
class EpisodeEnd:
    trial: int
    episode: Episode


def new_episode(
    null: Null, trial: int, channel: int, stake: float, gain: float, exposure: float, outlasts: int
) -> NDArray[np.void]:
    """The episode of a bet that has reached the boundary with this gain and exposure."""
    sign = 1 if stake > 0 else -1
    centre, scale, widening = 0.0, null.variance, 0.0
    # A fault of the spread, or a more frequent pattern, also changes how much its own score varies.
    if channel == VARIANCE:
        squares = (np.arange(null.bits + 1) - null.mean) ** 2 - null.variance
        centre, scale = null.variance, float(null.pmf @ squares**2)
        widening = sign * scale / null.variance
    elif channel >= FIRST_PATTERN:
        scale, widening = 1.0, 0.5 if sign > 0 else 0.0
    score, variance = sign * (gain - centre * exposure), scale * exposure
    if score <= 0 or variance <= 0:
        score, variance = LEAST_INFORMATION / abs(stake), LEAST_INFORMATION / stake**2
    whole = channel, sign, trial, 0, outlasts, 0
    return np.array([(*whole, centre, scale, widening, score, variance, 0, 0, 0)], EPISODE)


@inlined
def follow(episode: np.void, gain: float, exposure: float, now: int) -> bool:
    """Add a block to an episode. Returns whether it has ended."""
    score = episode["sign"] * (gain - episode["centre"] * exposure)
    variance = episode["scale"] * exposure
    episode["quiet_score"] += score
    episode["quiet_variance"] += variance
    size = episode["score"] / episode["variance"]
    information = size * episode["score"] / 2

    low = max(size / 2, size - 2 / math.sqrt(episode["variance"]))
    for_null = low * (low * episode["quiet_variance"] / 2 - episode["quiet_score"])
    noise = (1 + max(0.0, episode["widening"]) * size) ** 2
    is_quiet = for_null > (END_EVIDENCE + GROWTH * math.log1p(information)) * noise

    quarter = size / 4
    noise = (1 + episode["widening"] * quarter) ** 2
    step = quarter * (quarter * variance / 2 - score) / noise
    episode["under_quarter"] = max(0.0, episode["under_quarter"] + step)
    needed = QUARTER_EVIDENCE + QUARTER_GROWTH * math.log1p(information / 16 / noise)
    has_outlasted = episode["last"] > episode["outlasts"]

    if is_quiet and (has_outlasted or episode["under_quarter"] > needed):
        episode["ended"] = now >= episode["held_until"]
    elif for_null <= 0 or _is_still_there(episode, has_outlasted):
        episode["score"] += episode["quiet_score"]
        episode["variance"] += episode["quiet_variance"]
        episode["quiet_score"] = episode["quiet_variance"] = episode["under_quarter"] = 0
        episode["last"] = now
    return bool(episode["ended"])


@inlined
def _is_still_there(episode: np.void, has_outlasted: bool) -> bool:
    limit = STILL_THERE * math.sqrt(episode["quiet_variance"])
    return bool(not has_outlasted and episode["quiet_score"] > limit)
