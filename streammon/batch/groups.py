"""Cases taken together: all of them, and those of each condition."""

import math
from collections.abc import Sequence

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
from streammon.stats.combination import combine, leave_one_out
from streammon.stats.intermittency.histograms import over_cases
from streammon.stats.normal import two_sided_p
from streammon.stats.patterns.tests import TESTS

Criteria = dict[str, dict[str, tuple[float, ...]]]
"""C_1 … C_7 by family and test."""


def grouped(cases: Sequence[Case]) -> dict[str, list[Case]]:
    groups = {ALL: [case for case in cases if not case.is_control]}
    for case in cases:
        if case.condition:
            name = f"condition {ALL}" if case.condition == ALL else case.condition
            groups.setdefault(name, []).append(case)
    return groups


def combined(cases: Sequence[Case], order: int) -> tuple[Criteria, Group]:
    criteria, conspicuous = _pattern_criteria([case for case in cases if case.patterns])
    scores = [case.mean.z for case in cases if case.mean and not math.isnan(case.mean.z)]
    z = math.fsum(scores) / math.sqrt(len(scores)) if scores else math.nan
    bunching = [case.bunching for case in cases if case.bunching]
    return criteria, Group(
        len(cases),
        effect_size(cases),
        Stouffer(z, two_sided_p(z)) if scores else None,
        combine_bunching(bunching) if bunching else None,
        over_cases([case.histogram for case in cases if case.histogram], order),
        conspicuous,
    )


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
