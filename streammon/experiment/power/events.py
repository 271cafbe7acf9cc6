"""The power of a plan of events."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from streammon.experiment.event_plan import MIN_VALUES, Event, EventDesign
from streammon.experiment.power.curves import PowerCurve, normal_curve
from streammon.experiment.power.stopping import Endings
from streammon.stats.event_tests import Floats, Places, chi2_z
from streammon_drivers.errors import InputError

USUAL_PACE = 1.0
UNKNOWN_SECONDS = 600
"""The length that is assumed of an event whose ends only the data will show."""
_QUANTILES = (np.arange(400) + 0.5) / 400


def length_of(event: Event, pace: float) -> float | None:
    """Its trials from one device, if the plan tells them."""
    (scale, start), (other_scale, end) = (position.order for position in event.ends)
    if scale != other_scale or math.isnan(end - start):
        return None
    return end - start if scale == "trial" else (end - start) * pace


def event_curve(design: EventDesign, trials: Sequence[float], pace: float) -> PowerCurve:
    """`trials`: those of each tested event, from one device."""
    test = design.test
    sizes = np.tile(trials, design.sessions).astype(np.float64)
    if test.kind == "network":
        sizes /= max(1, pace)  # it takes one trial a second
    if sizes.min() < MIN_VALUES:
        raise InputError(f"An event would hold under {MIN_VALUES} values: lengthen it.")
    if test.kind == "mean":
        return normal_curve(sizes.sum(), test.alpha, test.sides)
    if test.kind == "squared_mean":
        return _of_squared_mean(len(sizes), sizes.sum(), test.alpha)
    return _of_network(*np.unique(sizes, return_counts=True), alpha=test.alpha)


def _of_squared_mean(events: int, trials: float, alpha: float) -> PowerCurve:
    """The effect is the size of each event's shift, whichever its direction."""
    critical = special.chdtri(events, alpha)

    def at(effect: float) -> Endings:
        shift = min(effect**2 * trials, 100 * critical)  # scipy gives no value far beyond certainty
        return Endings(effect, float(1 - special.chndtr(critical, events, shift)))

    return PowerCurve(at, 10)


def _of_network(seconds: Floats, events: Places, alpha: float) -> PowerCurve:
    """The effect is the rise of Z² over 1. So many `events` last each number of `seconds`."""
    df = seconds[:, np.newaxis]
    chance = special.chdtri(df, _QUANTILES)
    critical = -special.ndtri(alpha) * math.sqrt(events.sum())
    unit = special.ndtri(_QUANTILES).var()

    def at(effect: float) -> Endings:
        z = chi2_z(chance * (1 + effect), df)  # it is very nearly normal
        mean, variance = events @ z.mean(axis=1), events @ z.var(axis=1) / unit
        return Endings(effect, float(special.ndtr((mean - critical) / math.sqrt(variance))))

    return PowerCurve(at, 10)
