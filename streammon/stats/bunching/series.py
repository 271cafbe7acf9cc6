"""Bunching in a whole series, with the paper's range: `scale` (S) times the events' mean distance.

Where there are few events for the range, p is simulated with `rng`.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from streammon.stats.bunching.potential import Potential, Simulation, check_scale
from streammon.stats.bunching.result import Bunching
from streammon.stats.bunching.tallies import CountTally, PulseTally, SlotTally, unweighted
from streammon.stats.events.checks import (
    as_counts,
    as_flags,
    as_intervals,
    check_positive,
    check_probability,
)
from streammon.stats.events.clock import PulseClock
from streammon_drivers.errors import InputError

CONTINUUM = 2**60
"""In so many slots, events are uniform times to the precision of a double."""


def slot_bunching(
    flags: ArrayLike,
    rng: np.random.Generator,
    *,
    scale: float = 1.0,
    event_probability: float | None = None,
) -> Bunching:
    """Bunching of the ones in a 0/1 series. With `event_probability`, also their count's z.

    >>> flags = np.isin(np.arange(1, 65), [2, 3, 7, 19, 20, 21, 40])
    >>> round(slot_bunching(flags, np.random.default_rng(0)).pot, 6)
    6.731669
    """
    check_scale(scale)
    check_probability(event_probability)
    values = as_flags(flags)
    reach = scale * max(1, len(values)) / max(1, int(np.count_nonzero(values)))
    tally = SlotTally(reach, event_probability)
    tally.add(values)
    return tally.result(rng)


def pulse_bunching(
    intervals: ArrayLike,
    rng: np.random.Generator,
    *,
    scale: float = 1.0,
    resolution: float | None = None,
    dead_time: float | None = None,
) -> Bunching:
    """Bunching of a counter's pulses, from the intervals between them in nanoseconds.

    `resolution` and `dead_time` are in seconds, and are taken from the intervals unless stated.
    """
    check_scale(scale)
    values = as_intervals(intervals)
    tally = PulseTally(values, PulseClock.of_whole(values, resolution, dead_time), scale)
    tally.add(values)
    return tally.result(rng)


def count_bunching(counts: ArrayLike, rng: np.random.Generator, *, scale: float = 1.0) -> Bunching:
    """Bunching of counts per period, against every other order of the same counts."""
    check_scale(scale)
    values = as_counts(counts)
    tally = CountTally(values, scale)
    tally.add(values)
    return tally.result(Simulation(values[values != tally.baseline] - tally.baseline, rng))


def time_bunching(
    times: ArrayLike,
    rng: np.random.Generator,
    *,
    window: tuple[float, float] | None = None,
    scale: float = 1.0,
    rate: float | None = None,
) -> Bunching:
    """Bunching of exact times in seconds, against uniform times: no dead time, no rounding.

    Without a `window`, the first and the last time are its ends and do not count as events.
    With the null's `rate` per second, the result has the count's z.
    """
    check_scale(scale)
    values = np.asarray(times)
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise InputError("Times must be a series of finite numbers.")
    values = np.sort(values.astype(np.float64))
    if window is None:
        if len(values) < 2:
            raise InputError("Give a window, or at least two times to mark its ends.")
        window, values = (float(values[0]), float(values[-1])), values[1:-1]
    start, end = window
    check_positive("window's length", end - start)
    if len(values) and not start <= values[0] <= values[-1] <= end:
        raise InputError(f"Every time must lie in the window, from {start} to {end}.")
    events, slot = len(values), (end - start) / CONTINUUM
    potential = Potential(scale * CONTINUUM / max(1, events))
    potential.add(np.diff(values, prepend=start) / slot)
    found = potential.test(events, CONTINUUM, "seconds", slot, simulation=unweighted(events, rng))
    if rate is None:
        return found
    check_positive("rate", rate)
    expected = rate * (end - start)
    return replace(found, count_z=(events - expected) / math.sqrt(expected))
