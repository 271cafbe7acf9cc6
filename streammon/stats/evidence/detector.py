"""An e-detector: a healthy source ever crosses its boundary with probability at most alpha.

At every block each bet gets a new weight w_j, with the w_j summing to 1, so a late fault is caught
about as fast as an early one. A tier's wealth plus its unspent weight is a supermartingale that
starts at 1, and Ville's inequality bounds its peak. Each tier has an equal share of alpha.
Compare Shin, Ramdas and Rinaldo, "E-detectors".
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.evidence.bets import (
    CORRELATION,
    FIRST_PATTERN,
    MEAN,
    TIERS,
    VARIANCE,
    bets_against,
)
from streammon.stats.evidence.episodes import (
    EPISODE,
    Episode,
    EpisodeEnd,
    follow,
    hold,
    is_calm,
    new_episode,
)
from streammon.stats.evidence.exponential import exponentiate
from streammon.stats.evidence.spending import unspent_after
from streammon.stats.kernels.jit import compiled, inlined
from streammon.stats.null import Null

STEP = TIERS[0].block
PATTERN_BLOCK = TIERS[1].block
"""The block length at which `Detector.update` takes the patterns' M and V."""
REST = 4 * PATTERN_BLOCK
"""Trials passed over after a crossing before all bets start afresh, unless the fault ends first."""
RECURRENCES, RECURRENT_WITHIN = 4, 16_384
"""A fault that crosses this often, each within so many trials of the last, is intermittent. Its
episode then lasts until it has stayed away three times as long."""
STUCK_TRIALS = 12

_BLOCKS = tuple(tier.block for tier in TIERS)
_ACCOUNT = np.dtype([("wealth", "f8"), ("gain", "f8"), ("exposure", "f8"), ("onset", "i8")])

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Crossing:
    """The e-value has reached its boundary. The fields describe the bet with the most wealth."""

    trial: int
    channel: int
    upward: bool
    onset: int
    """The trial after which that bet last began to win."""
    gain: float
    exposure: float
    """The gain and the exposure since the onset; see `bets`."""
    stuck_at: int | None
    """The value of the last trials, if they are all the same."""
    is_clear: bool
    """Whether it belongs to an episode that is already followed, and beyond doubt."""


class Detector:
    """Bets on the trials, and follows each fault that it finds to its end."""

    def __init__(
        self, null: Null, patterns: int, alpha: float, usual_correlation: float = 0.0
    ) -> None:
        self.boundary = 1 / alpha
        self.peak = 1 / len(TIERS)
        self.muted = False
        """If set, the bets go on but nothing crosses."""
        self.ranked_since: int | None = None
        """For ranked trials: the trial from which their table holds the past."""
        self.takes_new_baselines = False
        """If set, an episode that outlasts that past may end as the new level."""
        self._null = null
        self._bets, self._starts = bets_against(null, patterns, usual_correlation)
        self._accounts = np.zeros(len(self._bets), _ACCOUNT)
        self._open = np.zeros((len(TIERS), 2, FIRST_PATTERN + patterns))
        self._levels = np.full(len(TIERS), self.peak)
        self._settled = self._rest_until = 0
        self._last = 0.0
        self._pending = np.empty(0, np.uint16)
        self._episodes = np.empty(0, EPISODE)
        self._recurrences: dict[tuple[int, bool], tuple[int, int]] = {}
        """By channel and direction: the latest crossing, and the episodes in quick succession."""

    @property
    def level(self) -> float:
        """The e-value now, to be compared with `boundary`."""
        return float(self._levels.max())

    @property
    def episodes(self) -> list[Episode]:
        """Those that are open."""
        return [Episode.of(record) for record in self._episodes]

    def update(
        self, trials: NDArray[np.uint16], M: Floats, V: Floats
    ) -> tuple[list[Crossing | EpisodeEnd], Floats]:
        """Take trials, with the increments of M and diag V of each pattern block they complete.

        Returns what happened, and the level before these trials and after each step they complete.
        """
        trials = np.concatenate([self._pending, trials])
        events: list[Crossing | EpisodeEnd] = []
        boundary = math.inf if self.muted else self.boundary
        path = ahead = np.full(1 + len(trials) // STEP, self.level)
        while len(trials) >= STEP:
            done, tier = _play(
                trials, M, V, self._settled, self._rest_until, self._null.mean, self._last,
                self._null.variance, self._bets, self._starts, self._accounts, self._open,
                self._levels, boundary, self._episodes, np.empty(len(self._bets)), ahead,
            )  # fmt: skip
            steps = done // STEP
            blocks = (self._settled % PATTERN_BLOCK + done) // PATTERN_BLOCK
            self._settled += done
            self._last = float(trials[done - 1]) - self._null.mean
            self.peak = max(self.peak, float(ahead[: steps + 1].max()))
            if len(self._episodes) and self._episodes["ended"].any():
                events += self._recover()
            elif tier >= 0:
                events.append(self._cross(tier, trials[done - STEP : done].copy()))
            ahead[steps] = self.level
            trials, M, V, ahead = trials[done:], M[blocks:], V[blocks:], ahead[steps:]
        self._pending = trials.copy()
        return events, path

    def restart(self, after: int) -> None:
        """Give up all wealth, and bet afresh from the first step that starts at or `after` a trial.

        The weights that are left sum to less than 1, so the bound on false alarms holds again.
        """
        self._rest_until = -(-after // STEP) * STEP
        self._accounts[:] = (0, 0, 0, self._rest_until)
        self._open[:] = 0
        self._levels[:] = 1 / len(TIERS)

    def _recover(self) -> list[EpisodeEnd]:
        over = self._episodes["ended"] > 0
        ended, self._episodes = self._episodes[over], self._episodes[~over]
        self.restart(self._settled)  # the slow bets still hold the fault's trials
        return [EpisodeEnd(self._settled, Episode.of(record)) for record in ended]

    def _cross(self, tier: int, latest: NDArray[np.uint16]) -> Crossing:
        in_tier, null = slice(*self._starts[tier : tier + 2]), self._null
        bets, accounts = self._bets[in_tier], self._accounts[in_tier]
        richest = np.argmax(bets["weight"] * accounts["wealth"])
        channel, stake, _, _ = bets[richest].item()
        _, gain, exposure, onset = accounts[richest].item()
        # A large shift also wins the bets on squares and products, but it is the cause. A wide
        # spread that is already known only looks like one now and then.
        shift = float(latest.mean()) - null.mean
        is_large_shift = channel in (VARIANCE, CORRELATION) and shift**2 > null.variance / 2
        if is_large_shift and stake > 0 and not len(self._following(channel, stake)):
            channel, stake, gain, exposure = MEAN, shift / null.variance, shift * STEP, STEP
        is_stuck = not np.ptp(latest[-STUCK_TRIALS:]) and null.pmf.max() < 0.5
        stuck_at = int(latest[-1]) if is_stuck else None
        is_clear = any(
            Episode.of(self._episodes[i]).is_clear for i in self._following(channel, stake)
        )
        crossing = Crossing(
            self._settled, channel, stake > 0, onset, gain, exposure, stuck_at, is_clear
        )
        self.restart(self._settled // PATTERN_BLOCK * PATTERN_BLOCK + REST)
        self._open_episode(crossing, stake)
        return crossing

    def _following(self, channel: int, stake: float) -> NDArray[np.intp]:
        episodes = self._episodes
        return np.flatnonzero((episodes["channel"] == channel) & (episodes["sign"] * stake > 0))

    def _new_episode(self, crossing: Crossing, stake: float) -> NDArray[np.void]:
        now, channel, since = self._settled, crossing.channel, self.ranked_since
        new = new_episode(self._null, now, channel, stake, crossing.gain, crossing.exposure)
        if since is not None and channel in (MEAN, VARIANCE):
            new["ranked_since"] = since
            new["absorbed"] = new["score"] / new["scale"] / max(STEP, now - since)
        if since is not None and self.takes_new_baselines:
            new["outlasts"] = 2 * crossing.onset - since
        if crossing.stuck_at is not None:
            new["outlasts"] = 0  # any variation shows that this fault has gone
        return new

    def _open_episode(self, crossing: Crossing, stake: float) -> None:
        """Start to follow the fault, unless that is being done."""
        now, channel = self._settled, crossing.channel
        before, streak = self._recurrences.get((channel, stake > 0), (0, 0))
        if now - before >= RECURRENT_WITHIN:
            streak = 0
        same = self._following(channel, stake)
        if not len(same):
            new = self._new_episode(crossing, stake)
            self._episodes, streak = np.append(self._episodes, new), streak + 1
        self._recurrences[channel, stake > 0] = now, streak
        if streak >= RECURRENCES:
            hold(self._episodes[same[0] if len(same) else -1], now, now + 3 * (now - before))


@compiled
def _play(
    trials: NDArray[np.uint16],
    M: Floats,
    V: Floats,
    first: int,
    rest_until: int,
    mean: float,
    last: float,
    variance: float,
    bets: NDArray[np.void],
    starts: NDArray[np.int64],
    accounts: NDArray[np.void],
    open_sums: Floats,
    levels: Floats,
    boundary: float,
    episodes: NDArray[np.void],
    factors: Floats,
    path: Floats,
) -> tuple[int, int]:
    """Play whole steps up to a crossing or an episode's end: (trials used, tier crossed or -1)."""
    done = 0
    while done + STEP <= len(trials):
        last = _add_step(trials[done : done + STEP], mean, last, open_sums[0])
        done += STEP
        now = first + done
        block = now // PATTERN_BLOCK - first // PATTERN_BLOCK - 1
        ended = _follow_all(episodes, open_sums[0], M, V, block, now, variance)
        if now <= rest_until:
            open_sums[0] = 0
        elif now % PATTERN_BLOCK == 0 and now - PATTERN_BLOCK >= rest_until:
            for pattern in range(M.shape[1]):
                open_sums[1, 0, FIRST_PATTERN + pattern] = M[block, pattern]
                open_sums[1, 1, FIRST_PATTERN + pattern] = V[block, pattern]
        crossed = -1
        for tier in range(len(_BLOCKS)):
            if now & (_BLOCKS[tier] - 1) or crossed >= 0:
                break
            low, high = starts[tier], starts[tier + 1]
            worth = _settle(
                bets[low:high], accounts[low:high], factors[low:high], open_sums[tier], now,
                _BLOCKS[tier],
            )  # fmt: skip
            levels[tier] = worth / len(_BLOCKS)
            if levels[tier] >= boundary and boundary < math.inf:
                crossed = tier
            _carry(open_sums, tier)
        level = 0.0
        for tier in range(len(_BLOCKS)):
            level = max(level, levels[tier])
        path[done // STEP] = level
        if crossed >= 0 or ended:
            return done, crossed
    return done, -1


@inlined
def _follow_all(
    episodes: NDArray[np.void],
    sums: Floats,
    M: Floats,
    V: Floats,
    block: int,
    now: int,
    variance: float,
) -> bool:
    """Add the latest step, or pattern block, to each episode. Returns whether any has ended."""
    ended = False
    for i in range(len(episodes)):
        channel = episodes[i]["channel"]
        if channel < FIRST_PATTERN:
            may_end = is_calm(episodes[i], sums, variance, now) or len(episodes) > 1
            ended |= follow(episodes[i], sums[0, channel], sums[1, channel], now, may_end)
        elif now % PATTERN_BLOCK == 0:
            pattern = channel - FIRST_PATTERN
            ended |= follow(episodes[i], M[block, pattern], V[block, pattern], now, True)
    return ended


@inlined
def _add_step(trials: NDArray[np.uint16], mean: float, last: float, sums: Floats) -> float:
    total = squares = products = 0.0
    before = last
    for trial in trials:
        deviation = trial - mean
        total += deviation
        squares += deviation * deviation
        products += deviation * last
        last = deviation
    sums[0, MEAN], sums[1, MEAN] = total, STEP
    sums[0, VARIANCE], sums[1, VARIANCE] = squares, STEP
    sums[0, CORRELATION], sums[1, CORRELATION] = products, squares - last**2 + before**2
    return last


@inlined
def _settle(
    bets: NDArray[np.void],
    accounts: NDArray[np.void],
    factors: Floats,
    sums: Floats,
    now: int,
    block: int,
) -> float:
    """Pay out one block. Returns the tier's wealth plus its unspent weight."""
    for i in range(len(bets)):
        bet, account = bets[i], accounts[i]
        gain, exposure = sums[0, bet["channel"]], sums[1, bet["channel"]]
        factors[i] = bet["stake"] * gain - bet["price"] * exposure
        # Page's CUSUM dates the change: forget any stretch over which the bet has lost.
        gain, exposure = gain + account["gain"], exposure + account["exposure"]
        # 1 or 0. A comparison would become a branch, which chance makes unpredictable.
        winning = 0.5 - math.copysign(0.5, bet["price"] * exposure - bet["stake"] * gain)
        account["gain"], account["exposure"] = gain * winning, exposure * winning
        account["onset"] = max(account["onset"], int(now * (1 - winning)))
    exponentiate(factors)
    worth = unspent_after(now // block)
    fresh = unspent_after(now // block - 1) - worth
    for i in range(len(bets)):
        accounts[i]["wealth"] = (accounts[i]["wealth"] + fresh) * factors[i]
        worth += bets[i]["weight"] * accounts[i]["wealth"]
    return worth


@inlined
def _carry(open_sums: Floats, tier: int) -> None:
    """Move a settled block's sums into the next longer block."""
    for channel in range(open_sums.shape[2] if tier else FIRST_PATTERN):
        for part in range(2):
            if tier + 1 < len(open_sums):
                open_sums[tier + 1, part, channel] += open_sums[tier, part, channel]
            open_sums[tier, part, channel] = 0
