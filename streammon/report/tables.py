"""The tables of a study, with every cell in words, for the text and the page alike."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from streammon.batch.results import Case, Group, Input, Study, TestedFamily
from streammon.notation import UNDEFINED, estimate, number, p_statement, p_value, z_value
from streammon.report.findings import Finding
from streammon.stats.combination import bonferroni


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    align: str
    """< or > for each column."""


def findings_table(found: Iterable[Finding]) -> Table:
    rows, previous = [], None
    for finding in found:
        rows.append(
            (
                "" if finding.test == previous else finding.test,
                finding.quantity,
                _value(finding),
                _unless_nan(finding.expected, _figure(finding.expected)),
                _unless_nan(finding.z, z_value(finding.z)),
                _unless_nan(finding.p, p_value(finding.p)),
                "as published" if finding.as_published else finding.remark or "",
            )
        )
        previous = finding.test
    return Table(("Test", "", "Value (95% interval)", "Expected", "z", "p", ""), rows, "<<>>>><")


def patterns_table(case: Case) -> Table:
    rows = [
        (
            name,
            number(family.statistic["chi2"], ",.3f"),
            p_value(family.p["chi2"]),
            number(family.statistic["max"], ".2f"),
            *(p_value(family.p[test]) for test in ("max", "plus", "minus")),
            family.method,
        )
        for name, family in _families(case)
    ]
    header = ("Patterns", "χ²", "p", "max |Z|", "p", "p plus", "p minus", "Method")
    return Table(header, rows, "<>>>>>><")


def pattern_remarks(case: Case) -> Iterator[str]:
    by_reason: dict[str, list[str]] = {}
    for name, family in _families(case):
        if family.reason:
            by_reason.setdefault(family.reason, []).append(name)
    for reason, names in by_reason.items():
        yield f"{', '.join(names)}: {reason}"


def cases_table(cases: Sequence[Case]) -> Table:
    """Columns that no case fills are left out."""
    columns = {
        "<Case": [c.name + " (aborted)" * bool(c.run and c.run.aborted) for c in cases],
        "<Participant": [case.participant or "" for case in cases],
        "<Condition": [case.condition or "" for case in cases],
        ">Size": [f"{case.length or case.trials or 0:,}" for case in cases],
        ">Mean z": [z_value(case.mean.z) if case.mean else "" for case in cases],
        ">Alarms": [str(len(case.alarms)) if case.alarms else "" for case in cases],
        "<Smallest p": [_smallest(case) for case in cases],
        ">Overall p": [p_value(case.p) for case in cases],
    }
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    rows = list(zip(*filled.values(), strict=True))
    return Table(tuple(name[1:] for name in filled), rows, "".join(name[0] for name in filled))


def groups_table(study: Study) -> Table:
    rows = [
        (
            name,
            f"{group.cases:,}",
            *(
                cell
                for sum_of in (group.mean, group.bunching)
                for cell in ((z_value(sum_of.z), p_value(sum_of.p)) if sum_of else ("", ""))
            ),
        )
        for name, group in study.groups.items()
    ]
    return Table(("Stouffer's sum", "Cases", "Mean z", "p", "Bunching z", "p"), rows, "<>>>>>")


def conspicuous_table(groups: Iterable[tuple[str, Group]]) -> Table:
    rows = [
        (
            name,
            f"{found.family} {found.test}",
            *map(p_value, found.C[2:5]),
            _listed(found.rests_on) or "no single one",
        )
        for name, group in groups
        for found in group.conspicuous
    ]
    return Table(("Conspicuous in", "Test", "C₃", "C₄", "C₅", "Rests on"), rows, "<<>>><")


def across_runs_table(inputs: Iterable[Input]) -> Table:
    rows = [
        (
            f"{found.path.name}: {across.source_name}",
            across.condition,
            f"{result.sweeps:,}",
            *(number(result.A, ".3f"), p_value(result.A_p)),
            *(number(result.B, ".3f"), p_value(result.B_p)),
        )
        for found in inputs
        for across in found.across_runs or ()
        if not (result := across.homogeneity).reason
    ]
    header = ("Homogeneity across runs", "Condition", "Runs", "A", "p", "B", "p")
    return Table(header, rows, "<<>>>>>")


def case_verdict(case: Case) -> str:
    figure = "" if math.isnan(case.p) else f", overall {p_statement(case.p)}"
    return f"{case.verdict.capitalize()}{figure}."


def _families(case: Case) -> list[tuple[str, TestedFamily]]:
    return [(n, f) for n, f in (case.patterns or {}).items() if isinstance(f, TestedFamily)]


def _smallest(case: Case) -> str:
    name = bonferroni(case.tests).smallest
    return f"{p_value(case.tests[name]):<8} {name}" if name else UNDEFINED


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"any one of {len(names)}"


def _value(finding: Finding) -> str:
    if math.isfinite(finding.interval[0]):
        return estimate(finding.value, finding.interval)
    return _unless_nan(finding.value, _figure(finding.value))


def _figure(value: float) -> str:
    whole = math.isfinite(value) and value == round(value)
    return number(value, ",.0f" if whole else ",.2f" if abs(value) >= 10 else ".4g")


def _unless_nan(value: float, text: str) -> str:
    return "" if math.isnan(value) else text
