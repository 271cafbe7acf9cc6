"""A study's answer: a counter's rate, then the verdict with its ground and what was not tested."""

import math
from collections.abc import Iterator, Mapping, Sequence

from streammon.batch.across.groups import grouped
from streammon.batch.counter_answer import counters_summary
from streammon.batch.results import ALL, Case
from streammon.batch.verdict import CONSISTENT, LEVEL, UNTESTED, StudyVerdict, data_alarms
from streammon.core.alarms import Alarm
from streammon.core.dates import Zone
from streammon.core.notation import counted, estimate, figure, p_statement, z_value
from streammon.formats.contents import doubt_about
from streammon.methods.moments import effect_size
from streammon.methods.registry import findings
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
    overall = f"(overall {p_statement(found.p)}, allowing for {scope})"
    if found.verdict == CONSISTENT:
        limits = ", and ".join([*_by_chance(found, len(cases)), *_not_tested(cases)])
        but = f", but {limits}" if limits else ""
        return f"The data are consistent with chance {overall}{but}."
    if any(doubt_about(case.source) for case in cases):
        return f"As read, the data deviate from chance {overall}, but they may be misread."
    ground = _fault_or_alarm(found, several=len(cases) > 1)
    if not found.p < LEVEL:
        return f"The data deviate from chance, since they {ground}"
    if ground:
        return f"The data deviate from chance {overall}, and {ground}"
    return f"The data deviate from chance {overall}, most clearly in {_leader(found, cases)}"


def _leader(found: StudyVerdict, cases: Sequence[Case]) -> str:
    """The test with the smallest p, and the direction, size and time of what it found."""
    if not isinstance(case := found.leader, Case):
        return f"the {case}{_pooled_size(str(case), cases)}."
    test = str(bonferroni(case.tests).smallest)
    named = f"the {test} test of {case.name}" if len(cases) > 1 else f"the {test} test"
    alarms = [] if case.counter else data_alarms(case)  # a counter's answer has said what happened
    if alarm := next((alarm for alarm in alarms if alarm.channel == test.split()[0]), None):
        return f"{named}: {_clause_of(alarm, case)}"
    if alarms:
        return f"{named}, and raise an alarm: {_clause_of(alarms[0], case)}"
    return f"{named}{_size(case, test)}."


def _size(case: Case, test: str) -> str:
    """What a test found, beside what chance gives."""
    if test == "mean" and case.bias and case.null and case.mean and not case.ranked:
        low, high = (end / case.null.bits for end in case.mean.interval)
        ones = estimate(case.bias.value, (low, high), case.null.p)
        ones = ones.replace("(", "(95% CI ")
        return f": the proportion of ones is {ones}, where chance gives {case.null.p:g}"
    rows = (row for row in findings(case) if row.p == case.tests[test] and not row.as_published)
    if (row := next(rows, None)) is None or (case.counter and math.isnan(row.expected)):
        return ""
    parts = []
    if math.isfinite(row.value):
        parts.append(f"{row.quantity} = {figure(row.value)}")
    if math.isfinite(row.value) and math.isfinite(row.expected):
        parts.append(f"where chance gives {figure(row.expected)}")
    elif math.isfinite(row.z):
        parts.append(f"z = {z_value(row.z)}")
    parts += [row.remark] if row.remark else []
    return f": {', '.join(parts)}" if parts else ""


def _pooled_size(test: str, cases: Sequence[Case]) -> str:
    for name, group in grouped(cases).items():
        is_tested = test == ("pooled mean" if name == ALL else f"pooled mean of {name}")
        if is_tested and (size := effect_size(group)):
            shift = estimate(size.value, size.interval).replace("(", "(95% CI ")
            return f": it is shifted by {shift} standard deviations of a trial"
    return ""


def _fault_or_alarm(found: StudyVerdict, several: bool) -> str | None:
    """A named cause or a jump, or any other alarm where no p has decided."""
    if found.fault:
        case, fault = found.fault
        where = f" in {case.name}" if several else ""
        return f"show a hardware fault{where}: {_as_clause(fault)}"
    if (alarmed := found.alarmed) and alarmed.decides:
        alarm, case = alarmed.alarm, alarmed.case
        if alarm.traits.names_a_fault or not found.p < LEVEL:
            where = f" of {case.name}" if several else ""
            if alarm.time is None:
                where = f" at trial {alarm.trial:,}{where}"
            elif alarm.onset is None:  # or else its sentence says when
                where = f" at trial {alarm.trial:,}{where}, {Zone.of(case.source).span(alarm.time)}"
            elif several:
                where = f" in {case.name}"
            return f"raise an alarm{where}: {_clause_of(alarm, case)}"
    return None


def _clause_of(alarm: Alarm, case: Case) -> str:
    """An alarm as the end of a sentence, with how it ended. A counter's answer has said that."""
    return _as_clause(alarm.message if case.counter else alarm.account)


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
