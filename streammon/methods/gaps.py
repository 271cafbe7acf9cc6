"""De's gap test: the lengths of the gaps between events, their trend and their spread."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from streammon.core.charts import Chart, Histogram
from streammon.kinds.streams import StreamInfo
from streammon.methods.method import Finding, Method, Tested, Updater, WholeSeries
from streammon.stats import gaps
from streammon.stats.gaps import Gaps

_TIME_UNITS = ((1.0, "seconds"), (1e-3, "ms"), (1e-6, "µs"))


class GapsMethod(Method[Gaps]):
    key, title, place, takes = "gaps", "Gaps (De)", 40, "events"
    described = "the gaps between events (De, 2025)"
    reference = (
        "De, A. (2025). A non-parametric approach to detect patterns in binary sequences. "
        "Communications in Statistics – Theory and Methods, 8052–8063. "
        "doi:10.1080/03610926.2025.2488897."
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
        yield row("three parts joined", p=result.p, reason=result.reason)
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

    def charts(self, result: Gaps, case: Tested) -> Iterator[Chart]:
        if result.histogram.observed:
            yield gaps_chart(result, case)

    def p_values(self, result: Gaps, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p


def gaps_chart(result: Gaps, case: Tested) -> Chart:
    bars = result.histogram
    if result.unit == "seconds":
        heading, noun = "Intervals between pulses", "interval"
        size, unit = next(
            (u for u in _TIME_UNITS if u[0] <= max(bars.edges, default=1)), _TIME_UNITS[-1]
        )
        edges = np.array(bars.edges) / size
        subject = "The times between pulses, against an exponential that follows the dead time."
    else:
        heading, noun = "Gaps between events", "gap"
        unit = "trials" if result.unit == "slots" and case.null else result.unit
        edges = np.array(bars.edges) - 0.5  # a bar is centred on the lengths that it holds
        events = _events(result, case)
        subject = (
            f"The distances between {events}, against those of as many events placed at random."
        )
    return Chart(
        f"{noun.capitalize()}s against chance",
        f"{noun}, in {unit}",
        f"number of {noun}s",
        [Histogram(edges, np.array(bars.observed, np.float64), np.array(bars.expected))],
        f"{subject} A bar strays from the line by about the square root of its height. The last "
        f"bar holds all longer {noun}s too.",
        "the last bar holds all longer ones",
        heading=heading,
        x_unit=unit,
    )


def _events(result: Gaps, case: Tested) -> str:
    if result.threshold is not None:
        return f"periods with a count of {result.threshold:,} or more"
    if case.null:
        return f"trials of {case.null.event_cutoff:,} or more"
    return f"successive {result.symbol}s"
