"""The cumulative curve of each event of a plan."""

import math
from dataclasses import dataclass, replace

import numpy as np

from streammon.core.charts import Chart, Line
from streammon.core.dates import Tick, Zone
from streammon.core.notation import p_statement
from streammon.experiment.analysis.results import EventOutcome, Planned
from streammon.report.page.plots.graph import shortened
from streammon.report.page.plots.models import ChartSet

MOST_DRAWN = 40


@dataclass(frozen=True)
class _Clock:
    """A `TimeAxis` for an axis of Unix times."""

    zone: Zone
    zone_name: str

    def ticks(self, start: float, end: float, most: int) -> list[Tick]:
        return self.zone.ticks(start, end, most)

    def trial_ticks(self, most: int, last: float = math.inf) -> list[Tick]:
        return []


def events(planned: Planned) -> ChartSet | None:
    if planned.result.reason or not planned.by_event:
        return None
    test, drawn = planned.test, list(planned.by_event.items())[:MOST_DRAWN]
    if test["kind"] == "network":
        caption = "The running sum of Z² − 1, where Z is Stouffer's over the devices in a second."
    else:
        caption = "The running sum of each trial less its expected value, in standard deviations."
    sides = "two-sided" if test["tails"] == 2 or test["kind"] == "squared_mean" else "one-sided"
    caption += (
        f" An event's own {sides} p is {test['alpha']:g} or less where its curve ends beyond the "
        "envelope. Only the end is tested: on the way, crossing it is ordinary."
    )
    if len(planned.by_event) > MOST_DRAWN:
        caption += f" The first {MOST_DRAWN} events are drawn."
    charts = [
        replace(_chart(name, outcome, planned, sides), is_small=len(drawn) > 1)
        for name, outcome in drawn
    ]
    return ChartSet("The events", caption, charts, planned.title)


def _chart(name: str, outcome: EventOutcome, planned: Planned, sides: str) -> Chart:
    curve, zone = outcome.curve, planned.zone
    has_clock = outcome.start is not None and curve.places[-1] > curve.places[0]
    places = curve.places if has_clock else np.linspace(0, outcome.trials, len(curve.places))
    layers = [Line(places[[0, -1]], np.zeros(2), "zero")]
    for side in (curve.low, curve.high):
        if side is not None:
            layers.append(Line(places, side, "boundary", f"{sides} envelope"))
    layers.append(Line(places, curve.sums, name="data"))
    aimed = ", aimed down" if outcome.sign == -1 else ""
    summed = "Σ(Z² − 1)" if planned.test["kind"] == "network" else "Σz"
    label = f"{summed} in {shortened(name, 22)}{aimed}: {p_statement(outcome.p)}"
    chart = Chart(f"Cumulative curve of {name}", "trials", label, layers)
    if not has_clock:
        return chart
    start, end = map(float, places[[0, -1]])
    clock = _Clock(zone, zone.name(start, end))
    return replace(chart, x_label=f"time from {zone.span(start)}", times=clock, x_is_time=True)
