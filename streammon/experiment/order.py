"""The order of a session's runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from streammon.core.notes import RunStart
from streammon.experiment.plan import Plan


@dataclass(frozen=True)
class ScheduledRun:
    """A run's place in a session."""

    number: int
    condition: str
    matched: bool = False
    """It is the control of the run before it: as long, with no task and no feedback."""
    practice: bool = False
    """Practice runs are numbered apart from the others."""
    departure: Literal["out of order", "extra"] | None = None
    """How a run that a program named departs from the plan."""

    def of(self, plan: Plan) -> int:
        return plan.practice_runs if self.practice else plan.all_runs

    def trials(self, plan: Plan) -> int:
        return plan.practice_trials if self.practice else plan.trials

    def start(self, plan: Plan) -> RunStart:
        control = "matched" if self.matched else None
        return RunStart(
            self.number, self.condition, control, of=self.of(plan), practice=self.practice
        )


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
    if len(begun) < plan.practice_runs:
        condition = list(plan.conditions)[len(begun) % len(plan.conditions)]
        return [ScheduledRun(len(begun) + 1, condition, practice=True)]
    begun = begun[plan.practice_runs :]
    number = len(begun) + 1
    if plan.controls.matched_runs and begun and not begun[-1].matched:
        return [ScheduledRun(number, begun[-1].condition, matched=True)]
    left = conditions_left(order, begun)
    names = dict.fromkeys(left if plan.order == "choice" else left[:1])
    return [ScheduledRun(number, name) for name in names]


def conditions_left(order: Sequence[str], begun: Sequence[ScheduledRun]) -> list[str]:
    """The conditions of the runs that are still to come, without practice and matched runs."""
    left = list(order)
    for run in begun:
        if not (run.matched or run.practice) and run.condition in left:
            left.remove(run.condition)
    return left
