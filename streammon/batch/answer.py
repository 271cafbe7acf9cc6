"""A study's answer: a counter's rate, then the verdict with its ground and what was not tested."""

import math
from collections.abc import Iterator, Mapping, Sequence

from streammon.batch.counter_answer import counters_summary
from streammon.batch.results import Case
from streammon.batch.verdict import CONSISTENT, LEVEL, UNTESTED, StudyVerdict
from streammon.core.dates import Zone
from streammon.core.notation import counted, p_statement
from streammon.formats.contents import doubt_about
from streammon.stats.combination import bonferroni
from streammon_drivers.counters.recovery import is_rate_only


def answer(found: StudyVerdict, cases: Sequence[Case], across: Mapping[str, float]) -> str:
    return " ".join([*counters_summary(cases), _verdict_sentence(found, cases, across)])


def _verdict_sentence(
    found: StudyVerdict, cases: Sequence[Case], across: Mapping[str, float]
) -> str:
    if found.verdict == UNTESTED:
        if any(is_rate_only(case.source) for case in cases):
            return "The data give only a rate, which cannot be tested against chance."
        if any(case.constant for case in cases):
            return "The data are not testable: they never vary. Check their source."
        return "There is too little data, or too little variation in it, for any test."
    scope = counted(sum(len(case.tests) for case in cases) + len(across), "test")
    if len(cases) > 1:
        scope += f" of {counted(sum(bool(case.tests) for case in cases), 'case')}"
    figure = f"(overall {p_statement(found.p)}, allowing for {scope})"
    if found.verdict == CONSISTENT:
        limits = ", and ".join([*_by_chance(found, len(cases)), *_not_tested(cases)])
        return f"The data are consistent with chance {figure}{', but ' * bool(limits)}{limits}."
    if any(doubt_about(case.source) for case in cases):
        return f"As read, the data deviate from chance {figure}, but they may be misread."
    ground = _fault_or_alarm(found, several=len(cases) > 1)
    if not found.p < LEVEL:
        return f"The data deviate from chance, since they {ground}"
    if ground:
        return f"The data deviate from chance {figure}, and {ground}"
    return f"The data deviate from chance {figure}, most clearly in {_leader(found, cases)}."


def _leader(found: StudyVerdict, cases: Sequence[Case]) -> str:
    if not isinstance(leader := found.leader, Case):
        return f"the {leader}"
    return f"the {bonferroni(leader.tests).smallest} test" + f" of {leader.name}" * (len(cases) > 1)


def _fault_or_alarm(found: StudyVerdict, several: bool) -> str | None:
    """A named cause or a jump, or any other alarm where no p has decided."""
    if found.fault:
        case, fault = found.fault
        return f"show a hardware fault{f' in {case.name}' * several}: {_as_clause(fault)}"
    if (alarmed := found.alarmed) and alarmed.decides:
        alarm, where = alarmed.alarm, f" of {alarmed.case.name}" * several
        if alarm.traits.names_a_fault or not found.p < LEVEL:
            if alarm.time is not None:
                where += f", {Zone.of(alarmed.case.source).span(alarm.time)}"
            return f"raise an alarm at trial {alarm.trial:,}{where}: {_as_clause(alarm.message)}"
    return None


def _as_clause(sentence: str) -> str:
    is_plain_word = sentence[1:2].islower() or sentence.startswith("A ")
    return sentence[0].lower() + sentence[1:] if is_plain_word else sentence


def _by_chance(found: StudyVerdict, cases: int) -> Iterator[str]:
    if alarmed := found.alarmed:
        what = "cases" if alarmed.of == cases else "sources"
        yield (
            f"{alarmed.sources:,} of the {alarmed.of:,} {what} raised an alarm, as so many {what} "
            f"can by chance ({p_statement(alarmed.chance)})"
        )


def _not_tested(cases: Sequence[Case]) -> Iterator[str]:
    tested = [case for case in cases if case.verdict != UNTESTED]
    if any(case.dependence and case.dependence.slight for case in tested):
        yield "a slight correlation, as is usual for a converter, was allowed for"
    if any(case.kind == "values" for case in tested):
        yield "the mean and spread of the values were not tested"
    if any(map(lacks_event_probability, tested)):
        yield "the number of events was not tested"
    if any(case.kind == "sweeps" for case in tested):
        yield "whether there is a response was not tested, only whether it varies"
    if any(case.ranked and case.bias for case in tested):
        yield "a steady bias was not tested"
    if untested := len(cases) - len(tested):
        why = "being too short, constant or only a rate"
        yield f"{counted(untested, 'case')} could not be tested, {why}"


def lacks_event_probability(case: Case) -> bool:
    return case.kind == "events" and bool(case.bunching and math.isnan(case.bunching.count_z))
