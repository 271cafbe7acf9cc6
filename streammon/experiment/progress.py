"""How far a session has come, and how long it will still take."""

import math
import time
from dataclasses import dataclass

from streammon.experiment.plan import Plan
from streammon.experiment.scene import Scene


@dataclass(frozen=True)
class Progress:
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
        seconds -= plan.rest + plan.countdown * (scene.phase == "countdown")
    if scene.until:
        seconds += max(0.0, scene.until - time.monotonic())
    seconds += trials / (plan.pace or rate or math.nan) if trials else 0
    return Progress(1 - trials / sum(lengths), seconds)
