"""A planned test's e-value and confidence interval, session by session."""

import math

import numpy as np

from streammon.experiment.analysis.results import Planned
from streammon.report.page.plots import line_styles
from streammon.report.page.plots.panel import HALF, Panel, Plot, evenly

HEIGHT = 170
MOST_POINTS, MOST_MARKED = 300, 40


def evidence_by_session(planned: Planned) -> Plot | None:
    if not planned.by_session:
        return None
    test, places = planned.test, evenly(len(planned.by_session), MOST_POINTS)
    sessions, shown = places + 1, [planned.by_session[i] for i in places]
    span = 0, max(planned.sessions, min(planned.planned_sessions, 4 * planned.sessions)) + 0.5

    evidence, log_e = Panel(HALF, HEIGHT), np.log10([max(each.e_value, 1e-9) for each in shown])
    evidence.line(span, (0, 0), line_styles.RULE)
    evidence.line(span, [-math.log10(test["alpha"])] * 2, line_styles.CHANCE)
    evidence.line([0, *sessions], [0, *log_e], line_styles.DATA)
    if len(shown) <= MOST_MARKED:
        evidence.line(sessions, log_e, line_styles.POINTS)
    evidence.axes.set_ylim(min(-1, log_e.min()) - 0.1, evidence.axes.get_ylim()[1])
    evidence.x_scale("sessions", whole=True)
    evidence.y_scale("e-value", decades=True)

    sizes, intervals = Panel(HALF, HEIGHT), np.array([each.anytime_interval for each in shown])
    sizes.line(span, (0, 0), line_styles.RULE)
    sizes.lines(sessions[:, np.newaxis], intervals, line_styles.DATA)
    key = {"data": line_styles.DATA, "e-value needed": line_styles.CHANCE}
    caption = (
        "Each point takes in all sessions up to it, in the order of recording. The e-value is the "
        f"Bayes factor for an effect of about {test['effect']:g}: by chance it ever reaches the "
        f"line with probability at most {test['alpha']:g}. The {100 * (1 - test['alpha']):g}% "
        "intervals hold for all sessions at once."
    )
    if smallest := test.get("smallest_effect"):
        for limit in (smallest, -smallest)[: test["tails"]]:
            sizes.line(span, (limit, limit), line_styles.ALARM)
        key["smallest effect of interest"] = line_styles.ALARM
        where = "below its line" if test["tails"] == 1 else "between its lines"
        caption += f" One that lies {where} rules out the smallest effect of interest."
    sizes.x_scale("sessions", whole=True)
    sizes.y_scale("effect size, in standard deviations of a trial")
    title = "Evidence session by session"
    panels = [evidence.svg(f"{title}: e-value"), sizes.svg(f"{title}: confidence interval")]
    return Plot(title, caption, panels, key)
