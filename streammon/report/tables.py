"""The tables of a study, with every cell in words, for the text and the page alike."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from streammon.batch.across.groups import grouped
from streammon.batch.results import Case, Group, Input, Study
from streammon.batch.verdict import DEVIATES, LEVEL
from streammon.core.notation import counted, estimate, figure, number, p_statement, p_value, z_value
from streammon.methods.method import Finding
from streammon.methods.moments import mean_shift
from streammon.methods.patterns import tested_families
from streammon.methods.registry import faults
from streammon.report.timeline import happening_rows
from streammon.stats.combination import bonferroni


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    align: str
    """Each column's alignment, < or >."""

    @classmethod
    def of_columns(cls, columns: Iterable[tuple[str, Sequence[str]]]) -> Self:
        """Make a table of the columns that some row fills. Each name starts with < or >."""
        filled = [(name, cells) for name, cells in columns if any(cells)]
        rows = list(zip(*(cells for _, cells in filled), strict=True))
        return cls(tuple(name[1:] for name, _ in filled), rows, "".join(n[0] for n, _ in filled))


def findings_table(found: Iterable[Finding]) -> Table:
    """The table of the calibrated tests."""
    return _of_findings("Test", [finding for finding in found if not finding.as_published])


def published_table(found: Iterable[Finding]) -> Table:
    return _of_findings("As published", [finding for finding in found if finding.as_published])


def reasons(found: Iterable[Finding]) -> list[str]:
    """A sentence for each test that has no p, saying why, and for each remark on a row."""
    said = []
    for row in found:
        if row.reason:
            said.append(f"No p for {row.test}: {row.reason.rstrip('.')}.")
        if row.remark:
            said.append(f"{row.test[:1].upper()}{row.test[1:]}: {row.remark.rstrip('.')}.")
    return list(dict.fromkeys(said))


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
        for name, family in tested_families(case.patterns).items()
    ]
    header = ("Patterns", "χ²", "p", "max |Z|", "p", "p plus", "p minus", "Method")
    return Table(header, rows, "<>>>>>><")


def counts_table(patterns: Iterable[Finding]) -> Table:
    return _of_findings("Patterns", [row for row in patterns if not math.isnan(row.expected)])


def pattern_remarks(case: Case) -> Iterator[str]:
    by_reason: dict[str, list[str]] = {}
    for name, family in tested_families(case.patterns).items():
        if family.reason:
            by_reason.setdefault(family.reason, []).append(name)
    for reason, names in by_reason.items():
        yield f"{', '.join(names)}: {reason}"


def cases_table(cases: Sequence[Case]) -> Table:
    columns = {
        "<Case": [f"{c.name} (aborted)" if c.run and c.run.aborted else c.name for c in cases],
        "<Participant": [case.participant or "" for case in cases],
        "<Condition": [case.condition or "" for case in cases],
        ">Size": [f"{case.length or case.trials or 0:,}" for case in cases],
        ">CPM": [figure(case.counter.cpm, 4) if case.counter else "" for case in cases],
        ">Mean z": [z_value(case.mean.z) if case.mean else "" for case in cases],
        ">Alarms": [f"{case.alarm_count:,}" if case.alarm_count else "" for case in cases],
        ">Smallest p": [p_value(min(case.tests.values(), default=None)) for case in cases],
        "<In test": [bonferroni(case.tests).smallest or "" for case in cases],
        ">Overall p": [p_value(case.p) for case in cases],
    }
    return Table.of_columns(columns.items())


def groups_table(study: Study) -> Table:
    groups, members = study.groups.values(), grouped(study.cases)
    shifts = [mean_shift(members[name]) for name in study.groups]
    columns = [
        ("<Group", list(study.groups)),
        (">Cases", [f"{group.cases:,}" for group in groups]),
        (">Effect size (95% CI)", [_value(shift) if shift else "" for shift in shifts]),
    ]
    for name in ("mean", "bunching"):
        columns += _pooled_columns(study, name)
    return Table.of_columns(columns)


def strung_table(study: Study) -> Table:
    """Schmidt's test on each group's cases, joined end to end."""
    rows = [
        (
            name,
            f"{found.events:,}",
            _figure(found.pot),
            _figure(found.mean),
            z_value(found.z),
            p_value(found.p),
        )
        for name, group in study.groups.items()
        if (found := group.strung_bunching) and not found.reason
    ]
    return Table(
        ("Bunching, strung together", "Events", "Pot", "Expected", "z", "p"), rows, "<>>>>>"
    )


def subjects_table(study: Study) -> Table:
    """Möcks's table 2 for each group."""
    rows = []
    for name, group in study.groups.items():
        if found := group.homogeneity:
            for label, described, style, rejects in (
                (
                    f"{name}, {counted(found.subjects, 'case')}: A",
                    found.A,
                    ".2f",
                    found.A_rejects,
                ),
                ("B", found.B, ".2f", f"{found.B_rejects} (both: {found.both_reject})"),
                ("signal to noise", found.snr, ".3g", ""),
            ):
                *sizes, skewness, kurtosis = vars(described).values()
                shape = number(skewness, ".2f"), number(kurtosis, ".2f")
                rows.append((label, *(number(size, style) for size in sizes), *shape, str(rejects)))
    header = "Mean", "SD", "Median", "Min", "Max", "Skew", "Kurtosis", "p < 0.05"
    return Table(("Homogeneity over cases", *header), rows, ">" * 9)


def happenings_table(case: Case) -> Table:
    """A case's alarms, breaks and marks in order of time."""
    start = f"Start ({case.trend.zone_name})" if case.trend else ""
    return Table(("", "Event", start, "Lasted", "What happened"), happening_rows(case), "><<><")


def spread_table(study: Study) -> Table:
    """The groups' pooled variance and lag-1 correlation."""
    columns = [*_pooled_columns(study, "variance"), *_pooled_columns(study, "correlation")]
    filled = any(any(cells) for _, cells in columns)
    return Table.of_columns([("<Group", list(study.groups)), *columns] if filled else [])


def _pooled_columns(study: Study, test: str) -> list[tuple[str, list[str]]]:
    sums = [group.pooled.get(test) for group in study.groups.values()]
    return [
        (f">{test.capitalize()} z", [z_value(s.z) if s else "" for s in sums]),
        (">p", [p_value(s.p) if s else "" for s in sums]),
    ]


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
    if case.verdict == DEVIATES and not case.p < LEVEL:
        figure = f" by {'a hardware fault' if faults(case) else 'an alarm'}{figure}"
    return f"{case.verdict.capitalize()}{figure}."


def case_outline(case: Case) -> str:
    """One line on a case among many. It gets no verdict, since some would always deviate."""
    parts = [case.participant, case.condition, "aborted" if case.run and case.run.aborted else None]
    parts.append(counted(case.alarm_count, "alarm") if case.alarm_count else None)
    parts.append(case.verdict if math.isnan(case.p) else f"overall {p_statement(case.p)}")
    return ", ".join(filter(None, parts))


def _of_findings(title: str, found: Sequence[Finding]) -> Table:
    # A test without figures gets a sentence that says why, not an empty row.
    found = [f for f in found if f.has_figure]
    tests = [finding.test for finding in found]
    has_interval = any(math.isfinite(finding.interval[0]) for finding in found)
    columns = {
        f"<{title}": ["" if test == above else test for above, test in pairwise(["", *tests])],
        "<Quantity": [f.quantity for f in found],
        ">Value (95% CI)" if has_interval else ">Value": [_value(f) for f in found],
        ">Expected": [_unless_nan(f.expected, _figure(f.expected)) for f in found],
        ">z": [_unless_nan(f.z, z_value(f.z)) for f in found],
        ">p": [_p(f) for f in found],
    }
    return Table.of_columns(columns.items())


def _listed(names: Sequence[str]) -> str:
    listed = ", ".join(names)
    return listed if len(names) <= 1 or len(listed) <= 48 else f"any one of {len(names)}"


def _value(finding: Finding) -> str:
    if math.isfinite(finding.interval[0]):
        return estimate(finding.value, finding.interval, finding.expected)
    return _unless_nan(finding.value, _figure(finding.value))


def _p(finding: Finding) -> str:
    """Format a row's p. A published permutation p of 0 is no p below 1e-300, so it stays 0."""
    if finding.as_published and finding.test == "intermittency" and finding.p == 0:
        return "0"
    return _unless_nan(finding.p, p_value(finding.p))


def _figure(value: float) -> str:
    if not abs(value) < 1e15:
        return number(value)
    whole = value == round(value)
    return number(value, ",.0f" if whole else ",.2f" if abs(value) >= 10 else ".4g")


def _unless_nan(value: float, text: str) -> str:
    return "" if math.isnan(value) else text
