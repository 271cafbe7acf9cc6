"""De's test of the gaps between events: as published, and calibrated.

A. De, "A non-parametric approach to detect patterns in binary sequences".
"""

from streammon.stats.gaps.result import GapHistogram, Gaps, Part, Published, Runs
from streammon.stats.gaps.series import binary_gaps, count_gaps, pulse_gaps
from streammon.stats.gaps.updaters import CountGaps, PulseGaps, SlotGaps

__all__ = [
    "CountGaps",
    "GapHistogram",
    "Gaps",
    "Part",
    "Published",
    "PulseGaps",
    "Runs",
    "SlotGaps",
    "binary_gaps",
    "count_gaps",
    "pulse_gaps",
]
