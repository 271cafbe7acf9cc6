"""Cases taken together: all of them, and those of each condition."""

import math
from collections.abc import Iterable, Sequence

from streammon.batch.results import (
    ALL,
    Case,
    Conspicuous,
    Group,
    Stouffer,
)
from streammon.methods.moments import effect_size
from streammon.methods.patterns import TestedFamily, tested_families
from streammon.stats.bunching import combine_bunching
from streammon.stats.bunching.null import skewed_p
from streammon.stats.combination import combine, leave_one_out
from streammon.stats.intermittency.histograms import over_cases
from streammon.stats.patterns.tests import TESTS

Criteria = dict[str, dict[str, tuple[float, ...]]]
"""C_1 … C_7 by family and test."""


def grouped(cases: Sequence[Case]) -> dict[str, list[Case]]:
    """All cases but the controls, and those of each condition. No data count twice."""
    cases = [case for case in cases if not case.overlaps]
    groups = {ALL: [case for case in cases if not case.is_control]}
    for case in cases:
        if case.condition:
            name = f"condition {ALL}" if case.condition == ALL else case.condition
            groups.setdefault(name, []).append(case)
    return groups


def combined(cases: Sequence[Case], order: int) -> tuple[Criteria, Group]:
    criteria, conspicuous = _pattern_criteria([case for case in cases if case.patterns])
    bunching = [case.bunching for case in cases if case.bunching]
    return criteria, Group(
        len(cases),
        effect_size(cases),
        _stouffer((case.mean.z, 0) for case in cases if case.mean),
        combine_bunching(bunching) if bunching else None,
        over_cases([case.histogram for case in cases if case.histogram], order),
        conspicuous,
        # A sample variance is skewed as χ² is.
        variance=_stouffer((c.variance.z, math.sqrt(8 / _size(c))) for c in cases if c.variance),
        correlation=_stouffer((case.correlation.z, 0) for case in cases if case.correlation),
    )


def _size(case: Case) -> int:
    return case.trials or case.length or 1


def _stouffer(scores: Iterable[tuple[float, float]]) -> Stouffer | None:
    """The sum of independent z, each given with its skewness."""
    if not (defined := [(z, skewness) for z, skewness in scores if not math.isnan(z)]):
        return None
    z, skewness = map(math.fsum, zip(*defined, strict=True))
    z /= math.sqrt(len(defined))
    return Stouffer(z, skewed_p(z, skewness / len(defined) ** 1.5))


def _pattern_criteria(cases: Sequence[Case]) -> tuple[Criteria, tuple[Conspicuous, ...]]:
    families: dict[str, list[TestedFamily]] = {}
    for case in cases:
        for name, family in tested_families(case.patterns).items():
            families.setdefault(name, []).append(family)
    participants = [case.participant or case.name for case in cases]
    criteria: Criteria = {name: {} for name in families}
    conspicuous = []
    for name, results in families.items():
        for test in TESTS:
            p = [result.p[test] for result in results]
            second = [(result.hybsim_p or result.p)[test] for result in results]
            combination = combine(p, second)
            criteria[name][test] = combination.C
            if combination.conspicuous:
                without = leave_one_out(p, participants, second)
                rests_on = tuple(who for who, rest in without.items() if not rest.conspicuous)
                leading = tuple(cases[i].name for i in combination.smallest)
                conspicuous.append(Conspicuous(name, test, combination.C, leading, rests_on))
    return criteria, tuple(conspicuous)
