"""A study in at most 30 lines: the answer, its caveats, the reading, and the rows that bear on it.

The parts take their lines in order of importance, and are then printed in the order of reading.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from streammon.batch.results import Case, Study
from streammon.batch.verdict import DEVIATES, LEVEL
from streammon.methods.method import Finding
from streammon.methods.registry import facts, findings
from streammon.report import tables
from streammon.report.caveats import PER_CASE, caveats
from streammon.report.comparisons import differences_table, remarks
from streammon.report.facts import (
    extent,
    how_read,
    named_warnings,
    network_headline,
    study_span,
    warnings,
)
from streammon.report.planned import ALL_ELSE, planned_sentences
from streammon.report.planned_tables import planned_tables
from streammon.report.tables import Table
from streammon.report.text.layout import Lines, joined, laid_out, wrapped

MOST_LINES = 30
MOST_ROWS = 4
"""Of a case's tests. Where none deviates, these are the first, which hold its main estimates."""
MOST_CASES = 10
"""Of more cases, only those that stand out get a row."""
MOST_WARNING_LINES = 8
MOST_READINGS = 3
"""Ways in which the files were read. Files that were read alike share one."""
MORE = "Add --detail for every test, or --report FILE.html for figures."


class _Room:
    """The lines that are left. Each block also takes the empty line before it."""

    def __init__(self) -> None:
        self._left = MOST_LINES - 1  # for `MORE`

    def all_of(self, sentences: Iterable[str]) -> Lines:
        """What must be said, even by a study with too many caveats for the limit."""
        return self._taken(wrapped(sentences))

    def some_of(self, sentences: Iterable[str], most: float = math.inf) -> Lines:
        """The first sentences that fit, and then a count of the others."""
        each = [wrapped([sentence]) for sentence in sentences]
        room = min(most, self._left - 1)
        if not each or sum(map(len, each)) <= room:
            return self._taken([line for lines in each for line in lines])
        taken: Lines = []
        while len(taken) + len(each[0]) < room:
            taken += each.pop(0)
        return self._taken([*taken, _left_out(len(each))] if taken else [])

    def table(self, table: Table, least_rows: float = math.inf) -> Lines:
        """The table, or its first rows if at least so many of them fit."""
        rows = self._left - 2
        if len(table.rows) <= rows:
            return self._taken(laid_out(table))
        if (rows := rows - 1) < least_rows:
            return []
        first = laid_out(replace(table, rows=table.rows[:rows]))
        return self._taken([*first, _left_out(len(table.rows) - rows)])

    def _taken(self, lines: Lines) -> Lines:
        if lines:
            self._left -= len(lines) + 1
        return lines


def brief_text(study: Study) -> str:
    room, cases = _Room(), study.cases
    planned = room.all_of(planned_sentences(study))
    opening = [ALL_ELSE] if study.planned else []
    answer = room.all_of([*opening, study.answer, *network_headline(study), *caveats(study)])
    about = [*study_span(study)] if len(cases) > 1 else [f"{cases[0].name}: {extent(cases[0])}."]
    readings = list(how_read(study.inputs))
    if len(readings) > MOST_READINGS:
        readings[MOST_READINGS - 1 :] = [_left_out(len(readings) - MOST_READINGS + 1)]
    read = room.all_of([*readings, *about])
    of_plans = [room.table(table, least_rows=3) for table in planned_tables(study, main_only=True)]
    others = _of_one_case(room, study) if len(cases) == 1 else _of_several(room, study)
    return joined([planned, *of_plans, answer, read, *others, [MORE]])


def _of_one_case(room: _Room, study: Study) -> list[Lines]:
    (case,) = study.cases
    rows = _rows_that_bear(case)
    unsaid = (each for each in warnings(case) if each.lower() not in study.answer.lower())
    alarms = room.some_of(unsaid, MOST_WARNING_LINES)
    said = room.some_of([*case.remarks, *facts(case)], MOST_WARNING_LINES + 2)
    table = room.table(tables.findings_table(rows), least_rows=1)
    shown = {(row.test, row.quantity) for row in rows if table}
    remarked = [row for row in findings(case) if row.reason or (row.test, row.quantity) in shown]
    return [
        alarms,
        said,
        table,
        room.some_of(tables.reasons(remarked)),
    ]


def _rows_that_bear(case: Case) -> list[Finding]:
    """Those whose p would decide alone, or else the first."""
    deciding = {p for p in case.tests.values() if p * len(case.tests) < LEVEL}
    rows = [row for row in findings(case, own_tables=True) if not row.as_published]
    if deciding:
        clearest = sorted((row for row in rows if row.p in deciding), key=lambda row: row.p)
        return [row for row in rows if any(row is each for each in clearest[:MOST_ROWS])]
    tested = [row for row in findings(case) if row.p in case.tests.values()]
    return [row for row in tested if math.isfinite(row.value) and not row.as_published][:MOST_ROWS]


def _of_several(room: _Room, study: Study) -> list[Lines]:
    cases, compared = study.cases, study.comparisons or ()
    if study.planned:  # its own tables compare the conditions
        compared = ()
    differences = room.table(differences_table(compared), least_rows=3) if compared else []
    on_differences = room.some_of(remarks(compared), MOST_WARNING_LINES // 2)
    alarms = room.some_of(named_warnings(cases), MOST_WARNING_LINES // 2 + 1)
    is_listed = len(cases) <= MOST_CASES and not study.planned
    listed = room.table(tables.cases_table(cases)) if is_listed else []
    listed = listed or room.table(tables.cases_table(_deviating(study)), least_rows=1)
    pooled = any(group.mean for group in study.groups.values()) and not study.planned
    groups = room.table(tables.groups_table(study)) if pooled else []
    said = room.some_of(_remarks(cases))
    per_case = room.some_of([PER_CASE]) if listed else []
    return [differences, on_differences, listed, per_case, groups, alarms, said]


def _deviating(study: Study) -> list[Case]:
    """The cases that stand out among so many, the clearest first."""
    cases = [case for case in study.cases if case.p * len(study.cases) < LEVEL or case.alarms]
    return sorted(cases if study.verdict == DEVIATES else [], key=lambda case: case.p)


def _remarks(cases: Sequence[Case]) -> list[str]:
    """Each once, after the cases that it concerns."""
    names: dict[str, list[str]] = {}
    for case in cases:
        for remark in case.remarks:
            names.setdefault(remark, []).append(case.name)
    return [
        f"{of[0] if len(of) == 1 else f'{len(of):,} cases'}: {remark}"
        for remark, of in names.items()
    ]


def _left_out(count: int) -> str:
    return f"… and {count:,} more."
