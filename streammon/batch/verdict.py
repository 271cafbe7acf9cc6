"""The verdict on a case and on a study, from all the evidence: tests, alarms and faults."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from scipy import special

from streammon.batch.results import Case
from streammon.core.alarms import Alarm
from streammon.formats.contents import doubt_about
from streammon.methods import registry
from streammon.methods.bias import checked_bias
from streammon.monitor.settings import DEFAULT_ALPHA
from streammon.stats import combination
from streammon.stats.combination import bonferroni

LEVEL = combination.LEVEL
DEVIATES, CONSISTENT, UNTESTED = "deviates from chance", "consistent with chance", "not testable"
UNEXPLAINED = "No cause is named, since the reading is in doubt."
CONSTANT = (
    "Every value is the same, so no p below says anything. Check that the counter works, or "
    "whatever made the data, and that it is not fed a steady signal."
)


@dataclass(frozen=True)
class Alarmed:
    """The alarms of a study, weighed against its number of sources."""

    case: Case
    alarm: Alarm
    """The most telling one."""
    sources: int
    """How many raised an alarm on their data."""
    of: int
    chance: float
    """The probability that healthy sources raise as many."""

    @property
    def decides(self) -> bool:
        return self.of == 1 or self.chance < LEVEL


@dataclass(frozen=True)
class StudyVerdict:
    verdict: str
    p: float
    """Bonferroni's over the cases and the tests across them."""
    leader: Case | str | None
    """The case, or the name of the test across cases, with the smallest p."""
    fault: tuple[Case, str] | None
    alarmed: Alarmed | None


def with_verdict(case: Case) -> Case:
    case = _without_diagnoses(case) if doubt_about(case.source) else case
    tests = registry.p_values(case)
    p = bonferroni(tests).p
    if case.constant and (case.counter or not p < LEVEL):  # a counter's ranks are mere tie-breaks
        case, tests, p = replace(case, remarks=(*case.remarks, CONSTANT)), {}, math.nan
    deviates = p < LEVEL or bool(data_alarms(case) or registry.faults(case))
    bias = checked_bias(case, deviates)
    return replace(case, tests=tests, p=p, verdict=_verdict(deviates, p), bias=bias)


def study_verdict(cases: Sequence[Case], across: Mapping[str, float]) -> StudyVerdict:
    """`across`: the p of the tests over several cases, by name."""
    overall = bonferroni(
        {str(i): p for i, p in enumerate([*(c.p for c in cases), *across.values()])}
    )
    candidates: list[Case | str] = [*cases, *across]
    leader = candidates[int(overall.smallest)] if overall.smallest else None
    fault = next(((case, fault) for case in cases for fault in registry.faults(case)), None)
    alarmed = _alarmed(cases)
    deviates = overall.p < LEVEL or bool(fault or (alarmed and alarmed.decides))
    return StudyVerdict(_verdict(deviates, overall.p), overall.p, leader, fault, alarmed)


def data_alarms(case: Case) -> list[Alarm]:
    return [alarm for alarm in case.alarms or () if alarm.concerns_the_data]


def _without_diagnoses(case: Case) -> Case:
    """The case with its alarms and p-values, but with nothing that blames the hardware."""
    if case.counter:
        case = replace(case, counter=replace(case.counter, faults=()))
    if case.raw_bits:
        faults = tuple(replace(fault, message=UNEXPLAINED) for fault in case.raw_bits.faults)
        case = replace(case, raw_bits=replace(case.raw_bits, faults=faults))
    alarms = [
        replace(a, message=UNEXPLAINED) if a.kind == "health" else a for a in case.alarms or ()
    ]
    return replace(case, alarms=tuple(alarms))


def _verdict(deviates: bool, p: float) -> str:
    return DEVIATES if deviates else UNTESTED if math.isnan(p) else CONSISTENT


def _alarmed(cases: Sequence[Case]) -> Alarmed | None:
    """The runs of a session share their source's monitor, so sources are counted, not cases."""
    raised = [(_false_alarm_rate(a, case), case, a) for case in cases for a in data_alarms(case)]
    if not raised:
        return None
    watched = len({case.series for case in cases if case.trials or case.alarms})
    chances = {}
    for rate in {rate for rate, _, _ in raised}:
        alarmed = len({case.series for its_rate, case, _ in raised if its_rate <= rate})
        chances[rate] = float(special.bdtrc(alarmed - 1, watched, rate))
    rate = min(chances, key=chances.__getitem__)
    # A health alarm names the cause, and one on the raw bits does so best.
    _, case, alarm = min(
        (entry for entry in raised if entry[0] <= rate or watched == 1),
        key=lambda entry: (entry[2].kind != "health", not entry[2].is_episode),
    )
    return Alarmed(case, alarm, len({case.series for _, case, _ in raised}), watched, chances[rate])


def _false_alarm_rate(alarm: Alarm, case: Case) -> float:
    if rate := alarm.traits.false_alarm_rate:
        return rate
    return 1 / case.evidence.boundary if case.evidence else DEFAULT_ALPHA
