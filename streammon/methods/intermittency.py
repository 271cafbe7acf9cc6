"""Peterson's test of intermittency: spikes and holes among measured values, or in time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.kinds.streams import StreamInfo
from streammon.methods.method import Finding, Method, Tested, Updater, WholeSeries
from streammon.stats import intermittency
from streammon.stats.intermittency import Intermittency
from streammon.stats.intermittency.histograms import Histogram, single_event, value_histogram

PILE = 10
"""A bound that is this many times as frequent as any other value is worth a remark."""


class IntermittencyMethod(Method[Intermittency]):
    key, title, place, takes = "intermittency", "Intermittency (Peterson)", 50, "events"
    described = "intermittency (Peterson, 2004)"
    reference = (
        "Peterson, L. E. (2004). Statistical randomization test for QCD intermittency in a "
        "single-event distribution. Preprint."
    )
    more_keys = ("factorial_moments",)
    note = "Spikes and holes push β₃ below zero."
    live = False

    def updater(self, stream: StreamInfo) -> Updater:
        if stream.kind.events == "intervals":
            return intermittency.PulseIntermittency(stream.source.resolution, stream.dead_time)
        if stream.kind.events == "counts":
            return intermittency.CountIntermittency(stream.source.period, stream.dead_time)
        return intermittency.SlotIntermittency()

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        remarks = []
        if series.kind == "events" and series.events is not None:
            updater = intermittency.SlotIntermittency()
            updater.update(series.events)
        if series.kind == "values" and series.values is not None:
            result = intermittency.value_intermittency(series.values, rng, series.options.bin_width)
            histogram = value_histogram(series.values)
            remarks = list(_piles_at_bounds(series.values))
        elif updater is not None:
            result = updater.result(rng)
            histogram = Histogram("time", result.width, updater.counts)
        else:
            return {}
        moments = single_event(histogram, series.options.order)
        found = {self.key: result, "factorial_moments": moments, "histogram": histogram}
        return found | {"remarks": remarks}

    def rows(self, result: Intermittency, case: Tested) -> Iterator[Finding]:
        yield Finding(self.key, "F₂ against its nulls", p=result.p, reason=result.reason)
        if not result.reason:
            yield Finding(self.key, "β₃", result.beta[3])
            for name, beta, p in zip("₀₁₂₃", result.beta, result.published.p, strict=True):
                yield Finding(self.key, f"β{name}", beta, p=p, as_published=True)

    def p_values(self, result: Intermittency, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p


def _piles_at_bounds(values: NDArray[np.float64]) -> Iterator[str]:
    """A sentence for each, since the test allows them and they may be a saturated input."""
    distinct, counts = np.unique(values, return_counts=True)
    for end, word in ((0, "least"), (-1, "greatest")):
        if len(counts) > PILE and counts[end] >= PILE * counts[1:-1].max():
            yield (
                f"{counts[end]:,} values equal the {word}, {distinct[end]:g}, as when an input is "
                "clipped. A pile at a bound does not in itself count as a spike."
            )
