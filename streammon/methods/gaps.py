"""De's gap test: the lengths of the gaps between events, their trend and their spread."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from streammon.kinds.streams import StreamInfo
from streammon.methods.method import Finding, Method, Tested, Updater, WholeSeries
from streammon.stats import gaps
from streammon.stats.gaps import Gaps


class GapsMethod(Method[Gaps]):
    key, title, place, takes = "gaps", "Gaps (De)", 40, "events"
    described = "the gaps between events (De, 2023)"
    reference = (
        "De, A. (2023). A non-parametric approach to detect patterns in binary sequences. Preprint."
    )

    def updater(self, stream: StreamInfo) -> Updater:
        if stream.kind.events == "intervals":
            return gaps.PulseGaps(stream.source.resolution, stream.dead_time)
        if stream.kind.events == "counts":
            return gaps.CountGaps()
        return gaps.SlotGaps(stream.null.event_probability)

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        if (events := series.events) is None:
            return {}
        if (stream := series.stream) and series.event_form == "intervals":
            resolution, dead_time = stream.source.resolution, stream.dead_time
            result = gaps.pulse_gaps(events, rng, resolution=resolution, dead_time=dead_time)
        elif series.event_form == "counts":
            result = gaps.count_gaps(events, rng)
        else:
            result = gaps.binary_gaps(events, rng, symbol=1 if stream else series.options.symbol)
        return {self.key: result}

    def rows(self, result: Gaps, case: Tested) -> Iterator[Finding]:
        row = partial(Finding, self.key)
        yield row(f"mean, in {result.unit}", result.mean)
        yield row("three parts joined", p=result.p, remark=result.reason)
        if not result.reason:
            yield row("part: short gaps", z=result.short.z, p=result.short.p)
            yield row("part: trend τ", result.tau, z=result.trend.z, p=result.trend.p)
            yield row("part: spread", z=result.spread.z, p=result.spread.p)
        row = partial(row, as_published=True)
        if published := result.published:
            yield row("binomial", published.short, p=published.binomial_p)
            yield row("Kendall", result.tau, p=published.tau_p)
            yield row("Siegel–Tukey", published.rank_sum, p=published.siegel_tukey_p)
            variant = published.without_vegelius
            yield row("the same without Vegelius", variant.rank_sum, p=variant.siegel_tukey_p)
        if runs := result.runs:
            yield row("runs test", runs.count, z=runs.z, p=runs.p)

    def p_values(self, result: Gaps, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p
