"""For each kind of planned test, its power as a function of the size of an effect."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from streammon.experiment.analysis.design import Design
from streammon.experiment.analysis.outcomes import LEAST_VARIANCE
from streammon.experiment.power.stopping import STUDIES, Endings, StoppingStudies
from streammon.experiment.primary_test import BunchingTest, PatternTest, ShiftTest
from streammon.stats.bunching import Bunching
from streammon.stats.bunching.null import skewed_p
from streammon.stats.bunching.tallies import SlotTally
from streammon.stats.combination import smallest_sum_cdf
from streammon.stats.null import Null
from streammon_drivers.errors import InputError
from streammon_drivers.simulation import Faults, TrialModel

BUNCHING_SIZES = (0.1, 0.2, 0.4, 0.6, 0.9)
"""The sizes that are simulated. Between them, and down to none, z is interpolated."""
BUNCHING_TRIALS, MOST_BUNCHING_RUNS, LONGEST_RUN = 2_000_000, 1500, 1_000_000
"""The work for each size. The z of a longer run grows with the root of its length."""


@dataclass(frozen=True)
class PowerCurve:
    at: Callable[[float], Endings]
    largest: float
    """The largest effect that it covers."""


def power_curve(design: Design, trial_bits: int, rng: np.random.Generator) -> PowerCurve:
    test = design.test
    if isinstance(test, ShiftTest):
        if design.sessions * design.session_weight * Null(trial_bits).variance < LEAST_VARIANCE:
            raise InputError("This plan has too few trials for its test: add some.")
        return _of_shift(test, design, rng)
    runs = design.sessions * design.runs * len(set(test.conditions) or design.conditions)
    if isinstance(test, PatternTest):
        return _of_patterns(test, runs, rng)
    if test.strung_together:
        return _of_bunching(test, 1, runs * design.trials, Null(trial_bits), rng)
    return _of_bunching(test, runs, design.trials, Null(trial_bits), rng)


def _of_shift(test: ShiftTest, design: Design, rng: np.random.Generator) -> PowerCurve:
    if test.effect:
        studies = StoppingStudies(test, test.effect, design.sessions, design.session_weight, rng)
        return PowerCurve(studies.endings, 10)
    return normal_curve(design.sessions * design.session_weight, test.alpha, test.tails)


def normal_curve(weight: float, alpha: float, tails: int) -> PowerCurve:
    """Of a z test on so many trials, for a shift in their standard deviations."""
    root, critical = math.sqrt(weight), -special.ndtri(alpha / tails)

    def at(effect: float) -> Endings:
        sides = (effect * root, -effect * root)[:tails]
        return Endings(effect, float(sum(special.ndtr(z - critical) for z in sides)))

    return PowerCurve(at, 10)


def _of_patterns(test: PatternTest, runs: int, rng: np.random.Generator) -> PowerCurve:
    """The effect is the shift of each run's p, taken as a one-sided z."""
    # The m smallest of so many uniform values, from their exponential spacings.
    spacings = rng.standard_exponential((STUDIES, test.m)) / (runs - np.arange(test.m))
    scores = special.ndtri(-np.expm1(-spacings.cumsum(axis=1)))
    critical = optimize.brentq(
        lambda x: smallest_sum_cdf(x, test.m, runs) - test.alpha, 0, test.m, xtol=1e-300, disp=False
    )

    def at(effect: float) -> Endings:
        sums = special.ndtr(scores - effect).sum(axis=1)
        return Endings(effect, float(np.mean(sums <= critical)))

    return PowerCurve(at, 40)


def _of_bunching(
    test: BunchingTest, units: int, length: int, null: Null, rng: np.random.Generator
) -> PowerCurve:
    """The effect is that of `power bunching`. `units` series of `length` trials each get a z."""
    simulated = min(length, LONGEST_RUN)
    count = min(MOST_BUNCHING_RUNS, max(4, BUNCHING_TRIALS // simulated))
    means, sds = [0.0], [1.0]
    skewness: list[float] = []
    for size in BUNCHING_SIZES:
        trials = TrialModel(rng, null.bits, Faults(bunching=size)).take(count * simulated)
        events = (trials >= null.event_cutoff).reshape(count, simulated)
        tested = [found for row in events if not math.isnan((found := _pot(row, test.scale)).z)]
        if len(tested) < count / 4:
            raise InputError("Most of this plan's runs hold too few events to test: lengthen them.")
        z = np.array([found.z for found in tested])
        means.append(z.mean() * math.sqrt(units * length / simulated * len(z) / count))
        sds.append(z.std() if len(z) >= 100 else 1.0)
        skewness.append(float(np.mean([found.skewness for found in tested])))
    skew = skewness[0] / math.sqrt(units * length / simulated)
    level = min(0.95, 2 * test.alpha / test.tails)
    accepted = [z for z in np.linspace(-20, 60, 8001) if skewed_p(z, skew) > level]
    low, high = float(accepted[0]), float(accepted[-1])

    def at(effect: float) -> Endings:
        mean, sd = (float(np.interp(effect, (0, *BUNCHING_SIZES), each)) for each in (means, sds))
        sides = (mean - high, low - mean)[: test.tails]
        return Endings(effect, float(sum(special.ndtr(z / sd) for z in sides)))

    return PowerCurve(at, BUNCHING_SIZES[-1])


def _pot(events: NDArray[np.bool_], scale: float) -> Bunching:
    """A run's z, without the simulation that its own p would need."""
    tally = SlotTally(scale * len(events) / max(1, int(events.sum())), None)
    tally.add(events)
    return tally.result()
