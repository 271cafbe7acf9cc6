"""Gaps between events, or a counter's intervals, against their null."""

import numpy as np

from streammon.batch.results import Case
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.panel import HALF, Panel, Plot
from streammon.stats.gaps import Gaps

_TIME_UNITS = ((1.0, "seconds"), (1e-3, "milliseconds"), (1e-6, "microseconds"))


def gaps(case: Case) -> Plot | None:
    result = case.gaps
    if not (result and result.histogram.observed):
        return None
    bars, timed = result.histogram, result.unit == "seconds"
    size, unit = 1.0, str(result.unit)
    if timed:
        size, unit = next((u for u in _TIME_UNITS if u[0] <= bars.edges[-1]), _TIME_UNITS[-1])
    # A bar of whole slots is centred on the lengths that it holds.
    steps = np.repeat(bars.edges, 2)[1:-1] / size - (0 if timed else 0.5)
    panel = Panel(HALF, 170)
    panel.band(steps, 0, np.repeat(bars.observed, 2), line_styles.BARS)
    panel.line(steps, np.repeat(bars.expected, 2), line_styles.CHANCE)
    panel.axes.set_ylim(bottom=0)
    noun = "interval" if timed else "gap"
    panel.x_scale(f"{noun}, in {unit}", whole=not timed)
    panel.y_scale(f"number of {noun}s")
    title = f"{noun.capitalize()}s against chance"
    caption = (
        f"{_subject(case, result)} A bar strays from the line by about the square root of its "
        f"height. The last bar holds all longer {noun}s too."
    )
    key = {"observed": line_styles.BARS, "expected": line_styles.CHANCE}
    return Plot(title, caption, [panel.svg(title)], key)


def _subject(case: Case, result: Gaps) -> str:
    if result.unit == "seconds":
        return "The times between pulses, against an exponential that follows the dead time."
    if result.threshold is not None:
        events = f"periods with a count of {result.threshold:,} or more"
    elif case.null:
        events = f"trials of {case.null.event_cutoff:,} or more"
    else:
        events = f"successive {result.symbol}s"
    return f"The distances between {events}, against those of as many events placed at random."
