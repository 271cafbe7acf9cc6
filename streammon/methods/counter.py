"""A counter's rate, dead time, dose rate and hardware faults."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from streammon.core.notation import counted, estimate, number
from streammon.methods.method import Finding, Method, StreamInfo, Tested
from streammon.stats.counter import Counter, CountSummary, PulseSummary
from streammon_drivers.readings import Source
from streammon_drivers.units import format_duration


@dataclass(frozen=True)
class Dose:
    """µSv/h by the tube's factor. The interval covers counting error alone."""

    value: float
    interval: tuple[float, float]


class CounterMethod(Method[Counter]):
    key, title, place, takes = "counter", "Counter", 5, "events"
    more_keys = ("dose",)

    def updater(self, stream: StreamInfo) -> PulseSummary | CountSummary | None:
        if stream.source.kind == "pulses":
            return PulseSummary(stream.source.resolution, stream.dead_time)
        if stream.source.kind == "counts":
            return CountSummary(stream.source.period, stream.dead_time)
        return None

    def read(self, updater: PulseSummary | CountSummary, stream: StreamInfo) -> dict[str, Any]:
        counter, factor = updater.result(), stream.tube_factor
        return {self.key: counter, "dose": Dose(*counter.dose_rate(factor)) if factor else None}

    def rows(self, result: Counter, case: Tested) -> Iterator[Finding]:
        yield Finding(self.key, "rate per second", result.rate, result.rate_interval)
        yield Finding(self.key, "dead time in seconds", result.dead_time)
        if dose := case.result_of("dose"):
            yield Finding(self.key, "µSv/h", dose.value, dose.interval)

    def facts(self, result: Counter, case: Tested) -> Iterator[str]:
        if case.source:
            yield from _counter(result, case.source)
        if dose := case.result_of("dose"):
            yield f"Dose rate: {estimate(dose.value, dose.interval)} µSv/h."

    def faults(self, result: Counter) -> tuple[str, ...]:
        return result.faults


def _counter(counter: Counter, source: Source) -> Iterator[str]:
    if not counter.seconds:
        return
    yield (
        f"Rate: {estimate(counter.rate, counter.rate_interval)} a second, or "
        f"{number(counter.cpm, ',.1f')} CPM, from {counted(counter.pulses, 'pulse')} in "
        f"{format_duration(counter.seconds)}."
    )
    if math.isfinite(counter.dead_time):
        origin = "stated" if counter.dead_time_stated else "estimated"
        yield (
            f"Dead time: {format_duration(counter.dead_time)} ({origin}). Corrected rate: "
            f"{estimate(counter.corrected_rate, counter.corrected_interval)} a second."
        )
        shortest, tick = counter.shortest, counter.resolution or 0
        if shortest is not None and shortest + tick < counter.dead_time / 2:
            yield (
                f"The shortest interval, {format_duration(shortest)}, is far below that dead "
                "time: check --dead-time, on which the corrected rate rests."
            )
    elif counter.faults:
        yield "Dead time: not stated, and not estimated because of the fault."
    else:
        yield "Dead time: not stated, and too short to estimate from this data."
    if counter.dispersion is not None:
        yield f"Variance over mean of the counts: {number(counter.dispersion, '.3f')}."
    if source.kind == "pulses" and counter.resolution:
        whose = f"the {source.clock}'s clock" if source.clock else "a clock"
        yield f"Timed by {whose} in steps of {format_duration(counter.resolution)}."
