"""An experiment's planned test in words. It comes before all else in a report."""

from collections.abc import Iterator, Mapping
from typing import Any

from streammon.batch.results import Study
from streammon.core.notation import counted, estimate, p_statement, z_value
from streammon.experiment.analysis.results import Planned
from streammon.stats.evidence.mixture import LARGEST_E_VALUE

ALL_ELSE = "Everything from here on is exploratory: no plan named it in advance."
SD_UNIT = "standard deviations of a trial"


def planned_sentences(study: Study) -> list[str]:
    """The confirmatory result first, then what qualifies it. Nothing without a plan."""
    plans = study.planned or ()
    return [*(sentence for planned in plans for sentence in _about(planned)), *_mixtures(study)]


def name_of(test: Mapping[str, Any]) -> str:
    """What a plan's test measures, in a few words."""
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
        scale = f" at S = {test['scale']:g}" * (test["scale"] != 1)
        return f"{'strung ' * test['strung_together']}bunching{scale}{where}"
    return f"C_{test['m']} of {test['family']} {test['statistic']}{where}"


def e_text(e: float) -> str:
    if e >= LARGEST_E_VALUE:
        return f">{LARGEST_E_VALUE:.0e}"
    return f"{e:,.0f}" if 100 <= e < 1e6 else f"{e:.3g}"


def _about(planned: Planned) -> Iterator[str]:
    result, alpha = planned.result, planned.test["alpha"]
    label = "REHEARSAL on simulated data. " * planned.rehearsal + "Planned test (confirmatory)"
    if result.reason:
        yield f"{label}: {name_of(planned.test)} cannot be tested, since {result.reason}."
    elif planned.by_session:
        yield f"{label}: {_conclusion(planned)}{_doubts(planned)}. {_evidence(planned)}"
    else:
        verdict = "significant" if planned.significant else "not significant"
        yield f"{label}: {_figures(planned)}: {verdict} at α = {alpha:g}{_doubts(planned)}."
    yield from _lapsed(planned)
    yield from planned.warnings
    yield from planned.departures
    yield (
        f"Plan: {planned.title}, SHA-256 {planned.sha256}; {counted(planned.sessions, 'session')}, "
        f"{counted(planned.runs, 'run')}, {planned.aborted_runs:,} aborted."
    )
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


def _conclusion(planned: Planned) -> str:
    """Of a study that may stop when its answer is clear."""
    test, result = planned.test, planned.result
    if result.conclusion == "go on":
        if planned.sessions < planned.planned_sessions:
            return "no conclusion yet, so go on"
        return f"no conclusion after {counted(planned.sessions, 'session')}; more may be added"
    effect = f"there is an effect{' in the negative direction' * (result.z < 0)}"
    if result.conclusion == "effect":
        return effect
    size = f"{test['smallest_effect']:g} {SD_UNIT}"
    if result.conclusion == "both":
        return f"{effect}, smaller than {size}"
    return f"there is no {'positive ' * (test['tails'] == 1)}effect as large as {size}"


def _evidence(planned: Planned) -> str:
    test, result = planned.test, planned.result
    assert result.effect_size and result.anytime_interval and result.e_value is not None
    level = f"{SD_UNIT} ({100 * (1 - test['alpha']):g}% confidence interval at any stopping time "
    size = estimate(result.effect_size.value, result.anytime_interval).replace("(", level)
    name = name_of(test)
    return (
        f"The estimate of {name} is {size}. The {'one-sided ' * (test['tails'] == 1)}e-value is "
        f"{e_text(result.e_value)}, and an effect needs {e_text(1 / test['alpha'])}."
        + " The study may stop."
        * (result.conclusion != "go on")
    )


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
    if planned.faulty_runs:
        doubts.append(f"the device shows a fault in {counted(planned.faulty_runs, 'run')}")
    if planned.significant:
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
    name = name_of(test)
    if test["kind"] == "patterns":
        return f"{name} over {counted(result.runs, 'run')} gives {p_statement(result.p)}"
    sides = "one-sided" if test["tails"] == 1 else "two-sided"
    score = f"z = {z_value(result.z)}, {sides} {p_statement(result.p)}"
    if (cautious := planned.cautious_p) is not None:
        score += f" ({p_statement(cautious)} allowing for runs stopped while ahead)"
    if not result.effect_size:
        return f"{name} over {counted(result.runs, 'run')} gives {score}"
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
    if plans and (others := sum(not (found.plans or found.error) for found in study.inputs)):
        yield f"Without a plan, and so outside the planned test: {counted(others, 'file')}."
