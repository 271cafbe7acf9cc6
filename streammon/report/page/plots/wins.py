"""The running proportion of wins in a 0/1 series."""

import numpy as np
from numpy.typing import NDArray

from streammon.batch.results import Case
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.graph import HALF, Floats, Graph, PageFigure, evenly

MOST_POINTS = 300


def win_proportion(case: Case) -> PageFigure | None:
    """De's figure 2, for a 0/1 series."""
    wins = case.whole_series.events if case.kind == "events" and case.whole_series else None
    if wins is None or len(wins) < 2:
        return None
    places = evenly(len(wins), MOST_POINTS)
    panel = Graph(HALF, 170)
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
    return PageFigure(title, caption, [panel.svg(title)], key)


def win_proportions(wins: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """For each game: the proportion of wins from it on, and that up to it."""
    games = np.arange(1.0, len(wins) + 1)
    return (wins[::-1].cumsum() / games)[::-1], wins.cumsum() / games
