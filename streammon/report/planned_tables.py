"""An experiment's planned test as tables, and as rows for the CSV."""

import math
from collections.abc import Iterator, Mapping

from streammon.batch.results import Study
from streammon.core.notation import estimate, p_value, style_for, z_value
from streammon.experiment.analysis.results import Interim, Outcome, Planned
from streammon.methods.method import Finding
from streammon.report.planned import e_text, name_of
from streammon.report.tables import Table

CONTROLS = {"matched": "Control: matched runs", "device": "Control: second device"}
SHORT_HASH = 12
LATEST_SESSIONS = 20
"""The table of the evidence shows so many. The plot and the JSON have them all."""


def planned_tables(study: Study) -> list[Table]:
    plans = study.planned or ()
    return [table for planned in plans for table in _tables(planned, several=len(plans) > 1)]


def planned_rows(planned: Planned) -> Iterator[tuple[str | None, int, Finding]]:
    """Each result of a plan, with its participant and its number of trials."""
    name, result = name_of(planned.test), planned.result
    remarks = ["REHEARSAL."] * planned.rehearsal + [*planned.warnings, *planned.departures]
    if result.effect_size and result.anytime_interval and result.e_value is not None:
        remark = " ".join([f"Conclusion: {result.conclusion}.", *remarks])
        size, interval = result.effect_size.value, result.anytime_interval
        for finding in (
            Finding(name, "confirmatory e-value", result.e_value, remark=remark),
            Finding(name, "confirmatory effect size", size, interval, remark=remark),
        ):
            yield None, result.trials, finding
    for role, participant, outcome in (
        ("at a fixed length" if planned.by_session else "confirmatory", None, result),
        *((f"{kind} control", None, found) for kind, found in planned.controls.items()),
        *(("exploratory", who, found) for who, found in planned.by_participant.items()),
    ):
        said = [*remarks, outcome.reason]
        if outcome is result and planned.cautious_p is not None:
            said.append(f"Cautious p: {planned.cautious_p:.3g}.")
        figures = outcome.value, outcome.interval, math.nan, outcome.z, outcome.p
        remark = " ".join(filter(None, said))
        yield participant, outcome.trials, Finding(name, role, *figures, remark=remark)


def _tables(planned: Planned, several: bool) -> Iterator[Table]:
    of = f" [{planned.sha256[:SHORT_HASH]}]" * several + " (REHEARSAL)" * planned.rehearsal
    in_sd = planned.ranked or planned.by_session is not None
    name = name_of(planned.test) if planned.test["kind"] == "difference" else "Shift"
    title, target = "Planned test", "Target (confirmatory)"
    if planned.by_session:
        yield _evidence_table(f"Evidence after each session{of}", planned.by_session)
        title, target = "As if of fixed length", "Target (the e-value decides)"
    controls = {CONTROLS[kind]: outcome for kind, outcome in planned.controls.items()}
    yield _table(title + of, name, {target: planned.result, **controls}, in_sd)
    if len(planned.by_condition) > 1:
        against = "Mean − others" if planned.ranked else "Mean − chance"
        yield _table(f"By condition, exploratory{of}", against, planned.by_condition, in_sd)
    if len(planned.by_participant) > 1:
        yield _table(f"By participant, exploratory{of}", name, planned.by_participant, in_sd)
        criteria = [p_value(C) for C in planned.participants_C if not math.isnan(C)]
        header = (f"Combined, exploratory{of}", *(f"C{m}" for m in "₁₂₃₄₅₆₇"[: len(criteria)]))
        yield Table(header, [("Over the participants", *criteria)], "<" + ">" * len(criteria))


def _evidence_table(title: str, by_session: tuple[Interim, ...]) -> Table:
    numbered = list(enumerate(by_session, 1))[-LATEST_SESSIONS:]
    rows = [
        (
            f"{number}: {interim.session.name}",
            f"{interim.trials:,}",
            e_text(interim.e_value),
            _span(interim.anytime_interval),
            interim.conclusion,
        )
        for number, interim in numbered
    ]
    return Table((title, "Trials", "e-value", "Effect size", "Conclusion"), rows, "<>>><")


def _span(interval: tuple[float, float]) -> str:
    style = style_for(interval)
    return f"{interval[0]:{style}} to {interval[1]:{style}}" if style else ""


def _table(title: str, quantity: str, outcomes: Mapping[str, Outcome], in_sd: bool) -> Table:
    rows = outcomes.values()
    shifts = [row.effect_size if in_sd else row.effect_size and row for row in rows]
    columns = {
        f"<{title}": list(outcomes),
        ">Runs": [f"{row.runs:,}" for row in rows],
        ">Trials": [f"{row.trials:,}" for row in rows],
        f">{quantity}{', sd' * in_sd} (95% CI)": [
            estimate(shift.value, shift.interval) if shift else "" for shift in shifts
        ],
        ">z": ["" if math.isnan(row.z) else z_value(row.z) for row in rows],
        ">p": [p_value(row.p) for row in rows],
        ">Corrected p": ["" if r.corrected_p is None else p_value(r.corrected_p) for r in rows],
        "<": [row.reason or "" for row in rows],
    }
    return Table.of_columns(columns.items())
