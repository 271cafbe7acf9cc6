"""The methods and their references, for a paper that reports a study or a comparison."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from streammon.batch.compare import FileComparison
from streammon.batch.comparison.results import Comparison
from streammon.batch.results import Case, Study
from streammon.batch.verdict import LEVEL
from streammon.core.notation import counted
from streammon.methods import registry
from streammon.methods.method import Method
from streammon.report.caveats import input_caveats
from streammon.report.comparisons import comparison_caveats, extents
from streammon.report.design import data_sentences, listed, plan_sentences

WORKS = (
    "ISO (2019). ISO 11929-1: Determination of the characteristic limits (decision threshold, "
    "detection limit and limits of the coverage interval) for measurements of ionizing radiation. "
    "Part 1: Elementary applications.",
    "Künsch, H. R. (1989). The jackknife and the bootstrap for general stationary observations. "
    "Annals of Statistics 17(3), 1217–1241.",
    "Nelson, R. D., Radin, D. I., Shoup, R. and Bancel, P. A. (2002). Correlations of continuous "
    "random data with major world events. Foundations of Physics Letters 15(6), 537–550.",
    "Przyborowski, J. and Wilenski, H. (1940). Homogeneity of results in testing samples from "
    "Poisson series. Biometrika 31, 313–323.",
    "Robbins, H. (1970). Statistical methods related to the law of the iterated logarithm. Annals "
    "of Mathematical Statistics 41(5), 1397–1409.",
    "Stouffer, S. A. et al. (1949). The American Soldier, volume 1: Adjustment during Army Life. "
    "Princeton University Press.",
    "Welch, B. L. (1947). The generalization of “Student's” problem when several different "
    "population variances are involved. Biometrika 34, 28–35.",
)
"""Those that are no method's own `reference`."""
_CITATION = re.compile(r"\((\w+)[^()]*, (\d{4})\)")


def methods_paragraphs(study: Study, is_calibration: bool = False) -> list[str]:
    """They state only what was done to this study: its data, each plan, and the other tests."""
    software = f"We analysed them with streammon {study.version} (seed {study.analysis.seed})."
    paragraphs: list[Iterable[str]] = [
        [*data_sentences(study), software, *input_caveats(study), *_nulls(study.cases)],
        *(plan_sentences(planned, study) for planned in study.planned or ()),
        [*_tests(study), *_rule(study, is_calibration)],
    ]
    return [" ".join(sentences) for sentences in paragraphs]


def comparison_paragraphs(found: FileComparison) -> list[str]:
    sentences = [
        f"We compared two sets of data with streammon {found.version}.",
        *extents(found),
        *comparison_caveats(found),
        *_compared([found]),
    ]
    return [" ".join(sentences)]


def references(paragraphs: Sequence[str], version: str) -> list[str]:
    """The works that the paragraphs cite, as in "(Ehm, 2003)", and then streammon itself."""
    cited = _CITATION.findall(" ".join(paragraphs))
    works = {*WORKS, *(method.reference for method in registry.METHODS)}
    used = [
        work
        for work in sorted(works)
        if any(work.startswith(author) and f"({year})" in work for author, year in cited)
    ]
    return [*used, f"streammon, version {version} [computer software]."]


def _tests(study: Study) -> Iterator[str]:
    if study.planned:
        yield "All other tests were exploratory, and have no bearing on the planned result."
    if tested := [method.described or method.title for method in _methods_used(study)]:
        yield f"In each series that allowed it, we tested {listed(tested, '; ')}."
    if len(study.cases) > 1 and any(group.pooled for group in study.groups.values()):
        yield "The series' z were combined by their sum (Stouffer et al., 1949)."
    if any(group.factorial_moments for group in study.groups.values()) and len(study.cases) > 1:
        yield "Factorial moments were averaged over the series (Peterson, 2004)."
    if any(found.across_runs for found in study.inputs):
        yield "A session's runs were tested for homogeneity (Möcks, Pham and Gasser, 1984)."
    if study.network:
        yield "Simultaneous devices were tested by their network variance (Nelson et al., 2002)."
    if study.comparisons:
        yield "The conditions were compared with each other."
        yield from _compared(study.comparisons)
    yield "We used streammon's calibrated p-values, not those of the papers' own procedures."


def _rule(study: Study, is_calibration: bool) -> Iterator[str]:
    across = ""
    if len(study.cases) > 1:
        across = f", then over the series and {counted(len(study.tests), 'test')} across them"
    yield f"The overall p is Bonferroni's over each series' tests{across}."
    if is_calibration:
        yield (
            "It played no part in the calibration's verdict, which went by alarms, hardware "
            "faults, missing data and any stated tolerance, and holds at any stopping time."
        )
    else:
        subject = "In this exploratory analysis, the data" if study.planned else "The data"
        alarms = "an alarm" if len(study.cases) == 1 else "more alarms than chance allows"
        yield (
            f"{subject} were taken to deviate from chance if it was below {LEVEL}, or if they "
            f"raised {alarms} or showed a hardware fault."
        )
    if alphas := sorted({1 / case.evidence.boundary for case in study.cases if case.evidence}):
        rates = listed([f"{alpha:.3g}" for alpha in alphas])
        yield f"The alarms' false-alarm rate was {rates} for a source's whole run."


def _compared(comparisons: Sequence[Comparison]) -> Iterator[str]:
    if any("cpm" in found.differences for found in comparisons):
        yield (
            "Count rates were compared by the exact conditional test for two Poisson counts "
            "(Przyborowski and Wilenski, 1940), two-sided."
        )
    if any("cpm" not in found.differences for found in comparisons):
        yield (
            "Means were compared without assuming equal variances (Welch, 1947), and sparse events "
            "by Fisher's exact test. Where the data allowed, so were the variance and the lag-1 "
            "correlation, all two-sided and with Bonferroni's correction."
        )
    if any(found.a.wanders or found.b.wanders for found in comparisons):
        yield "A series that wandered took its error from a block jackknife instead (Künsch, 1989)."
    yield f"A difference was taken as shown if its overall p was below {LEVEL}."
    if any(found.decision_threshold for found in comparisons):
        yield (
            "The decision threshold and the detection limit follow ISO 11929 (ISO, 2019), with "
            "k = 1.645. They did not decide the verdict."
        )


def _methods_used(study: Study) -> list[Method[Any]]:
    """Those that gave a p, or that raise alarms in its place."""
    used = {
        method
        for case in study.cases
        for method, result in registry.applied(case)
        if method.key in ("health", "counter", "covariates")
        or any(name in case.tests for name, _ in method.p_values(result, case))
    }
    return [method for method in registry.METHODS if method in used]


def _nulls(cases: Sequence[Case]) -> Iterator[str]:
    for null in dict.fromkeys(case.null for case in cases if case.null and not case.ranked):
        yield (
            f"Trials were sums of {counted(null.bits, 'bit')}, tested against independent draws "
            f"from the binomial distribution with p = {null.p:g}."
        )
    if any(case.ranked for case in cases):
        yield (
            "Data without a known chance level were turned into trials by ranking each value "
            "among the earlier ones, and so tested for change and dependence."
        )
    if any(case.kind == "zscores" for case in cases):
        yield "Scores were tested against the standard normal distribution."
