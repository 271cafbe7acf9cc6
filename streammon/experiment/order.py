"""Which run comes next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streammon.experiment.plan import Plan


@dataclass(frozen=True)
class Turn:
    """A run's place in a session."""

    number: int
    condition: str
    matched: bool = False
    """It is the control of the run before it: as long, with no task and no feedback."""


def draw_order(plan: Plan, rng: np.random.Generator) -> list[str]:
    """In rounds that hold each condition once, so that a slow drift favours none."""
    names = list(plan.conditions)
    if plan.order != "balanced":
        return names * plan.runs
    return [names[i] for _ in range(plan.runs) for i in rng.permutation(len(names))]


def next_turns(plan: Plan, order: Sequence[str], begun: Sequence[Turn]) -> list[Turn]:
    """None at the end, and several where the participant has a choice. No run is made again."""
    number = len(begun) + 1
    if plan.controls.matched_runs and begun and not begun[-1].matched:
        return [Turn(number, begun[-1].condition, matched=True)]
    left = list(order)
    for turn in begun:
        if not turn.matched:
            left.remove(turn.condition)
    names = dict.fromkeys(left if plan.order == "choice" else left[:1])
    return [Turn(number, name) for name in names]
