"""A scene is as much of a session's state as the participant may see and hear."""

import math
import time
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from streammon.experiment.order import ScheduledRun
from streammon.experiment.plan import Feedback, Plan, Sound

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
    counts_trials: bool = True
    """False where the count would give a blind result away. `trials` then stays 0."""
    trials: int = 0
    """Of this run, so far."""
    events: int = 0
    """Counted only for a flash or a click."""
    deviation: NDArray[np.float64] = field(default_factory=lambda: np.zeros(1))
    """For a curve or a tone: the cumulative deviation, in standard deviations of a trial."""

    @property
    def is_last(self) -> bool:
        return self.phase in ("finished", "stopped")


@dataclass(frozen=True)
class Progress:
    """How far a session has come, and how long it will still take."""

    done: float
    """The fraction of the session's trials, with practice, that is made or forfeited."""
    seconds_left: float
    """If the participant never keeps it waiting. NaN while the source's rate is unknown."""


def progress_of(scene: Scene, plan: Plan, begun: int, rate: float) -> Progress:
    """`begun`: the runs so far, with practice. `rate`: trials a second, for a plan with no pace."""
    lengths = [plan.practice_trials] * plan.practice_runs + [plan.trials] * plan.all_runs
    if scene.phase == "run":  # its start may not be recorded yet
        begun = scene.runs[0].number + (0 if scene.runs[0].practice else plan.practice_runs)
    trials = sum(lengths[begun:])
    seconds = (len(lengths) - begun) * (plan.countdown + plan.rest)
    if scene.phase == "run":
        trials += lengths[begun - 1] - scene.trials
    elif seconds:
        seconds -= plan.rest
        if scene.phase == "countdown":
            seconds -= plan.countdown
    if scene.until:
        seconds += max(0.0, scene.until - time.monotonic())
    if trials:
        seconds += trials / (plan.pace or rate or math.nan)
    return Progress(1 - trials / sum(lengths), seconds)
