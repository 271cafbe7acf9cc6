"""A counter's rate, dead time, dose rate and hardware faults."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from streammon.core.dates import HOUR
from streammon.core.notation import counted, estimate, figure, number, style_for
from streammon.kinds.streams import COUNTER, StreamInfo, kind_of
from streammon.methods.method import Finding, Method, Tested
from streammon.stats.counter import Counter, CountSummary, PulseSummary
from streammon_drivers.counters.recovery import is_rate_only
from streammon_drivers.readings import Source
from streammon_drivers.units import format_duration

SMALLEST_FACTOR = 0.1
"""CPM per µSv/h. Even tubes for the highest dose rates give more."""


@dataclass(frozen=True)
class Dose:
    """The dose rate in µSv/h, by the tube's factor. The interval covers counting error alone."""

    value: float
    interval: tuple[float, float]
    measured: float
    """The same without the correction for dead time."""
    warning: str | None = None
    accumulated: float = math.nan
    """The dose in µSv over the time that was counted. Breaks add nothing."""


class CounterMethod(Method[Counter]):
    key, title, place, takes = "counter", "Counter", 5, "events"
    described = "the counter's dispersion and signs of hardware faults"
    more_keys, kinds = ("dose",), (COUNTER,)

    def updater(self, stream: StreamInfo) -> PulseSummary | CountSummary:
        if stream.kind.events == "intervals":
            return PulseSummary(stream.source.resolution, stream.dead_time)
        return CountSummary(stream.source.period, stream.dead_time, is_rate_only(stream.source))

    def read(self, updater: PulseSummary | CountSummary, stream: StreamInfo) -> dict[str, Any]:
        counter, factor = updater.result(), stream.tube_factor
        if not factor:
            return {self.key: counter, "dose": None}
        value, interval = counter.dose_rate(factor)
        accumulated = value * counter.seconds / HOUR
        dose = Dose(value, interval, counter.cpm / factor, factor_warning(factor), accumulated)
        return {self.key: counter, "dose": dose}

    def rows(self, result: Counter, case: Tested) -> Iterator[Finding]:
        yield Finding(self.key, "rate per second", result.rate, result.rate_interval)
        yield Finding(self.key, "dead time in seconds", result.dead_time)
        if dose := case.result_of("dose"):
            yield Finding(self.key, "µSv/h", dose.value, dose.interval, remark=dose.warning)
            yield Finding(self.key, "µSv/h as measured", dose.measured)
            yield Finding(self.key, "accumulated µSv", dose.accumulated)
        if result.dispersion is not None:
            p = math.nan if result.dispersion_p is None else result.dispersion_p
            remark = "p leaves out the wild rows" if result.wild_rows else None
            quantity = "variance over mean"
            yield Finding(self.key, quantity, result.dispersion, expected=1, p=p, remark=remark)
        if result.outlier_p is not None:
            places = wild_places(result) or None
            yield Finding(self.key, "most extreme count", p=result.outlier_p, remark=places)
        if result.cpm_without_wild_rows is not None:
            yield Finding(self.key, "CPM without wild rows", result.cpm_without_wild_rows)

    def p_values(self, result: Counter, case: Tested) -> Iterator[tuple[str, float]]:
        for name, p in ("outlier", result.outlier_p), ("dispersion", result.dispersion_p):
            if p is not None:
                yield name, p

    def facts(self, result: Counter, case: Tested) -> Iterator[str]:
        if case.source:
            yield from _counter(result, case.source)
        if dose := case.result_of("dose"):
            yield from _dose(dose, result)

    def faults(self, result: Counter, case: Tested) -> tuple[str, ...]:
        return result.faults


def factor_warning(factor: float | None) -> str | None:
    """A warning if a tube's factor looks like its reciprocal, which many firmwares use."""
    if factor is None or factor >= SMALLEST_FACTOR:
        return None
    return (
        f"A tube factor of {factor:g} looks like µSv/h per CPM, but --tube-factor takes CPM per "
        f"µSv/h. If so, the dose rate is far too high: use --tube-factor {1 / factor:.0f}."
    )


def wild_places(counter: Counter) -> str:
    """Where the wild rows are and what they hold: by the file's line, where that is known."""
    return "; ".join(
        f"{f'line {row.line:,}' if row.line else f'row {row.row:,}'} holds {row.count:,}"
        for row in counter.wild_rows or ()
    )


def _dose(dose: Dose, counter: Counter) -> Iterator[str]:
    said = f"Dose rate: {estimate(dose.value, dose.interval)} µSv/h"
    style = style_for(dose.interval) or ".4g"
    if counter.dead_time > 0:
        said += f" corrected for dead time, and {number(dose.measured, style)} as measured"
    if counter.cpm_without_wild_rows is not None:
        without = dose.measured * counter.cpm_without_wild_rows / counter.cpm
        said += f"; {number(without, style)} without the wild rows"
    yield f"{said}, if the counts are real." if counter.faults else f"{said}."
    if counter.seconds:
        counted_for = format_duration(counter.seconds)
        yield f"Accumulated dose: {figure(dose.accumulated)} µSv in the {counted_for} counted."
    if dose.warning:
        yield dose.warning


def _counter(counter: Counter, source: Source) -> Iterator[str]:
    if not counter.seconds:
        return
    yield (
        f"Rate: {estimate(counter.rate, counter.rate_interval)} a second, or "
        f"{number(counter.cpm, ',.1f')} CPM, from {counted(counter.pulses, 'pulse')} in "
        f"{format_duration(counter.seconds)}."
    )
    if wild := counter.wild_rows:
        yield (
            f"{counted(len(wild), 'wild row')}, far from all others: {wild_places(counter)}. The "
            f"rate is {counter.cpm:,.2f} CPM with and {counter.cpm_without_wild_rows:,.2f} CPM "
            f"without {'them' if wild[1:] else 'it'}."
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
        yield "Dead time: not stated, and these data give no reliable estimate."
    if counter.dispersion is not None:
        yield f"Variance over mean of the counts: {number(counter.dispersion, '.3f')}."
    if kind_of(source).is_timed and counter.resolution:
        whose = f"the {source.clock}'s clock" if source.clock else "a clock"
        yield f"Timed by {whose} in steps of {format_duration(counter.resolution)}."
