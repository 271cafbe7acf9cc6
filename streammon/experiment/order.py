"""The order of a session's runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streammon.experiment.plan import Plan


@dataclass(frozen=True)
class ScheduledRun:
    """A run's place in a session."""

    number: int
    condition: str
    matched: bool = False
    """It is the control of the run before it: as long, with no task and no feedback."""


def draw_order(plan: Plan, rng: np.random.Generator) -> list[str]:
    """Draw the conditions' order, in rounds that hold each once, so a drift favours none."""
    names = list(plan.conditions)
    if plan.order != "balanced":
        return names * plan.runs
    return [names[i] for _ in range(plan.runs) for i in rng.permutation(len(names))]


def next_runs(
    plan: Plan, order: Sequence[str], begun: Sequence[ScheduledRun]
) -> list[ScheduledRun]:
    """The runs that may come next: none at the end, several if the participant chooses."""
    number = len(begun) + 1
    if plan.controls.matched_runs and begun and not begun[-1].matched:
        return [ScheduledRun(number, begun[-1].condition, matched=True)]
    left = list(order)
    for run in begun:
        if not run.matched:
            left.remove(run.condition)
    names = dict.fromkeys(left if plan.order == "choice" else left[:1])
    return [ScheduledRun(number, name) for name in names]
