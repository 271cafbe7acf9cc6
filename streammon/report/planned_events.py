"""The test of a plan of events, in words, as a table and as rows for the CSV."""

import math
from collections.abc import Iterator

from streammon.core.notation import counted, estimate, number, p_statement, p_value, z_value
from streammon.experiment.analysis.results import Outcome, Planned
from streammon.methods.method import Finding
from streammon.report.tables import Table

NAMES = {
    "mean": "the shift of the mean",
    "squared_mean": "the squared shift of the mean",
    "network": "the network variance",
}
CONTROL_P = (
    "The control p is the share of all places in this recording at which the same events would "
    "give a result at least as extreme."
)


def subject(planned: Planned) -> str:
    """As in "the network variance in 2 events"."""
    name, signs = NAMES[planned.test["kind"]], planned.test.get("signs", {})
    if -1 in signs.values():
        name += " as aimed"
    if planned.error:
        return name
    if len(events := list(planned.by_event or ())) == 1:
        return f"{name} in {events[0]!r}"
    return f"{name} in {counted(planned.result.runs, 'event')}"


def scores(outcome: Outcome, tails: int) -> str:
    """As in "χ² = 1,537.57 on 1,440 df, z = +1.79, one-sided p = 0.037, control p = 0.099"."""
    sides = "one-sided" if tails == 1 else "two-sided"
    parts = [f"z = {z_value(outcome.z)}", f"{sides} {p_statement(outcome.p)}"]
    if outcome.chi2 is not None:
        parts.insert(0, f"χ² = {outcome.chi2:,.2f} on {outcome.df:,} df")
    if outcome.control_p is not None:
        parts.append(f"control {p_statement(outcome.control_p)}")
    return ", ".join(parts)


def qualifications(planned: Planned) -> Iterator[str]:
    """The sentences that follow the result."""
    if planned.error:
        yield planned.error
    if planned.decided_by == "control_p" and planned.outside_p is not None:
        yield (
            f"Even outside the events the data are not chance ({p_statement(planned.outside_p)}), "
            "so the control p decides in place of p."
        )
    if (unfiltered := planned.without_valid) and planned.invalid_trials is not None:
        low, high = planned.test["valid"]
        sentence = (
            f"Left out, as beyond {low} to {high}: {counted(planned.invalid_trials, 'trial')}"
        )
        if planned.invalid_trials and not unfiltered.reason:
            sentence += (
                f", {planned.invalid_in_events:,} of them in events. With them, "
                f"{scores(unfiltered, planned.test['tails'])}"
            )
        yield f"{sentence}."
    if not planned.result.reason:
        yield CONTROL_P


def events_table(title: str, planned: Planned) -> Table:
    events = planned.by_event or {}
    rows = events.values()
    columns = {f"<{title}": list(events)}
    if times := [time for row in rows for time in (row.start, row.end) if time is not None]:
        is_one_day = len({planned.zone.text(time, "%F") for time in times}) == 1
        first, last = ("%H:%M:%S", "%H:%M:%S") if is_one_day else ("%Y-%m-%d %H:%M:%S", "%H:%M:%S")
        columns[f"<From ({planned.zone.name()})"] = [
            planned.zone.text(r.start, first) for r in rows
        ]
        columns["<To"] = [planned.zone.text(row.end, last) for row in rows]
    if planned.test["kind"] == "network":
        columns[">Seconds"] = [number(row.df, ",") for row in rows]
        columns[">χ²"] = [number(row.chi2, ",.2f") for row in rows]
    else:
        signs = planned.test.get("signs", {})
        quantity = "Shift as aimed" if -1 in signs.values() else "Shift"
        columns[">Trials"] = [f"{row.trials:,}" for row in rows]
        columns[shift_heading(quantity, planned.ranked)] = [
            shift_text(row, planned.ranked) for row in rows
        ]
    columns[">z"] = [z_value(row.z) for row in rows]
    columns[">p"] = [p_value(row.p) for row in rows]
    columns[">Control p"] = [p_value(row.control_p) for row in rows]
    columns["<"] = [row.reason or "" for row in rows]
    return Table.of_columns(columns.items())


def event_rows(planned: Planned, name: str) -> Iterator[tuple[str | None, int, Finding]]:
    """The rows beside that of the result: each with its event, if any, and its trials."""
    result = planned.result
    if result.control_p is not None:
        remark = "It decides." if planned.decided_by == "control_p" else ""
        yield None, result.trials, Finding(name, "control p", p=result.control_p, remark=remark)
    if unfiltered := planned.without_valid:
        yield None, unfiltered.trials, finding_of(name, "without valid", unfiltered)
    for event, outcome in (planned.by_event or {}).items():
        yield event, outcome.trials, finding_of(name, "event", outcome, outcome.reason or "")
        if outcome.control_p is not None:
            yield event, outcome.trials, Finding(name, "event control p", p=outcome.control_p)


def finding_of(name: str, role: str, outcome: Outcome, remark: str = "") -> Finding:
    """The value is the shift of the mean or, where there is none, the χ² with its expectation."""
    value, expected = outcome.value, math.nan
    if outcome.chi2 is not None and outcome.df and not outcome.effect_size:
        value, expected = outcome.chi2, outcome.df
    return Finding(
        name, role, value, outcome.interval, expected, outcome.z, outcome.p, remark=remark
    )


def shift_heading(quantity: str, in_sd: bool) -> str:
    return f">{quantity}, sd (95% CI)" if in_sd else f">{quantity} (95% CI)"


def shift_text(outcome: Outcome, in_sd: bool) -> str:
    if not outcome.effect_size:
        return ""
    shown = outcome.effect_size if in_sd else outcome
    return estimate(shown.value, shown.interval)
