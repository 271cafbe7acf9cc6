"""The cumulative curve of each event of a plan."""

import numpy as np
from markupsafe import Markup

from streammon.core.notation import p_statement
from streammon.experiment.analysis.results import EventOutcome, Planned
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.panel import HALF, WIDE, Panel, Plot, shortened

HEIGHT = 170
MOST_DRAWN = 40


def events(planned: Planned) -> Plot | None:
    if planned.result.reason or not planned.by_event:
        return None
    test, drawn = planned.test, list(planned.by_event.items())[:MOST_DRAWN]
    width = WIDE if len(drawn) == 1 else HALF
    panels = [_panel(name, outcome, planned, width) for name, outcome in drawn]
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
    key = {"data": line_styles.DATA, f"{sides} envelope": line_styles.CHANCE}
    return Plot("The events", caption, panels, key)


def _panel(name: str, outcome: EventOutcome, planned: Planned, width: int) -> Markup:
    curve, panel = outcome.curve, Panel(width, HEIGHT)
    has_clock = outcome.start is not None and curve.places[-1] > curve.places[0]
    places = curve.places if has_clock else np.linspace(0, outcome.trials, len(curve.places))
    panel.line(places[[0, -1]], (0, 0), line_styles.RULE)
    for side in (curve.low, curve.high):
        if side is not None:
            panel.line(places, side, line_styles.CHANCE)
    panel.line(places, curve.sums, line_styles.DATA)
    if has_clock:
        zone, (start, end) = planned.zone, map(float, places[[0, -1]])
        label = f"time from {zone.span(start)}"
        panel.x_scale(label, ticks=zone.ticks(start, end, width // 80) or [(start, "start")])
    else:
        panel.x_scale("trials", whole=True)
    aimed = ", aimed down" if outcome.sign == -1 else ""
    panel.y_scale(f"{shortened(name, 30)}{aimed}: {p_statement(outcome.p)}")
    return panel.svg(f"Cumulative curve of {name}")
