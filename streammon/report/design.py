"""The study that was run, in sentences for a paper: its data, and each plan's design and test."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from streammon.batch.results import Case, Input, Study
from streammon.core.notation import counted
from streammon.experiment.analysis.results import Planned
from streammon.report.facts import extent
from streammon.report.planned import SD_UNIT, e_text, standing_of, subject_of

MOST_NAMED = 6
_ORDERS = {
    "balanced": "in a balanced order",
    "fixed": "in a fixed order",
    "choice": "in an order that the participant chose",
}
_AIMS = {"up": "aimed up", "down": "aimed down", "none": "no aim"}


def cases_of(planned: Planned, study: Study) -> list[Case]:
    """The cases that were recorded under this plan, or all if it was only given to `analyze`."""
    files = {found.path for found in study.inputs if _recorded(planned, found)}
    return [case for case in study.cases if case.file in files] or list(study.cases)


def data_sentences(study: Study) -> Iterator[str]:
    cases = study.cases
    if len(cases) == 1:
        size = f"one series ({extent(cases[0])})"
    else:
        files = sum(not found.error for found in study.inputs)
        size = f"{len(cases):,} series from {counted(files, 'file')}"
        if trials := sum(case.trials or 0 for case in cases):
            size += f", with {counted(trials, 'trial')} in all"
    yield f"The data were {size}."
    if people := {case.participant for case in cases if case.participant}:
        yield f"They came from {counted(len(people), 'participant')}."
    if not study.planned and (conditions := _some(case.condition for case in cases)):
        yield f"The conditions were {conditions}."
    sources = [case.source for case in cases if case.source and case.source_name]
    if devices := _some(source.description for source in sources):
        yield f"They were recorded from: {devices}."


def plan_sentences(planned: Planned, study: Study) -> Iterator[str]:
    when = "recorded before the data" if planned.recorded_first else "given only at the analysis"
    yield f"The plan “{planned.title}” (SHA-256 {planned.sha256}) was {when}."
    if planned.rehearsal:
        yield "This was a rehearsal of it, on simulated data."
    sessions = counted(planned.sessions, "session")
    if planned.by_event is None:
        plans = (plan for found in study.inputs if (plan := _recorded(planned, found)))
        yield from _runs(next(plans, {}))
        yield (
            f"The study had {sessions} of {planned.planned_sessions:,} planned, with "
            f"{counted(planned.runs, 'run')} ({planned.aborted_runs:,} aborted)."
        )
    else:
        names = _some(planned.by_event) or "none"
        yield f"The test took in {counted(planned.runs, 'event')} ({names}) in {sessions}."
    yield from _test(planned)
    if planned.departures:
        yield "There were these departures from the plan."
        yield from planned.departures
    elif not planned.error:
        yield "The records show no departure from the plan."
    reasons = ", and ".join(planned.why_exploratory)
    since = f", since {reasons}" if reasons else ""
    yield f"The planned test is {standing_of(planned)}{since}."


def listed(items: Sequence[str], separator: str = ", ") -> str:
    if len(items) < 3:
        return " and ".join(items)
    return f"{separator.join(items[:-1])}{separator}and {items[-1]}"


def _recorded(planned: Planned, found: Input) -> Mapping[str, Any]:
    """The plan as this session holds it, or nothing if it is not one of the plan's."""
    for note in found.plans or ():
        is_rehearsal = bool(note.get("rehearsal"))
        if note.get("sha256") == planned.sha256 and is_rehearsal == planned.rehearsal:
            return dict(note.get("plan", {}))
    return {}


def _runs(plan: Mapping[str, Any]) -> Iterator[str]:
    if not plan.keys() >= {"conditions", "runs", "trials", "order", "feedback", "controls"}:
        return
    conditions = [f"{name} ({_AIMS[each['aim']]})" for name, each in plan["conditions"].items()]
    yield (
        f"A session was to have {counted(plan['runs'], 'run')} of "
        f"{counted(plan['trials'], 'trial')} in each condition, {_ORDERS[plan['order']]}: "
        f"{listed(conditions)}."
    )
    if plan["feedback"] == "none":
        yield "There was no visual feedback."
    else:
        yield f"The visual feedback was a {plan['feedback']}."
    if plan["controls"].get("matched_runs"):
        yield "Each run was followed by a control run with no task and no feedback."
    if plan["controls"].get("device"):
        yield "A control device was recorded alongside."
    if plan["controls"].get("blind"):
        yield "No results were shown during a session."


def _test(planned: Planned) -> Iterator[str]:
    test = planned.test
    sides = "two-sided" if test.get("tails") == 2 else "one-sided"
    source = {
        "bunching": " (Schmidt, 2000)",
        "patterns": " (Ehm, 2003)",
        "network": " (Nelson et al., 2002)",
    }.get(test["kind"], "")
    subject = subject_of(planned)
    yield f"The planned test was of {subject}{source}, {sides}, at α = {test['alpha']:g}."
    if planned.ranked:
        yield "The data had no known chance level, so it used their normal scores."
    if valid := test.get("valid"):
        yield f"Trials beyond {valid[0]} to {valid[1]} were left out."
    if planned.by_event is not None:
        if planned.result.control_p is not None:
            yield "A control p came from moving the events together through the recording."
        if planned.decided_by == "control_p":
            yield "It decided, since the data outside the events were not chance either."
    elif effect := test.get("effect"):
        prior = "normal" if test["tails"] == 2 else "half-normal"
        rule = f"the e-value reached 1/α = {e_text(1 / test['alpha'])}"
        if smallest := test.get("smallest_effect"):
            rule += f", or the confidence sequence ruled out an effect of {smallest:g}"
        yield (
            f"It was decided by an e-value (Robbins, 1970), the Bayes factor for a {prior} prior "
            f"with a scale of {effect:g} {SD_UNIT}. By its stopping rule, the study could stop "
            f"after any session at which {rule}."
        )
    else:
        yield "Its stopping rule was the planned number of sessions."
    if planned.cautious_p is not None:
        yield "Since trials were missing, it also allowed for runs that were stopped while ahead."


def _some(names: Iterable[str | None]) -> str:
    distinct = [name for name in dict.fromkeys(names) if name]
    if len(distinct) > MOST_NAMED:
        distinct[MOST_NAMED:] = [f"{len(distinct) - MOST_NAMED:,} more"]
    return listed(distinct)
