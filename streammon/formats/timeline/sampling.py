"""A continuous recording's sampling rate and gaps, from stamps that may jitter."""

import numpy as np

from streammon.formats.grid import Flags, Floats
from streammon.formats.tables.dates import DAY
from streammon.formats.timeline.rows import Rows, with_steps

WINDOW = 256
"""The samples on each side of a long step over which the stamps' delay is compared."""


def sampling_of(rows: Rows) -> tuple[float | None, Flags]:
    """Samples a second, if the times show it, and which rows follow a gap."""
    after_gap = np.zeros(len(rows), bool)
    steps = next(with_steps([rows]))[1]
    dated = np.flatnonzero(~np.isnan(steps))
    steps = steps[dated]
    steps[steps < -0.9 * DAY] += DAY  # A time of day starts again at midnight.
    if not (steps > 0).any():
        return None, after_gap
    are_gaps = np.abs(steps) > 20 * np.quantile(steps[steps > 0], 0.9)
    if np.quantile(steps, 0.01) > (usual := np.median(steps)) / 2:  # No stamp catches up.
        are_gaps = np.abs(steps - usual) > 0.6 * usual
    for _ in range(3):  # The period and the gaps each depend on the other.
        if are_gaps.all() or (period := float(steps[~are_gaps].mean())) <= 0:
            return None, after_gap
        are_gaps = _lasting_steps(steps, period)
    after_gap[dated] = are_gaps
    rate = 1 / period
    return round(rate) if abs(rate - round(rate)) < 0.002 * rate else rate, after_gap


def _lasting_steps(steps: Floats, period: float) -> Flags:
    """The steps after which the stamps stay late, or early, by more than they jitter."""
    from scipy.ndimage import median_filter  # slow to import, and only sweeps need it

    delay = np.cumsum(np.append(0, steps - period))
    burst = len(steps) / np.count_nonzero(steps)  # the rows that share a stamp
    half = int(min(max(WINDOW / 2, 4 * burst), len(steps) / 4))
    level = median_filter(delay, 2 * half + 1, mode="reflect")
    jitter = np.ptp(np.quantile(delay - level, [0.02, 0.98]))
    places = np.arange(len(steps))
    shifts = level.take(places + 1 + half, mode="clip") - level.take(places - half, mode="clip")
    least = max(0.6 * period, 1.2 * float(jitter))
    return np.asarray((np.abs(steps - period) > least) & (np.abs(shifts) > least))
