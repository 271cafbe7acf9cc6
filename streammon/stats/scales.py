"""The variance of sums at each doubling of their length, tested in both tails.

The Allan variance is half the mean square of the difference between neighbouring sums. For
independent values it is the variance of one sum, whatever their mean. It is larger for a source
that wanders, and smaller for one that is too tame.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.kernels.jit import compiled
from streammon.stats.null import Null

TRIAL_LEVELS = 24
LEAST_VARIANCE = 24
"""Of the difference of two sums. Below it they are too coarse for a χ², and are left out."""
_LEAST_P = 1e-300
SLICE = 1 << 15
"""Trials that are added up at a time, within the processor's cache."""

TOO_TAME = "a cumulative deviation stays too flat, and a real effect can be hidden"
TOO_WILD = "a cumulative deviation strays too far, and can show an effect that is not there"


class NewSums(NamedTuple):
    """What has been added at one length of block."""

    sums: NDArray[np.int64]
    pairs: int
    """Of neighbouring blocks, each block being in one."""
    squares: int
    """The sum of those pairs' squared differences."""


class Doublings:
    """Adds up a series in blocks of 1, 2, 4 … values."""

    def __init__(self, levels: int) -> None:
        self._count = 0
        self._unpaired = np.zeros(levels, np.int64)

    def add(self, values: NDArray[np.integer]) -> list[NewSums]:
        """Returns each level that gains a block, from the shortest."""
        sums = np.empty(2 * (len(values) + len(self._unpaired)), np.int64)
        sums[: len(values)] = values
        made = np.zeros((len(self._unpaired), 4), np.int64)
        _double(sums, len(values), self._count, self._unpaired, made)
        self._count += len(values)
        return [
            NewSums(sums[start:end], pairs, squares)
            for start, end, pairs, squares in made.tolist()
            if start < end
        ]


@compiled
def _double(
    sums: NDArray[np.int64],
    size: int,
    earlier: int,
    unpaired: NDArray[np.int64],
    made: NDArray[np.int64],
) -> None:
    """Append each level's sums to those of the last, and note their place, pairs and squares."""
    start, end = 0, size
    for level in range(len(unpaired)):
        if start == end:
            return
        new, doubled, squares, pairs = sums[start:end], sums[end:], 0, 0
        if earlier >> level & 1:
            doubled[0], squares, pairs = (
                unpaired[level] + new[0],
                (unpaired[level] - new[0]) ** 2,
                1,
            )
            new, doubled = new[1:], doubled[1:]
        for i in range(len(new) // 2):
            doubled[i] = new[2 * i] + new[2 * i + 1]
            squares += (new[2 * i] - new[2 * i + 1]) ** 2
        pairs += len(new) // 2
        unpaired[level] = sums[end - 1]
        made[level, 0], made[level, 1], made[level, 2], made[level, 3] = start, end, pairs, squares
        start, end = end, end + pairs


@dataclass(frozen=True)
class ScaleVariance:
    trials: int
    """In a sum."""
    pairs: int
    ratio: float
    """The Allan variance over what chance gives."""
    chance: tuple[float, float]
    """The range within which chance keeps 95% of such ratios."""
    z: float
    """The normal score of its χ², negative if the sums are too tame."""


@dataclass(frozen=True)
class Scales:
    by_length: tuple[ScaleVariance, ...]
    p: float
    """Bonferroni's over each scale, and over Stouffer's sum from each scale up."""

    @property
    def strongest(self) -> ScaleVariance:
        return max(self.by_length, key=lambda scale: abs(scale.z))


class AllanVariance:
    """Of a stream of trials."""

    def __init__(self, null: Null) -> None:
        self._null, self._doublings = null, Doublings(TRIAL_LEVELS)
        self._trials = self._ones = 0
        self._squares = [0] * TRIAL_LEVELS

    def update(self, trials: NDArray[np.uint16]) -> None:
        self._trials += len(trials)
        self._ones += int(trials.sum(dtype=np.int64))
        for start in range(0, len(trials), SLICE):
            for index, level in enumerate(self._doublings.add(trials[start : start + SLICE])):
                self._squares[index] += level.squares

    def result(self) -> Scales | None:
        found = tuple(filter(None, map(self._scale, range(self._trials.bit_length() - 2))))
        if not found:
            return None
        # A trimming loop or a drift shows at every scale from some length on, and the differences
        # at one scale are uncorrelated with those at another.
        z = np.array([scale.z for scale in reversed(found)])
        sums = (z.cumsum() / np.sqrt(np.arange(1, len(z) + 1)))[1:]
        scores = abs(np.concatenate([z, sums]))
        return Scales(found, min(1.0, 2 * len(scores) * float(special.ndtr(-scores.max()))))

    def _scale(self, level: int) -> ScaleVariance | None:
        bits, pairs = self._null.bits << level, self._trials >> level + 1
        # At the trials' own bias, so that a bias does not pass for tameness.
        share = self._ones / (self._trials * self._null.bits)
        per_bit = share * (1 - share)
        variance = 2 * bits * per_bit
        if variance < LEAST_VARIANCE or level >= TRIAL_LEVELS:
            return None
        # A χ² with the squares' true variance, which the binomial's kurtosis alters a little.
        degrees = 2 * pairs / (2 + (1 - 6 * per_bit) / variance)
        ratio = self._squares[level] / (pairs * variance)
        if ratio > 1:
            z = -special.ndtri(max(special.chdtrc(degrees, degrees * ratio), _LEAST_P))
        else:  # whole numbers can be exactly 0, which a χ² never is
            lifted = ratio + 1 / (pairs * variance)
            z = special.ndtri(max(special.chdtr(degrees, degrees * lifted), _LEAST_P))
        high, low = special.chdtri(degrees, [0.025, 0.975]) / degrees
        return ScaleVariance(1 << level, pairs, ratio, (float(low), float(high)), float(z))


def as_multiple(ratio: float) -> str:
    """A variance against chance's, with the digits that it takes to tell them apart."""
    if ratio >= 2:
        return f"{float(f'{ratio:.2g}'):,g} times as much as"
    percent = float(f"{100 * abs(ratio - 1):.2g}")
    if percent == 100 and 0 < ratio < 1:
        return "over 99% less than"
    return f"{percent:g}% {'more' if ratio > 1 else 'less'} than"
