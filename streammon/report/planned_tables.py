"""A plan's test as tables, and as rows for the CSV."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice

from streammon.batch.results import Study
from streammon.core.notation import p_value, style_for, z_value
from streammon.experiment.analysis.results import Interim, Outcome, Planned
from streammon.methods.method import Finding
from streammon.report.planned import e_text, name_of, standing_of
from streammon.report.planned_events import (
    event_rows,
    events_table,
    finding_of,
    shift_heading,
    shift_text,
)
from streammon.report.tables import Table

CONTROLS = {"matched": "Control: matched runs", "device": "Control: second device"}
SHORT_HASH = 12
LATEST_SESSIONS = 20
"""The table of the evidence shows so many. The plot and the JSON have them all."""


def planned_tables(study: Study, main_only: bool = False) -> list[Table]:
    """`main_only`: just the first of each plan, which holds the result that decides."""
    plans, most = study.planned or (), 1 if main_only else None
    return [table for each in plans for table in islice(_tables(each, len(plans) > 1), most)]


def planned_rows(planned: Planned) -> Iterator[tuple[str | None, str | None, int, Finding]]:
    """Each result of a plan, with its participant, its event and its number of trials."""
    result, standing = planned.result, standing_of(planned)
    name = name_of(planned.test) if planned.by_event is None else planned.test["kind"]
    remarks = [*planned.warnings, *planned.departures]
    remarks += [f"It is exploratory, since {reason}." for reason in planned.why_exploratory]
    if planned.rehearsal:
        remarks.insert(0, "REHEARSAL.")
    if result.effect_size and result.anytime_interval and result.e_value is not None:
        remark = " ".join([f"Conclusion: {result.conclusion}.", *remarks])
        size, interval = result.effect_size.value, result.anytime_interval
        for finding in (
            Finding(name, f"{standing} e-value", result.e_value, remark=remark),
            Finding(name, f"{standing} effect size", size, interval, remark=remark),
        ):
            yield None, None, result.trials, finding
    for role, participant, outcome in (
        ("at a fixed length" if planned.by_session else standing, None, result),
        *((f"{kind} control", None, found) for kind, found in planned.controls.items()),
        *(("exploratory", who, found) for who, found in planned.by_participant.items()),
    ):
        said = [*remarks, outcome.reason, planned.error]
        if outcome is result and planned.cautious_p is not None:
            said.append(f"Cautious p: {planned.cautious_p:.3g}.")
        finding = finding_of(name, role, outcome, " ".join(filter(None, said)))
        yield participant, None, outcome.trials, finding
    for event, trials, finding in event_rows(planned, name):
        yield None, event, trials, finding


def _tables(planned: Planned, several: bool) -> Iterator[Table]:
    of = f" [{planned.sha256[:SHORT_HASH]}]" if several else ""
    if planned.rehearsal:
        of += " (REHEARSAL)"
    if planned.by_event is not None:
        yield events_table(f"Event{of}", planned)
        return
    in_sd = planned.ranked or planned.by_session is not None
    name = name_of(planned.test) if planned.test["kind"] == "difference" else "Shift"
    title, target = "Planned test", f"Target ({standing_of(planned)})"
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
    columns = {
        f"<{title}": list(outcomes),
        ">Runs": [f"{row.runs:,}" for row in rows],
        ">Trials": [f"{row.trials:,}" for row in rows],
        shift_heading(quantity, in_sd): [shift_text(row, in_sd) for row in rows],
        ">z": ["" if math.isnan(row.z) else z_value(row.z) for row in rows],
        ">p": [p_value(row.p) for row in rows],
        ">Corrected p": ["" if r.corrected_p is None else p_value(r.corrected_p) for r in rows],
        "<": [row.reason or "" for row in rows],
    }
    return Table.of_columns(columns.items())
