"""The part of the participant's curve that is in view, for the terminal and the page alike."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.experiment.plan import Plan

FIRST_SPAN = 5
"""The trials that fill the width at the start."""
SPAN_SECONDS = 20
SPANS = (60, 400)
"""The fewest and most trials in view once a paced curve scrolls."""
MOST_POINTS = 500
LEAST_HEIGHT = 1.5
"""In standard deviations of the sum of the trials in view, so that a calm stretch looks calm."""
PADDING = 0.12


@dataclass(frozen=True)
class VisibleCurve:
    trials: NDArray[np.int64]
    deviation: NDArray[np.float64]
    x_range: tuple[int, int]
    y_range: tuple[float, float]

    @property
    def level(self) -> float:
        """The height of the curve's end, from 0 at the bottom to 1 at the top."""
        low, high = self.y_range
        return float(self.deviation[-1] - low) / (high - low)


def visible_curve(deviation: NDArray[np.float64], plan: Plan) -> VisibleCurve:
    """The view widens with the first trials, then scrolls. Its height follows what is in it."""
    if plan.pace:
        widest = int(np.clip(plan.pace * SPAN_SECONDS, *SPANS))
    else:
        widest = max(SPANS[0], plan.trials // 10)
    last = len(deviation) - 1
    span = min(max(last, FIRST_SPAN), widest)
    first = max(0, last - span)
    # The same trials are kept from one view to the next, or a thinned curve would shimmer.
    stride = 1 + widest // MOST_POINTS
    sent = max(0, first - span // 10)  # the page's view lags a little
    trials = np.append(np.arange(sent - sent % stride, last, stride), last)
    values = deviation[trials]
    low, high = float(values[trials >= first].min()), float(values[trials >= first].max())
    half = max(high - low, LEAST_HEIGHT * math.sqrt(span)) * (0.5 + PADDING)
    middle = (low + high) / 2
    return VisibleCurve(trials, values, (first, first + span), (middle - half, middle + half))
