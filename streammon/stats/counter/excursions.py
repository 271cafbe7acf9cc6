"""A counter's baseline, and the stretches in which its rate lay clearly above or below it.

This describes a whole run in hindsight, from its pulses in consecutive bins of time. It raises no
alarm and enters no verdict.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.stats.counter.level import DRIFT, Level

FACTORS = (10.0, 0.1, 1.3, 1 / 1.3)
"""The changes that are sought, in this order, so that a jump within a mild rise is seen."""
SWING = 1.05
"""A change is measured from so far off the baseline, since background swings with the day."""
FALSE_RATE = 1e-4
"""The most that a steady source's chance of an excursion may be."""
SCATTER = 1.25
"""The most that a healthy counter's variance exceeds Poisson's by."""
MOST_EXCURSIONS = 200
REFINEMENTS = 4
MOST_PARTS, PULSES_IN_A_PART = 64, 100
FIRST_LEVEL_SHARE = 0.05
"""A run's first level is its baseline, however long a jump lasts, if it has so much of the time."""

Floats = NDArray[np.float64]


class Excursion(NamedTuple):
    start: int
    stop: int
    """It covers the bins from `start` up to, but without, `stop`."""
    level: Level


@dataclass(frozen=True)
class RateCourse:
    baseline: float
    """The CPM outside the excursions."""
    excursions: tuple[Excursion, ...]


def rate_course(pulses: Floats, seconds: Floats) -> RateCourse:
    """Find the baseline and the excursions of consecutive bins.

    >>> course = rate_course(np.array([20.0] * 40 + [600.0] * 60), np.full(100, 60.0))
    >>> course.baseline, course.excursions
    (20.0, (Excursion(start=40, stop=100, level=Level(pulses=36000, seconds=3600.0)),))
    """
    if not (pulses.sum() and seconds.sum()):
        return RateCourse(_level(pulses, seconds).cpm, ())
    usual = _median_cpm(pulses, seconds)
    found = _excursions(pulses, seconds, usual)
    if found and _is_baseline(found[0], usual, pulses, seconds):
        found = _excursions(pulses, seconds, found[0].level.cpm)
    outside = np.ones(len(pulses), np.bool_)
    for excursion in found:
        outside[excursion.start : excursion.stop] = False
    rest = _level(pulses[outside], seconds[outside])
    return RateCourse(rest.cpm if rest.pulses else usual, tuple(found))


def _level(pulses: Floats, seconds: Floats) -> Level:
    return Level(round(pulses.sum()), float(seconds.sum()))


def _median_cpm(pulses: Floats, seconds: Floats) -> float:
    """The median over equally long parts of the run. A dead counter's parts do not count."""
    parts = np.clip(pulses.sum() // PULSES_IN_A_PART, 1, MOST_PARTS)
    part = np.floor(parts * (np.cumsum(seconds) - seconds / 2) / seconds.sum()).astype(np.intp)
    counted, lasted = np.bincount(part, pulses), np.bincount(part, seconds)
    known = (counted > 0) & (lasted > 0)
    if not known.any():
        return _level(pulses, seconds).cpm
    cpm = 60 * counted[known] / lasted[known]
    return float(np.quantile(cpm, 0.5, weights=lasted[known], method="inverted_cdf"))


def _is_baseline(first: Excursion, usual: float, pulses: Floats, seconds: Floats) -> bool:
    """Whether the run began with this steady level, and the usual one is a jump from it."""
    start, stop, level = first
    return (
        seconds[:start].sum() < level.seconds / 10
        and level.seconds >= FIRST_LEVEL_SHARE * seconds.sum()
        and level.pulses > 0
        and not usual / DRIFT < level.cpm < usual * DRIFT
        and not _excursions(pulses[start:stop], seconds[start:stop], level.cpm)
    )


def _excursions(pulses: Floats, seconds: Floats, cpm: float) -> list[Excursion]:
    """Take the clearest stretch, and search on both sides of it. Returns them in order of time."""
    expected = cpm / 60 * seconds
    needed = SCATTER * math.log(len(FACTORS) * len(pulses) / FALSE_RATE)
    found: list[Excursion] = []
    waiting = [(0, len(pulses))]
    while waiting and len(found) < MOST_EXCURSIONS:
        first, last = waiting.pop(0)
        if stretch := _clearest(pulses[first:last], expected[first:last], needed):
            start, stop = first + stretch[0], first + stretch[1]
            found.append(Excursion(start, stop, _level(pulses[start:stop], seconds[start:stop])))
            waiting += [(first, start), (stop, last)]
    joined: list[Excursion] = []
    for excursion in sorted(found, key=lambda each: each.start):
        if joined and _belong_together(joined[-1], excursion, cpm, seconds):
            start, stop = joined.pop().start, excursion.stop
            excursion = Excursion(start, stop, _level(pulses[start:stop], seconds[start:stop]))
        joined.append(excursion)
    return joined


def _clearest(pulses: Floats, expected: Floats, needed: float) -> tuple[int, int] | None:
    for factor in FACTORS:
        swing = SWING if factor > 1 else 1 / SWING
        start, stop, evidence = _best_stretch(pulses, swing * expected, factor)
        if evidence < needed:
            continue
        for _ in range(REFINEMENTS):
            first, last = _refined(pulses[start:stop], expected[start:stop], needed)
            start, stop = start + first, start + last
        return start, stop
    return None


def _refined(pulses: Floats, expected: Floats, needed: float) -> tuple[int, int]:
    """Place a stretch's edges by its own factor, and end it where the baseline returns."""
    factor = (pulses.sum() + 0.5) / (expected.sum() + 0.5)
    start, stop, evidence = _best_stretch(pulses, expected, factor)
    if evidence < needed:
        return 0, len(pulses)
    back, _, evidence = _best_stretch(pulses[start:stop], factor * expected[start:stop], 1 / factor)
    return start, start + back if back and evidence >= needed else stop


def _best_stretch(pulses: Floats, expected: Floats, factor: float) -> tuple[int, int, float]:
    """The bins with the largest log likelihood ratio for `factor` times the expected pulses."""
    sums = np.append(0, np.cumsum(pulses * math.log(factor) - (factor - 1) * expected))
    stop = int(np.argmax(sums - np.minimum.accumulate(sums)))
    start = int(np.argmin(sums[: stop + 1]))
    return start, stop, float(sums[stop] - sums[start])


def _belong_together(one: Excursion, later: Excursion, cpm: float, seconds: Floats) -> bool:
    """Whether two are one change, as a rise and its tail are. A spike within a rise is not."""
    low, high = sorted((one.level.cpm, later.level.cpm))
    shorter, longer = sorted((one.level.seconds, later.level.seconds))
    is_close = seconds[one.stop : later.start].sum() <= longer / 8
    is_alike = high <= 3 * low or (longer <= 3 * shorter and low > cpm)
    return bool(is_close and is_alike and not low < cpm < high)
