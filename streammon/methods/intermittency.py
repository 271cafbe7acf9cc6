"""Peterson's test of intermittency: spikes and holes among measured values, or in time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from streammon.methods.method import Finding, Method, StreamInfo, Tested, Updater, WholeSeries
from streammon.stats import intermittency
from streammon.stats.intermittency import Intermittency
from streammon.stats.intermittency.histograms import Histogram, single_event, value_histogram


class IntermittencyMethod(Method[Intermittency]):
    key, title, place, takes = "intermittency", "Intermittency (Peterson)", 50, "events"
    more_keys = ("factorial_moments",)
    note = "Spikes and holes push β₃ below zero."
    live = False

    def updater(self, stream: StreamInfo) -> Updater:
        if stream.source.kind == "pulses":
            return intermittency.PulseIntermittency(stream.source.resolution, stream.dead_time)
        if stream.source.kind == "counts":
            return intermittency.CountIntermittency(stream.source.period, stream.dead_time)
        return intermittency.SlotIntermittency()

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        if series.kind == "events" and series.events is not None:
            updater = intermittency.SlotIntermittency()
            updater.update(series.events)
        if series.kind == "values" and series.values is not None:
            result = intermittency.value_intermittency(series.values, rng, series.options.bin_width)
            histogram = value_histogram(series.values)
        elif updater is not None:
            result = updater.result(rng)
            histogram = Histogram("time", result.width, updater.counts)
        else:
            return {}
        moments = single_event(histogram, series.options.order)
        return {self.key: result, "factorial_moments": moments, "histogram": histogram}

    def rows(self, result: Intermittency, case: Tested) -> Iterator[Finding]:
        yield Finding(self.key, "F₂ against its nulls", p=result.p, remark=result.reason)
        if not result.reason:
            yield Finding(self.key, "β₃", result.beta[3])
            for name, beta, p in zip("₀₁₂₃", result.beta, result.published.p, strict=True):
                yield Finding(self.key, f"β{name}", beta, p=p, as_published=True)

    def p_values(self, result: Intermittency, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p
