"""One honest answer: Bonferroni over each case's calibrated tests, then over the cases."""

import math
from collections.abc import Sequence
from dataclasses import replace

from streammon.batch.results import Case
from streammon.core.notation import counted, p_statement
from streammon.methods.registry import p_values
from streammon.stats.combination import bonferroni

LEVEL = 0.01
DEVIATES, CONSISTENT, UNTESTED = "deviates from chance", "consistent with chance", "not testable"
CONSTANT = (
    "Every count or interval is the same, so the ranks are mere tie-breaks and no p below says "
    "anything. Check that the counter works, and is not fed a steady signal."
)


def with_overall_p(case: Case) -> Case:
    if _never_varies(case):
        return replace(case, verdict=UNTESTED, remarks=(*case.remarks, CONSTANT))
    tests = p_values(case)
    p = bonferroni(tests).p
    return replace(case, tests=tests, p=p, verdict=verdict(p))


def verdict(p: float) -> str:
    return UNTESTED if math.isnan(p) else DEVIATES if p < LEVEL else CONSISTENT


def answer(cases: Sequence[Case]) -> tuple[float, str]:
    """The study's p, and what it means."""
    overall = bonferroni({str(i): case.p for i, case in enumerate(cases)})
    if overall.smallest is None:
        return overall.p, "There is too little data, or too little variation in it, for any test."
    scope = counted(sum(len(case.tests) for case in cases), "test")
    if len(cases) > 1:
        scope += f" of {counted(overall.tests, 'case')}"
    figure = f"overall {p_statement(overall.p)}, allowing for {scope}"
    if overall.p >= LEVEL:
        return overall.p, f"The data are consistent with chance ({figure})."
    leader = cases[int(overall.smallest)]
    where = f"the {bonferroni(leader.tests).smallest} test"
    if len(cases) > 1:
        where += f" of {leader.name}"
    return overall.p, f"The data deviate from chance ({figure}), most clearly in {where}."


def _never_varies(case: Case) -> bool:
    """Of a counter. A stuck generator's trials are tested as they are, and fail."""
    if not (counter := case.counter) or (case.trials or 0) < 2:
        return False
    if not (counter.pulses and counter.seconds) or counter.dispersion == 0:
        return True
    return math.isclose((counter.shortest or 0) * counter.pulses, counter.seconds)
