"""Cases taken together: all of them, and those of each condition."""

import math
from collections.abc import Iterable, Sequence

from streammon.batch.options import AnalysisOptions
from streammon.batch.results import (
    ALL,
    Case,
    Conspicuous,
    Group,
    Input,
    Stouffer,
)
from streammon.methods.bunching import strung_together
from streammon.methods.moments import effect_size, mean_scores
from streammon.methods.patterns import TestedFamily, tested_families
from streammon.stats.bunching import Bunching, combine_bunching
from streammon.stats.bunching.null import skewed_p
from streammon.stats.combination import combine, leave_one_out
from streammon.stats.homogeneity import Homogeneity
from streammon.stats.homogeneity.subjects import over_subjects
from streammon.stats.intermittency.histograms import over_cases
from streammon.stats.patterns.tests import TESTS

MAX_STRUNG_SLOTS = 20_000_000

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


def combined(
    name: str, cases: Sequence[Case], inputs: Sequence[Input], analysis: AnalysisOptions
) -> tuple[Criteria, Group]:
    """The results of the group `name`, whose members are `cases`."""
    criteria, conspicuous = _pattern_criteria([case for case in cases if case.patterns])
    bunching = [case.bunching for case in cases if case.bunching]
    return criteria, Group(
        len(cases),
        effect_size(cases),
        _stouffer((z, 0) for z, _ in mean_scores(cases)),
        combine_bunching(bunching) if bunching else None,
        over_cases([case.histogram for case in cases if case.histogram], analysis.order),
        conspicuous,
        # A sample variance is skewed as χ² is.
        variance=_stouffer((c.variance.z, math.sqrt(8 / _size(c))) for c in cases if c.variance),
        correlation=_stouffer((case.correlation.z, 0) for case in cases if case.correlation),
        strung_bunching=_strung_bunching(cases, analysis),
        homogeneity=over_subjects(_subjects(name, cases, inputs)),
    )


def _strung_bunching(cases: Sequence[Case], analysis: AnalysisOptions) -> Bunching | None:
    """Only for events of one known probability, since a change of rate would look like bunching."""
    series = [case.whole_series for case in cases if case.whole_series and not case.counter]
    sizes = [size for case in cases if (size := case.trials or case.length)]
    probabilities = {each.event_probability for each in series}
    if len(probabilities) != 1 or None in probabilities or sum(sizes) > MAX_STRUNG_SLOTS:
        return None
    whole = len(series) >= len(sizes) > 1
    return strung_together(series, analysis.scales[0], analysis.seed) if whole else None


def _subjects(name: str, cases: Sequence[Case], inputs: Sequence[Input]) -> list[Homogeneity]:
    """The homogeneity of each case's sweeps, or without any, that of each session's runs."""
    series = {case.series for case in cases}
    return [case.homogeneity for case in cases if case.homogeneity] or [
        runs.homogeneity
        for found in inputs
        for runs in found.across_runs or ()
        if runs.condition == name and (found.path, runs.source_name) in series
    ]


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
