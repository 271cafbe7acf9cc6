"""Gaps between events, or a counter's intervals, against their null; and the win proportion."""

import numpy as np
from numpy.typing import NDArray

from streammon.batch.results import Case
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.panel import HALF, Floats, Panel, Plot, evenly
from streammon.stats.gaps import Gaps

MOST_POINTS = 300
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


def win_proportion(case: Case) -> Plot | None:
    """De's figure 2, for a 0/1 series."""
    wins = case.whole_series.events if case.kind == "events" and case.whole_series else None
    if wins is None or len(wins) < 2:
        return None
    places = evenly(len(wins), MOST_POINTS)
    panel = Panel(HALF, 170)
    key = dict(zip(("from this game on", "up to this game"), line_styles.SERIES, strict=False))
    for proportions, style in zip(win_proportions(wins), key.values(), strict=True):
        panel.line(places + 1, proportions[places], style)
    panel.axes.set_ylim(-0.02, 1.02)
    panel.x_scale("game", whole=True)
    panel.y_scale("proportion of wins (ones)")
    title = "Running win proportion"
    caption = (
        "De plots the proportion among the games that remain. Near the end it rests on few games, "
        "so it swings by chance and ends at 0 or 1."
    )
    return Plot(title, caption, [panel.svg(title)], key)


def win_proportions(wins: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """For each game: the proportion of wins from it on, and that up to it."""
    games = np.arange(1.0, len(wins) + 1)
    return (wins[::-1].cumsum() / games)[::-1], wins.cumsum() / games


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
