"""Comparisons as a table, as rows and in sentences, for the text, the CSV and the page alike."""

import math
from collections.abc import Iterator, Sequence

from streammon.batch.compare import FileComparison
from streammon.batch.comparison.results import Comparison
from streammon.batch.comparison.words import quantity
from streammon.core.notation import counted, estimate, number, p_value, style_for
from streammon.methods.method import Finding
from streammon.report.caveats import input_caveats
from streammon.report.facts import extent
from streammon.report.tables import Table
from streammon_drivers.units import format_duration

UNADJUSTED = "Each p stands alone. The overall p allows for their number."
MOST_REMARKS = 6


def differences_table(comparisons: Sequence[Comparison]) -> Table:
    rows = []
    for found in comparisons:
        for name, each in found.differences.items():
            style = style_for(each.interval) or ".4g"
            sides = ("", "") if name == "ratio" else (number(each.a, style), number(each.b, style))
            difference = estimate(each.value, each.interval)
            row = quantity(found, name), *sides, difference, p_value(each.p)
            rows.append((found.a.name, found.b.name, *row) if len(comparisons) > 1 else row)
    if len(comparisons) > 1:
        return Table(("A", "B", "", "In A", "In B", "A − B (95% CI)", "p"), rows, "<<<>>>>")
    (found,) = comparisons
    return Table(("", found.a.name, found.b.name, "Difference (95% CI)", "p"), rows, "<>>>>")


def remarks(comparisons: Sequence[Comparison]) -> list[str]:
    said = list(dict.fromkeys(remark for found in comparisons for remark in found.remarks))
    if len(said) > MOST_REMARKS:
        return [*said[:MOST_REMARKS], f"The JSON has {len(said) - MOST_REMARKS:,} more remarks."]
    return said


def comparison_findings(found: Comparison) -> Iterator[Finding]:
    yield Finding("overall", "differences", p=found.p, remark=found.verdict)
    yield Finding("answer", "sentence", remark=found.answer)
    for name, each in found.differences.items():
        yield Finding("difference", name, each.value, each.interval, p=each.p)
        if name != "ratio":
            yield Finding("A", name, each.a)
            yield Finding("B", name, each.b)
    if found.decision_threshold and found.detection_limit:
        yield Finding("ISO 11929", "decision_threshold", found.decision_threshold)
        yield Finding("ISO 11929", "detection_limit", found.detection_limit)
    if time := found.time_to_count:
        for name in "excess", "minutes", "minutes_each":
            yield Finding("time to count", name, getattr(time, name))
    for remark in found.remarks:
        yield Finding("remark", "sentence", math.nan, remark=remark)


def comparison_caveats(found: FileComparison) -> list[str]:
    return list(dict.fromkeys(said for study in found.studies for said in input_caveats(study)))


def extents(found: FileComparison) -> Iterator[str]:
    """How much data each side has."""
    for side, study in zip((found.a, found.b), found.studies, strict=True):
        pooled = f", pooled from {counted(side.cases, 'case')}" if side.cases > 1 else ""
        if side.pulses is not None and side.minutes:
            live = format_duration(60 * side.minutes)
            yield f"{side.name}: {counted(side.pulses, 'pulse')} in {live} of live time{pooled}."
        elif len(study.cases) > 1:
            yield f"{side.name}: {counted(side.values, 'value')}{pooled}."
        else:
            yield f"{side.name}: {extent(study.cases[0])}."
