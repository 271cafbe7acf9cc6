"""A scene: the state of a session, reduced to what the participant may see and hear."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from streammon.experiment.order import ScheduledRun
from streammon.experiment.plan import Feedback, Sound

Phase = Literal["welcome", "ready", "countdown", "run", "rest", "finished", "stopped"]


@dataclass(frozen=True)
class Scene:
    phase: Phase
    runs: tuple[ScheduledRun, ...] = ()
    """The current run, or when "ready" those to choose from."""
    until: float = 0.0
    """The monotonic end of a countdown or a rest."""
    feedback: Feedback = "none"
    sound: Sound = "none"
    trials: int = 0
    """Of this run, so far."""
    events: int = 0
    """Counted only for a flash or a click."""
    deviation: NDArray[np.float64] = field(default_factory=lambda: np.zeros(1))
    """For a curve or a tone: the cumulative deviation, in standard deviations of a trial."""
    last_data: float = 0.0
    """The monotonic time at which the run began, or its latest data came."""

    @property
    def is_last(self) -> bool:
        return self.phase in ("finished", "stopped")
