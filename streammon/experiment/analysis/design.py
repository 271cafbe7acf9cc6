"""The part of a plan of runs that its analysis needs. Other keys may change between releases."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from streammon.batch.results import Case
from streammon.experiment.analysis.shifts import Shift, against_chance, difference
from streammon.experiment.primary_test import DifferenceTest, MeanTest, PrimaryTest


class _Condition(BaseModel):
    aim: str = "none"


class Design(BaseModel):
    title: str
    sessions: int
    runs: int
    trials: int
    conditions: dict[str, _Condition]
    test: PrimaryTest

    @property
    def signs(self) -> dict[str, int]:
        """The conditions that a mean test takes, with their directions. Empty for other tests."""
        aims = {name: condition.aim for name, condition in self.conditions.items()}
        return self.test.signs(aims) if isinstance(self.test, MeanTest) else {}

    @property
    def condition_trials(self) -> int:
        """The trials under one condition in a whole session."""
        return self.runs * self.trials

    @property
    def session_weight(self) -> float:
        """The `Shift.weight` of a whole session."""
        if self.signs:
            return self.condition_trials * len(self.signs)
        return self.condition_trials / 2

    def test_as_json(self) -> dict[str, Any]:
        """The keys of `[test]`, and for a mean the `signs` of its conditions."""
        signs = {"signs": self.signs} if self.signs else {}
        return self.test.model_dump(exclude_none=True) | signs

    def shift_in(self, runs: Sequence[Case]) -> Shift:
        """The sums of a mean or a difference test."""
        if isinstance(test := self.test, DifferenceTest):
            return difference(runs, test.high, [test.low], self.condition_trials)
        return against_chance(runs, self.signs)
