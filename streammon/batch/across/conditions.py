"""A study's conditions, compared with each other."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from streammon.batch.comparison.results import Comparison
from streammon.batch.comparison.samples import Pool, compared
from streammon.batch.results import Case
from streammon.stats.combination import bonferroni
from streammon.stats.comparison.blocks import Floats, PowerSums

MOST_IN_PAIRS = 6
"""With more conditions, each is compared with all the others together."""
MOST_CONDITIONS = 200
LEAST_BALANCE, LEAST_IN_STRATUM = 0.95, 20
"""The share of a difference that must survive taking off the strata's levels, and the mean number
of a stratum's values on each side."""
WITHIN = "The conditions are compared within each participant or source, less its own level."
OTHERS = "the other conditions"


def between_conditions(cases: Sequence[Case]) -> tuple[Comparison, ...]:
    """Controls take no part, and only like data are compared."""
    alike: dict[tuple[str, int | None], dict[str, list[Case]]] = {}
    for case in cases:
        if case.sample and case.condition and not (case.is_control or case.overlaps):
            conditions = alike.setdefault((case.sample.family, case.sample.bits), {})
            conditions.setdefault(case.condition, []).append(case)
    return tuple(found for conditions in alike.values() for found in _comparisons(conditions))


def smallest_p(comparisons: Sequence[Comparison]) -> tuple[Comparison, float] | None:
    """The clearest difference, with its p times the number of comparisons."""
    overall = bonferroni({str(place): found.p for place, found in enumerate(comparisons)})
    return None if overall.smallest is None else (comparisons[int(overall.smallest)], overall.p)


def comparison_of(names: tuple[str, str], a: Sequence[Case], b: Sequence[Case]) -> Comparison:
    within = _within_strata(a, b)
    a, b = within or (a, b)
    found = compared(pool_of(names[0], a), pool_of(names[1], b), _alternate(a, b))
    return replace(found, remarks=(WITHIN, *found.remarks)) if within else found


def pool_of(name: str, cases: Sequence[Case]) -> Pool:
    return Pool(name, [case.sample for case in cases if case.sample])


def _comparisons(conditions: dict[str, list[Case]]) -> Iterator[Comparison]:
    if len(conditions) <= MOST_IN_PAIRS:
        for a, b in combinations(conditions, 2):
            yield comparison_of((a, b), conditions[a], conditions[b])
    elif len(conditions) <= MOST_CONDITIONS:
        for name, own in conditions.items():
            others = [case for other in conditions if other != name for case in conditions[other]]
            yield comparison_of((name, OTHERS), own, others)


def _within_strata(a: Sequence[Case], b: Sequence[Case]) -> tuple[list[Case], list[Case]] | None:
    """The cases with each participant's or source's own level taken off, if all have both sides.

    Otherwise their levels would pass for wandering, and hide a difference between the sides.
    """
    totals: dict[tuple[object, ...], Floats] = {}  # the number of values and their sum, by side
    for side, cases in enumerate((a, b)):
        for case in cases:
            sample = case.sample
            if not (sample and isinstance(sums := sample.sums, PowerSums)) or sample.bits == 1:
                return None  # counters and events have exact tests
            total = totals.setdefault(_stratum(case), np.zeros((2, 2)))
            total[:, side] += sums.count, sums.count * sums.mean
    counts, amounts = np.stack(list(totals.values()), axis=1)
    balance = (counts.prod(axis=1) / counts.sum(axis=1)).sum() * (1 / counts.sum(axis=0)).sum()
    if len(totals) < 2 or balance < LEAST_BALANCE or counts.mean() < LEAST_IN_STRATUM:
        return None
    levels = amounts.sum(axis=1) / counts.sum(axis=1) - amounts.sum() / counts.sum()
    level_of = dict(zip(totals, levels.tolist(), strict=True))

    def levelled(case: Case) -> Case:
        return replace(case, sample=case.sample and case.sample.less(level_of[_stratum(case)]))

    return list(map(levelled, a)), list(map(levelled, b))


def _stratum(case: Case) -> tuple[object, ...]:
    return case.participant or case.file, case.source_name


def _alternate(a: Sequence[Case], b: Sequence[Case]) -> bool:
    """Whether the two were measured in turn. Without a clock, several parts of each must do."""
    if any(sum(1 + case.breaks for case in side) < 2 for side in (a, b)):
        return False
    of_a, of_b = ([t for c in side for t in (c.start, c.end) if t] for side in (a, b))
    return not (of_a and of_b) or (min(of_a) < max(of_b) and min(of_b) < max(of_a))
