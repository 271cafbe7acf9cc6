"""The page's figures. Each function gives a `Plot`, or None where there is nothing to draw."""

from streammon.report.page.plots.combination import criteria
from streammon.report.page.plots.comparisons import covariate, differences
from streammon.report.page.plots.cumulative import by_condition, network
from streammon.report.page.plots.events import events
from streammon.report.page.plots.forest import forest
from streammon.report.page.plots.models import chart, deviation, evidence, trend
from streammon.report.page.plots.moments import factorial_moments, intermittency
from streammon.report.page.plots.raw_bits import raw_bit_fault
from streammon.report.page.plots.scores import scores
from streammon.report.page.plots.sequential import evidence_by_session
from streammon.report.page.plots.sweeps import sweeps
from streammon.report.page.plots.wins import win_proportion

__all__ = [
    "by_condition",
    "chart",
    "covariate",
    "criteria",
    "deviation",
    "differences",
    "events",
    "evidence",
    "evidence_by_session",
    "factorial_moments",
    "forest",
    "intermittency",
    "network",
    "raw_bit_fault",
    "scores",
    "sweeps",
    "trend",
    "win_proportion",
]
