"""The page's figures. Each function gives one, or None where there is nothing to draw."""

from streammon.report.page.plots.combination import criteria
from streammon.report.page.plots.comparisons import covariate, differences
from streammon.report.page.plots.cumulative import by_condition, deviation, evidence, network, trend
from streammon.report.page.plots.events import events
from streammon.report.page.plots.forest import forest
from streammon.report.page.plots.models import alone, for_page
from streammon.report.page.plots.moments import factorial_moments, intermittency
from streammon.report.page.plots.raw_bits import raw_bit_fault
from streammon.report.page.plots.scores import scores
from streammon.report.page.plots.sequential import evidence_by_session
from streammon.report.page.plots.sweeps import case_sweeps, sweeps
from streammon.report.page.plots.wins import win_proportion

__all__ = [
    "alone",
    "by_condition",
    "case_sweeps",
    "covariate",
    "criteria",
    "deviation",
    "differences",
    "events",
    "evidence",
    "evidence_by_session",
    "factorial_moments",
    "for_page",
    "forest",
    "intermittency",
    "network",
    "raw_bit_fault",
    "scores",
    "sweeps",
    "trend",
    "win_proportion",
]
