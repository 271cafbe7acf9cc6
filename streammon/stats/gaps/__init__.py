"""De's test of the gaps between events: as published, and calibrated.

A. De, "A non-parametric approach to detect patterns in binary sequences".
"""

from streammon.stats.gaps.result import Gaps, Histogram, Part, Published, Runs
from streammon.stats.gaps.series import binary_gaps, count_gaps, pulse_gaps
from streammon.stats.gaps.updaters import CountGaps, PulseGaps, SlotGaps

__all__ = [
    "CountGaps",
    "Gaps",
    "Histogram",
    "Part",
    "Published",
    "PulseGaps",
    "Runs",
    "SlotGaps",
    "binary_gaps",
    "count_gaps",
    "pulse_gaps",
]
