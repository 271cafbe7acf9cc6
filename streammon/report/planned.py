"""An experiment's planned test in words and tables. It comes before all else in a report."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from streammon.batch.results import Study
from streammon.core.notation import counted, estimate, p_statement, p_value, z_value
from streammon.experiment.analysis.results import Outcome, Planned
from streammon.report.tables import Table

ALL_ELSE = "Everything from here on is exploratory: no plan named it in advance."
CONTROLS = {"matched": "Control: matched runs", "device": "Control: second device"}
SHORT_HASH = 12


def planned_sentences(study: Study) -> list[str]:
    """Nothing for a study without a plan. The first sentence is the confirmatory result."""
    plans = study.planned or ()
    return [*(sentence for planned in plans for sentence in _about(planned)), *_mixtures(study)]


def planned_tables(study: Study) -> list[Table]:
    plans = study.planned or ()
    return [table for planned in plans for table in _tables(planned, several=len(plans) > 1)]


def name_of(test: Mapping[str, Any]) -> str:
    if test["kind"] == "difference":
        return f"{test['high']} − {test['low']}"
    where = f" under {', '.join(test['conditions'])}" if test["conditions"] else ""
    if test["kind"] == "bunching":
        return f"bunching{where}"
    return f"C_{test['m']} of {test['family']} {test['statistic']}{where}"


def _about(planned: Planned) -> Iterator[str]:
    result = planned.result
    label = "REHEARSAL on simulated data. " * planned.rehearsal + "Planned test (confirmatory)"
    if result.reason:
        yield f"{label}: {name_of(planned.test)} cannot be tested, since {result.reason}."
    else:
        figures = _figures(planned)
        verdict = "significant" if planned.significant else "not significant"
        if (cautious := planned.cautious_p) is not None:
            figures += f" ({p_statement(cautious)} allowing for runs stopped while ahead)"
        yield f"{label}: {figures}: {verdict} at α = {planned.test['alpha']:g}."
    yield from planned.departures
    yield (
        f"Plan: {planned.title}, SHA-256 {planned.sha256}; {counted(planned.sessions, 'session')}, "
        f"{counted(planned.runs, 'run')}, {planned.aborted_runs:,} aborted."
    )
    for kind, control in planned.controls.items():
        if control.p <= planned.test["alpha"]:
            yield (
                f"The {kind} control is significant ({p_statement(control.p)}), though nothing "
                "was meant to act on it."
            )
    people = planned.by_participant
    for name, outcome in people.items() if len(people) > 1 else ():
        if outcome.corrected_p is not None and outcome.corrected_p <= planned.test["alpha"]:
            yield (
                f"Exploratory: participant {name} stands out ({p_statement(outcome.corrected_p)}, "
                f"allowing for {counted(len(people), 'participant')})."
            )


def _figures(planned: Planned) -> str:
    result, test = planned.result, planned.test
    name = name_of(test)
    if test["kind"] == "patterns":
        return f"{name} over {counted(result.runs, 'run')} gives {p_statement(result.p)}"
    sides = "one-sided" if test["tails"] == 1 else "two-sided"
    score = f"z = {z_value(result.z)}, {sides} {p_statement(result.p)}"
    if test["kind"] == "bunching":
        return f"{name} over {counted(result.runs, 'run')} gives {score}"
    value = estimate(result.value, result.interval).replace("(", "ones a trial (95% interval ")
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


def _tables(planned: Planned, several: bool) -> Iterator[Table]:
    of = f" [{planned.sha256[:SHORT_HASH]}]" * several + " (REHEARSAL)" * planned.rehearsal
    name = name_of(planned.test)
    controls = {CONTROLS[kind]: outcome for kind, outcome in planned.controls.items()}
    yield _table(f"Planned test{of}", name, {"Target (confirmatory)": planned.result, **controls})
    if len(planned.by_condition) > 1:
        yield _table(f"By condition, exploratory{of}", "Mean − chance", planned.by_condition)
    if len(planned.by_participant) > 1:
        yield _table(f"By participant, exploratory{of}", name, planned.by_participant)
        criteria = [p_value(C) for C in planned.participants_C if not math.isnan(C)]
        header = (f"Combined, exploratory{of}", *(f"C{m}" for m in "₁₂₃₄₅₆₇"[: len(criteria)]))
        yield Table(header, [("Over the participants", *criteria)], "<" + ">" * len(criteria))


def _table(title: str, quantity: str, outcomes: Mapping[str, Outcome]) -> Table:
    rows = outcomes.values()
    columns = {
        f"<{title}": list(outcomes),
        ">Runs": [f"{row.runs:,}" for row in rows],
        ">Trials": [f"{row.trials:,}" for row in rows],
        f">{quantity} (95% interval)": [
            "" if math.isnan(row.value) else estimate(row.value, row.interval) for row in rows
        ],
        ">z": ["" if math.isnan(row.z) else z_value(row.z) for row in rows],
        ">p": [p_value(row.p) for row in rows],
        ">Corrected p": ["" if r.corrected_p is None else p_value(r.corrected_p) for r in rows],
        "<": [row.reason or "" for row in rows],
    }
    return Table.of_columns(columns.items())
