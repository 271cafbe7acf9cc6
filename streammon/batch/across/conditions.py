"""A study's conditions, compared with each other."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from streammon.batch.comparison.results import Comparison
from streammon.batch.comparison.samples import Pool, compared
from streammon.batch.results import Case
from streammon.stats.combination import bonferroni

MOST_IN_PAIRS = 6
"""With more conditions, each is compared with all the others together."""
MOST_CONDITIONS = 200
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
    return compared(pool_of(names[0], a), pool_of(names[1], b), _alternate(a, b))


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


def _alternate(a: Sequence[Case], b: Sequence[Case]) -> bool:
    """Whether the two were measured in turn. Without a clock, several cases of each must do."""
    if min(len(a), len(b)) < 2:
        return False
    of_a, of_b = ([case.start for case in side if case.start] for side in (a, b))
    return not (of_a and of_b) or (min(of_a) < max(of_b) and min(of_b) < max(of_a))
