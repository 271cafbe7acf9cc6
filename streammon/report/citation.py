"""A methods paragraph and its references, for a paper that reports a study."""

from collections.abc import Iterator, Sequence
from typing import Any

from streammon.batch.results import Case, Study
from streammon.batch.verdict import LEVEL
from streammon.core.notation import counted
from streammon.methods import registry
from streammon.methods.method import Method


def methods_paragraph(study: Study) -> str:
    """It states only what was done to this study."""
    cases, tested = study.cases, [m.described or m.title for m in _methods_used(study)]
    sentences = [
        f"We analysed {len(cases):,} series with streammon {study.version} (seed "
        f"{study.analysis.seed}).",
        *_nulls(cases),
        f"We tested {_listed(tested)}." if tested else "",
        "We used streammon's calibrated p-values, not those of the papers' own procedures.",
        f"The overall p is Bonferroni's over each series' tests{_over_cases(study)}.",
        f"The data were taken to deviate from chance if it was below {LEVEL}, or if they raised "
        "an alarm or showed a hardware fault.",
    ]
    if alphas := sorted({1 / case.evidence.boundary for case in cases if case.evidence}):
        rates = _listed([f"{alpha:.3g}" for alpha in alphas])
        sentences.append(f"The alarms' false-alarm rate was {rates} for a source's whole run.")
    if any(planned.confirmatory for planned in study.planned or ()):
        sentences.append("Only the test that was planned in advance is confirmatory.")
    elif study.planned:
        sentences.append("All tests, the plan's among them, are exploratory.")
    return " ".join(filter(None, sentences))


def references(study: Study) -> list[str]:
    return sorted(method.reference for method in _methods_used(study) if method.reference)


def _methods_used(study: Study) -> list[Method[Any]]:
    """Those that gave a p, or that raise alarms in its place."""
    used = {
        method
        for case in study.cases
        for method, result in registry.applied(case)
        if method.key in ("health", "counter")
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


def _over_cases(study: Study) -> str:
    if len(study.cases) < 2:
        return ""
    return f", then over the series and {counted(len(study.tests), 'test')} across them"


def _listed(items: Sequence[str]) -> str:
    if len(items) < 3:
        return " and ".join(items)
    return f"{'; '.join(items[:-1])}; and {items[-1]}"
