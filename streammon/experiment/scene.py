"""A scene: the state of a session, reduced to what the participant may see."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from streammon.experiment.order import ScheduledRun

Phase = Literal["welcome", "ready", "countdown", "run", "rest", "finished", "stopped"]


@dataclass(frozen=True)
class Scene:
    phase: Phase
    runs: tuple[ScheduledRun, ...] = ()
    """The current run, or when "ready" those to choose from."""
    until: float = 0.0
    """The monotonic end of a countdown or a rest."""
    trials: int = 0
    """Of this run, so far."""
    events: int = 0
    deviation: NDArray[np.float64] = field(default_factory=lambda: np.zeros(1))
    """The cumulative deviation from 0 on, in standard deviations of a trial."""
    last_data: float = 0.0
    """The monotonic time at which the run began, or its latest data came."""
