"""A plan's test in words. It comes before all else in a report."""

from collections.abc import Iterator, Mapping
from typing import Any

from streammon.batch.results import Study
from streammon.core.notation import counted, estimate, p_statement
from streammon.experiment.analysis.results import Planned
from streammon.report import planned_events
from streammon.stats.evidence.mixture import LARGEST_E_VALUE

ALL_ELSE = "Everything from here on is exploratory: no plan named it in advance."
IF_REGISTERED = (
    "Its standing rests on its hash having been registered before the data were made, which "
    "streammon cannot know."
)
MOST_REASONS = 3
SD_UNIT = "standard deviations of a trial"


def planned_sentences(study: Study) -> list[str]:
    """The planned result first, then what qualifies it. Nothing without a plan."""
    plans = study.planned or ()
    return [*(sentence for planned in plans for sentence in _about(planned)), *_mixtures(study)]


def name_of(test: Mapping[str, Any]) -> str:
    """What the test of a plan of runs measures, in a few words."""
    if test["kind"] == "difference":
        return f"{test['high']} − {test['low']}"
    if test["kind"] == "mean":
        (name, sign), *others = test["signs"].items()
        if not others:
            return f"{name} − chance" if sign > 0 else f"chance − {name}"
        aimed = " as aimed" if -1 in test["signs"].values() else ""
        return f"the shift{aimed} under {', '.join(test['signs'])}"
    where = f" under {', '.join(test['conditions'])}" if test["conditions"] else ""
    if test["kind"] == "bunching":
        name = "strung bunching" if test["strung_together"] else "bunching"
        scale = "" if test["scale"] == 1 else f" at S = {test['scale']:g}"
        return f"{name}{scale}{where}"
    return f"C_{test['m']} of {test['family']} {test['statistic']}{where}"


def subject_of(planned: Planned) -> str:
    return name_of(planned.test) if planned.by_event is None else planned_events.subject(planned)


def standing_of(planned: Planned) -> str:
    return "confirmatory" if planned.confirmatory else "exploratory"


def e_text(e: float) -> str:
    if e >= LARGEST_E_VALUE:
        return f">{LARGEST_E_VALUE:.0e}"
    return f"{e:,.0f}" if 100 <= e < 1e6 else f"{e:.3g}"


def _about(planned: Planned) -> Iterator[str]:
    alpha, label = planned.test["alpha"], f"Planned test ({standing_of(planned)})"
    if planned.rehearsal:
        label = f"REHEARSAL on simulated data. {label}"
    yield f"{label}: {_answer(planned)}"
    yield from _lapsed(planned)
    size = f"{counted(planned.runs, 'run')}, {planned.aborted_runs:,} aborted"
    if planned.by_event is not None:
        size = counted(planned.runs, "event")
        yield from planned_events.qualifications(planned)
    yield from planned.warnings
    yield from planned.departures
    yield (
        f"Plan: {planned.title}, SHA-256 {planned.sha256}; {counted(planned.sessions, 'session')}, "
        f"{size}."
    )
    yield _standing(planned)
    for kind in _significant_controls(planned):
        yield (
            f"The {kind} control is significant ({p_statement(planned.controls[kind].p)}), though "
            "nothing was meant to act on it."
        )
    people = planned.by_participant
    for name, outcome in people.items() if len(people) > 1 else ():
        if outcome.corrected_p is not None and outcome.corrected_p <= alpha:
            yield (
                f"Exploratory: participant {name} stands out ({p_statement(outcome.corrected_p)}, "
                f"allowing for {counted(len(people), 'participant')})."
            )


def _answer(planned: Planned) -> str:
    if reason := planned.result.reason:
        return f"{subject_of(planned)} cannot be tested, since {reason}."
    if planned.by_session:
        return f"{_conclusion(planned)}{_doubts(planned)}. {_evidence(planned)}"
    verdict = "significant" if planned.significant else "not significant"
    verdict += f" at α = {planned.test['alpha']:g}"
    if planned.decided_by == "control_p":
        verdict += " by the control p, as the data are not chance outside the events either"
    return f"{_figures(planned)}: {verdict}{_doubts(planned)}."


def _standing(planned: Planned) -> str:
    if planned.confirmatory:
        return "The plan was recorded before the data."
    reasons = ", and ".join(planned.why_exploratory[:MOST_REASONS])
    if not planned.recorded_first:
        return f"The result is exploratory, since {reasons}. {IF_REGISTERED}"
    return (
        f"The plan was recorded before the data, but the result is exploratory, since {reasons}. "
        "Marks count as confirmatory when they are made under watch --blind."
    )


def _conclusion(planned: Planned) -> str:
    """Of a study that may stop when its answer is clear."""
    test, result = planned.test, planned.result
    if result.conclusion == "go on":
        if planned.sessions < planned.planned_sessions:
            return "no conclusion yet, so go on"
        return f"no conclusion after {counted(planned.sessions, 'session')}; more may be added"
    effect = (
        "there is an effect in the negative direction" if result.z < 0 else "there is an effect"
    )
    if result.conclusion == "effect":
        return effect
    size = f"{test['smallest_effect']:g} {SD_UNIT}"
    if result.conclusion == "both":
        return f"{effect}, smaller than {size}"
    effect = "positive effect" if test["tails"] == 1 else "effect"
    return f"there is no {effect} as large as {size}"


def _evidence(planned: Planned) -> str:
    test, result = planned.test, planned.result
    assert result.effect_size and result.anytime_interval and result.e_value is not None
    level = f"{SD_UNIT} ({100 * (1 - test['alpha']):g}% confidence interval at any stopping time "
    size = estimate(result.effect_size.value, result.anytime_interval).replace("(", level)
    e_value = "one-sided e-value" if test["tails"] == 1 else "e-value"
    text = (
        f"The estimate of {name_of(test)} is {size}. The {e_value} is {e_text(result.e_value)}, "
        f"and an effect needs {e_text(1 / test['alpha'])}."
    )
    return text if result.conclusion == "go on" else f"{text} The study may stop."


def _lapsed(planned: Planned) -> Iterator[str]:
    """The first conclusion of the study, if its later sessions have undone it."""
    for number, interim in enumerate(planned.by_session or (), 1):
        if interim.conclusion != "go on":
            if planned.result.conclusion not in (interim.conclusion, "both"):
                yield (
                    f'After session {number:,} the conclusion was "{interim.conclusion}". The '
                    "later sessions have changed it: report both."
                )
            return


def _doubts(planned: Planned) -> str:
    """What must not be missed by someone who reads only the first sentence."""
    doubts = []
    if planned.significant and (planned.result.control_p or 0) > planned.test["alpha"]:
        doubts.append("by the control p it does not stand out from the rest of the recording")
    if planned.faulty_runs and planned.by_event:
        doubts.append(f"there is a fault in {counted(planned.faulty_runs, 'device')}")
    elif planned.faulty_runs:
        doubts.append(f"the device shows a fault in {counted(planned.faulty_runs, 'run')}")
    if planned.significant and not planned.by_event:
        doubts += [
            f"the {kind} control is significant too" for kind in _significant_controls(planned)
        ]
        if sum(planned.test.get("signs", {}).values()) and "matched" not in planned.controls:
            doubts.append("it may be the device's own bias")
    return f", but {' and '.join(doubts)}" if doubts else ""


def _significant_controls(planned: Planned) -> list[str]:
    return [kind for kind, found in planned.controls.items() if found.p <= planned.test["alpha"]]


def _figures(planned: Planned) -> str:
    result, test = planned.result, planned.test
    name = subject_of(planned)
    if test["kind"] == "patterns":
        return f"{name} over {counted(result.runs, 'run')} gives {p_statement(result.p)}"
    score = planned_events.scores(result, test["tails"])
    if (cautious := planned.cautious_p) is not None:
        score += f" ({p_statement(cautious)} allowing for runs stopped while ahead)"
    if not result.effect_size:
        runs = f" over {counted(result.runs, 'run')}" if planned.by_event is None else ""
        return f"{name}{runs} gives {score}"
    shown, unit = (result.effect_size, SD_UNIT) if planned.ranked else (result, "ones a trial")
    value = estimate(shown.value, shown.interval).replace("(", f"{unit} (95% confidence interval ")
    return f"{name} = {value}, {score}"


def _mixtures(study: Study) -> Iterator[str]:
    plans = study.planned or ()
    if (hashes := len({planned.sha256 for planned in plans})) > 1:
        yield (
            f"The study mixes {hashes} plans. Each is tested on its own sessions, and no α allows "
            "for there being several."
        )
    if len({planned.rehearsal for planned in plans}) > 1:
        yield (
            "The study mixes rehearsals with real data. The planned tests keep them apart; the "
            "exploratory results do not."
        )
    others = sum(not (found.plans or found.error) for found in study.inputs)
    if plans and others and all(planned.recorded_first for planned in plans):
        yield f"Without a plan, and so outside the planned test: {counted(others, 'file')}."
