"""The sums from which the mean and difference tests are made, in standard deviations of a trial."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from streammon.batch.results import Case
from streammon.stats.normal_scores import score_sums, sum_variance


@dataclass(frozen=True)
class Shift:
    """The evidence for a shift of the mean, which is `deviation / weight`. Sessions add up."""

    runs: int = 0
    trials: int = 0
    deviation: float = 0.0
    weight: float = 0.0
    """Also the variance of `deviation` under the null."""
    varying: float = 0.0
    """For normal scores, the values that differ from the commonest. Otherwise infinite."""
    unweighted: float = 0.0
    """`deviation` without weights that depend on the runs' lengths, so aborts cannot shift it."""
    high_weight: float = 0.0
    low_weight: float = 0.0
    """The expectation of `unweighted` lies between the true shift times each of these."""
    allowance: float = 0.0
    """How far aborts may have moved `unweighted` all the same."""

    def __add__(self, other: "Shift") -> "Shift":
        return Shift(*map(sum, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def cautious_deviation(self) -> float:
        """As much of `unweighted` as is safe from aborts and agrees in sign with `deviation`."""
        sign = math.copysign(1, self.deviation)
        return sign * max(0.0, sign * self.unweighted - self.allowance)


def condition_of(run: Case) -> str | None:
    return run.run.condition if run.run else None


def session_of(run: Case) -> object:
    """What the runs of one session share: their file, or the name that labelled data are given."""
    return run.run.details.get("session", run.file) if run.run else run.file


def against_chance(runs: Iterable[Case], signs: Mapping[str, int]) -> Shift:
    """The runs of the conditions in `signs`, each counted with its sign."""
    signed = [(run, sign) for run in runs if (sign := signs.get(condition_of(run) or ""))]
    trials = sum(run.trials or 0 for run, _ in signed)
    total = math.fsum(sign * _deviation(run) for run, sign in signed)
    return Shift(len(signed), trials, total, trials, math.inf, total, trials, trials)


def difference(runs: Iterable[Case], high: str, low: Collection[str], planned: int) -> Shift:
    """The condition `high` less those of `low`, taken within each session so that a bias cancels.

    `planned`: a session's trials under one condition.
    """
    sessions: dict[object, tuple[list[Case], list[Case]]] = {}
    for run in runs:
        if (condition := condition_of(run)) == high or condition in low:
            highs, lows = sessions.setdefault(session_of(run), ([], []))
            (highs if condition == high else lows).append(run)
    return sum((_within_session(*sides, planned) for sides in sessions.values()), Shift())


def _within_session(high: Sequence[Case], low: Sequence[Case], planned: int) -> Shift:
    highs, lows = (sum(run.trials or 0 for run in side) for side in (high, low))
    weight = sum_variance(highs, highs + lows)
    size = (len(high) + len(low), highs + lows) if weight else (0, 0)
    if values := [run.value_counts for run in (*high, *low) if run.value_counts]:
        scores = score_sums(values)
        if not (weight and scores.varying):
            return Shift(*size)
        total = math.fsum(scores.sums[: len(high)])
        # Scores are centred on the session's own mean, whose error counts once the sides differ.
        allowance = abs(highs - lows) / (highs + lows) * math.sqrt(planned / 2)
        return Shift(*size, total, weight, scores.varying, total, weight, weight, allowance)
    above, below = (math.fsum(map(_deviation, side)) for side in (high, low))
    total = weight * (above / highs - below / lows) if weight else 0.0
    return Shift(*size, total, weight, math.inf, (above - below) / 2, highs / 2, lows / 2)


def _deviation(run: Case) -> float:
    return (run.deviation or 0.0) / math.sqrt(run.null.variance) if run.null else 0.0
