"""Compares the runs of a source that has no known chance level, such as a counter.

Ranking each value against all earlier ones, as the live monitor does, would carry one run's level
into the next. So a run's own tests rank within it, and its mean is set against the other runs.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from streammon.batch.results import Case
from streammon.methods.moments import EffectSize, NormalScores
from streammon.stats.moments import Estimate, skewed_p
from streammon.stats.normal_scores import MIN_VARYING, score_sums, sum_variance
from streammon.stats.ranking import RANKED

COMPARED = (
    "The mean and the effect size compare this run with the session's other runs, by normal "
    "scores. The other tests rank the values within the run."
)


def with_runs_compared(runs: Sequence[Case], label: str) -> list[Case]:
    """The runs of one source in one session. The target's and each control's are ranked apart."""
    pools: dict[str | None, list[Case]] = {}
    for case in runs:
        if case.run and case.value_counts and case.trials:
            pools.setdefault(case.run.control, []).append(case)
    compared: dict[Case, Case] = {}
    for control, pool in pools.items():
        if len(pool) > 1:
            name = f"{label} ({control} control)" if control else label
            compared |= zip(pool, _compared(pool, name), strict=True)
    return [compared.get(case, case) for case in runs]


def _compared(runs: Sequence[Case], pool: str) -> list[Case]:
    scores = score_sums([run.value_counts for run in runs if run.value_counts])
    if scores.varying < MIN_VARYING:
        remark = "The session's values vary too little to compare the means of its runs."
        return [replace(run, mean=Estimate(), remarks=(*run.remarks, remark)) for run in runs]
    everything = sum(run.trials or 0 for run in runs)
    return [
        replace(
            run,
            mean=_mean(total, run.trials or 0, everything, scores.skewness),
            normal_scores=NormalScores(pool, everything, total),
            remarks=(*run.remarks, COMPARED),
        )
        for run, total in zip(runs, scores.sums, strict=True)
    ]


def _mean(total: float, trials: int, of: int, skewness: float) -> Estimate:
    """A run's mean on the scale of a ranked trial, with the other runs' at the null's mean."""
    variance = sum_variance(trials, of)
    size = EffectSize.of(total, variance)
    value, low, high = (
        RANKED.mean + math.sqrt(RANKED.variance) * x for x in (size.value, *size.interval)
    )
    p = skewed_p(size.z, skewness * (1 - 2 * trials / of) / math.sqrt(variance))
    return Estimate(value, size.z, p, (low, high))
