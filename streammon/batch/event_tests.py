"""Bunching, gaps and intermittency, each in the form that suits the kind of events."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.batch.histograms import Histogram, single_event
from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case
from streammon.stats.bunching import Bunching, count_bunching, pulse_bunching, slot_bunching
from streammon.stats.gaps import binary_gaps, count_gaps, pulse_gaps
from streammon.stats.intermittency import CountIntermittency, PulseIntermittency, SlotIntermittency
from streammon_drivers.readings import Source

Binned = SlotIntermittency | PulseIntermittency | CountIntermittency


def intermittency_updater(source: Source, dead_time: float | None) -> Binned:
    if source.kind == "pulses":
        return PulseIntermittency(source.resolution, dead_time)
    if source.kind == "counts":
        return CountIntermittency(source.period, dead_time)
    return SlotIntermittency()


def with_intermittency(
    case: Case, binned: Binned, analysis: AnalysisOptions, rng: np.random.Generator
) -> Case:
    result = binned.result(rng)
    histogram = Histogram("time", result.width, binned.counts)
    moments = single_event(histogram, analysis.order)
    return replace(case, intermittency=result, histogram=histogram, factorial_moments=moments)


def with_event_tests(
    case: Case,
    events: NDArray[Any],
    dead_time: float | None,
    analysis: AnalysisOptions,
    rng: np.random.Generator,
) -> Case:
    """`events`: a counter's intervals in nanoseconds or its counts, else a flag for each slot."""
    bunching: Callable[..., Bunching]
    if case.source and case.kind == "pulses":
        resolution = case.source.resolution
        bunching = partial(pulse_bunching, resolution=resolution, dead_time=dead_time)
        gaps = pulse_gaps(events, rng, resolution=resolution, dead_time=dead_time)
    elif case.kind == "counts":
        bunching, gaps = count_bunching, count_gaps(events, rng)
    else:
        chance = case.null.event_probability if case.null else analysis.stated.get("p")
        bunching = partial(slot_bunching, event_probability=chance)
        gaps = binary_gaps(events, rng, symbol=1 if case.null else analysis.symbol)
    first, *more = (bunching(events, rng, scale=scale) for scale in analysis.scales)
    return replace(case, bunching=first, more_bunching=tuple(more) or None, gaps=gaps)
