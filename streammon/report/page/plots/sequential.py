"""A planned test's e-value and confidence interval, session by session."""

import numpy as np

from streammon.core.charts import Chart, Floats, Intervals, Line
from streammon.experiment.analysis.results import Planned
from streammon.report.page.plots.graph import evenly
from streammon.report.page.plots.models import ChartSet

LEAST_E_VALUE = 1e-9
MOST_POINTS, MOST_MARKED = 300, 40


def evidence_by_session(planned: Planned) -> ChartSet | None:
    if not planned.by_session:
        return None
    test, places = planned.test, evenly(len(planned.by_session), MOST_POINTS)
    sessions, shown = np.asarray(places + 1, float), [planned.by_session[i] for i in places]
    last = max(planned.sessions, min(planned.planned_sessions, 4 * planned.sessions))

    def level(y: float) -> tuple[Floats, Floats]:
        return np.array([0, last + 0.5]), np.full(2, float(y))

    e_values = np.array([max(each.e_value, LEAST_E_VALUE) for each in shown])
    growth = [
        Line(*level(1), "zero"),
        Line(*level(1 / test["alpha"]), "boundary", "e-value needed"),
        Line(np.append(0, sessions), np.append(1, e_values), name="data"),
    ]
    if len(shown) <= MOST_MARKED:
        growth.append(Line(sessions, e_values, "points"))
    e_range = 0.8 * min(0.1, e_values.min()), 1.25 * max(1 / test["alpha"], e_values.max())
    low, high = np.array([each.anytime_interval for each in shown]).T
    intervals = Intervals(sessions, np.full(len(shown), np.nan), low, high, "data")
    levels = [Line(*level(0), "zero")]
    caption = (
        "Each point takes in all sessions up to it, in the order of recording. The e-value is the "
        f"Bayes factor for an effect of about {test['effect']:g}: by chance it ever reaches the "
        f"line with probability at most {test['alpha']:g}. The {100 * (1 - test['alpha']):g}% "
        "intervals hold for all sessions at once."
    )
    if smallest := test.get("smallest_effect"):
        for limit in (smallest, -smallest)[: test["tails"]]:
            levels.append(Line(*level(limit), "limit", "smallest effect of interest"))
        where = "below its line" if test["tails"] == 1 else "between its lines"
        caption += f" One that lies {where} rules out the smallest effect of interest."
    size = "effect size (SD of a trial)"
    charts = [
        Chart("E-value", "sessions", "e-value", growth, y_range=e_range, log_y=True, is_small=True),
        Chart(
            "Confidence interval", "sessions", size, levels, is_small=True, intervals=[intervals]
        ),
    ]
    return ChartSet("Evidence session by session", caption, charts, planned.title)
