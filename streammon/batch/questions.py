"""What a study's answer says of its covariates and of the differences between its cases."""

import math
from collections.abc import Iterator, Sequence

from streammon.batch.across.conditions import smallest_p
from streammon.batch.comparison.results import Comparison
from streammon.batch.comparison.words import size
from streammon.batch.results import Case
from streammon.core.dates import Zone
from streammon.core.notation import counted, p_statement
from streammon.methods.covariates import BY_CHANCE, slope_sentence
from streammon.stats.combination import LEVEL, bonferroni
from streammon_drivers.errors import InputError

HOW_TO_COMPARE = "use streammon compare A B, or give each a condition with --manifest or --by"


def with_questions(
    answer: str, p: float, cases: Sequence[Case], comparisons: Sequence[Comparison]
) -> str:
    """The answer, led by what the user asked for and by a difference. `p`: the overall one."""
    before, after = [*_on_covariates(cases)], [*_not_compared(cases, comparisons)]
    if before:
        before.append(BY_CHANCE)
    if clearest := smallest_p(comparisons):
        found, its_p = clearest
        allowing = ""
        if len(comparisons) > 1:
            allowing = f", allowing for {counted(len(comparisons), 'comparison')}"
        figure = f"{p_statement(its_p)}{allowing}"
        if its_p < LEVEL and p < LEVEL:
            before.append(f"{size(found)}, with {figure}." if allowing else found.answer)
        elif its_p < LEVEL:
            after.insert(0, f"But {size(found)}, with {figure}; so many tests can show that.")
        elif allowing:
            after.insert(0, f"Exploring all pairs of conditions shows no difference ({figure}).")
        else:
            after.insert(0, found.answer)
    return " ".join([*before, answer, *after])


def require_covariates(cases: Sequence[Case]) -> None:
    """Refuse a covariate that has nothing in common with the data."""
    slopes = [pair for case in cases for pair in (case.covariates or {}).items()]
    if unknown := {name for name, _ in slopes} - {name for name, found in slopes if found.values}:
        timed = (Zone.of(c.source).span(c.start, c.end) for c in cases if c.start)
        span = f", which begin with {first}" if (first := next(timed, None)) else ""
        raise InputError(
            f"{min(unknown)} is known for none of the data{span}. Check the dates and the time "
            "zone of its log."
        )


def _on_covariates(cases: Sequence[Case]) -> Iterator[str]:
    for name in dict.fromkeys(name for case in cases for name in case.covariates or ()):
        slopes = [(c, c.covariates[name]) for c in cases if c.covariates and name in c.covariates]
        if len(cases) == 1:
            yield slope_sentence(name, slopes[0][1], slopes[0][0])
            continue
        tested = {str(i): math.nan if s.like_time else s.p for i, (_, s) in enumerate(slopes)}
        overall = bonferroni(tested)
        case, slope = slopes[int(overall.smallest or 0)]
        if overall.p >= LEVEL:
            figure = f"{p_statement(overall.p)}, allowing for {counted(overall.tests, 'case')}"
            yield f"No case is shown to follow {name} ({figure})."
        else:
            said = slope_sentence(name, slope, case)
            yield f"In {case.name}, {said[0].lower()}{said[1:]}"


def _not_compared(cases: Sequence[Case], comparisons: Sequence[Comparison]) -> Iterator[str]:
    """Series without a chance level of their own can differ widely, and each still be steady."""
    levelless = [case for case in cases if case.ranked or case.kind == "values"]
    unlabelled = {case.series for case in levelless if not (case.condition and comparisons)}
    if len({case.series for case in levelless}) > 1 and unlabelled:
        what = "rates" if all(case.counter for case in levelless) else "levels"
        yield f"The cases' {what} were not compared with each other: {HOW_TO_COMPARE}."
    elif len({case.condition for case in cases if case.kind == "sweeps"}) > 1:
        yield "The conditions' responses were not compared with each other."
