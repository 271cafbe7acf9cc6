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

from streammon.stats.evidence.bets import CORRELATION, FIRST_PATTERN, VARIANCE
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
CLEAR = 100.0
"""The log evidence beyond which a fault is no mere sign of another, such as a wide spread."""
CALM_TRIALS, CALM_Z = 128, 3.0
"""A lone fault that is not clear ends only after so many trials, with no other z above this."""
NEVER = 2**62

_QUIET = "quiet_score", "quiet_variance", "under_quarter", "quiet_squares", "quiet_products"
EPISODE = np.dtype(
    [(name, "i8") for name in ("channel", "sign", "last", "held_until", "ended")]
    + [(name, "i8") for name in ("outlasts", "ranked_since")]
    + [(name, "f8") for name in ("centre", "scale", "widening", "score", "variance", "absorbed")]
    + [(name, "f8") for name in _QUIET]
)
"""A score is sign × (gain − centre × exposure), and its null variance is scale × exposure. Both are
summed up to the `last` trial that looked faulty, and over the quiet trials since.

Ranks get used to a fault, as it fills their table. `absorbed` is how much of it they no longer
show, which is added back. After the trial `outlasts` it is not, and the first CUSUM alone decides.
"""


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
    is_clear: bool

    @classmethod
    def of(cls, record: np.void) -> "Episode":
        exposure = float(record["variance"] / record["scale"])
        gain = float(record["sign"] * record["score"] + record["centre"] * exposure)
        last, upward = int(record["last"]), bool(record["sign"] > 0)
        outlasted = bool(last > record["outlasts"])
        is_clear = bool(record["score"] ** 2 / record["variance"] / 2 > CLEAR)
        return cls(int(record["channel"]), upward, last, gain, exposure, outlasted, is_clear)


@dataclass(frozen=True)
class EpisodeEnd:
    trial: int
    episode: Episode


def new_episode(
    null: Null, trial: int, channel: int, stake: float, gain: float, exposure: float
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
    episode = np.zeros(1, EPISODE)
    episode[["channel", "sign", "last", "outlasts", "ranked_since"]] = (
        channel,
        sign,
        trial,
        NEVER,
        -1,
    )
    episode[["centre", "scale", "widening"]] = centre, scale, widening
    episode[["score", "variance"]] = score, variance
    return episode


def hold(episode: np.void, now: int, until: int) -> None:
    """The fault has just shown again, and its episode is not to end before `until`."""
    episode["last"], episode["held_until"] = now, max(episode["held_until"], until)
    for name in _QUIET:
        episode[name] = 0


@inlined
def follow(episode: np.void, gain: float, exposure: float, now: int, may_end: bool) -> bool:
    """Add a block to an episode. Returns whether it has ended."""
    score = episode["sign"] * (gain - episode["centre"] * exposure)
    variance = episode["scale"] * exposure
    has_outlasted = episode["last"] > episode["outlasts"]
    if episode["ranked_since"] >= 0 and not has_outlasted:
        episode["absorbed"] += score / episode["scale"] / (now - episode["ranked_since"])
        score += episode["absorbed"] * variance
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
    is_still_there = episode["quiet_score"] > STILL_THERE * math.sqrt(episode["quiet_variance"])

    if is_quiet and (has_outlasted or episode["under_quarter"] > needed):
        is_free = may_end or has_outlasted or information > CLEAR
        episode["ended"] = is_free and now >= episode["held_until"]
    elif for_null <= 0 or (is_still_there and not has_outlasted):
        episode["score"] += episode["quiet_score"]
        episode["variance"] += episode["quiet_variance"]
        episode["quiet_score"] = episode["quiet_variance"] = episode["under_quarter"] = 0
        episode["quiet_squares"] = episode["quiet_products"] = 0
        episode["last"] = now
    return bool(episode["ended"])


@inlined
def is_calm(episode: np.void, sums: NDArray[np.float64], variance: float, now: int) -> bool:
    """Add a step's `sums`, and say whether the quiet trials' spread and correlation are usual.

    A fault of either can first show as a shift, which soon seems to be over while the fault is not.
    """
    episode["quiet_squares"] += sums[0, VARIANCE] / variance - sums[1, VARIANCE]
    episode["quiet_products"] += sums[0, CORRELATION] / variance
    trials = now - episode["last"]
    largest = max(episode["quiet_squares"] / math.sqrt(2), episode["quiet_products"])
    return bool(trials >= CALM_TRIALS and largest < CALM_Z * math.sqrt(trials))
