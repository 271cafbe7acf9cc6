"""A study with every test of every case, as `--detail` prints it, and a comparison."""

from collections.abc import Iterator

from streammon.batch.compare import FileComparison
from streammon.batch.results import Case, Study
from streammon.methods.registry import facts, findings
from streammon.report import tables
from streammon.report.caveats import AS_PUBLISHED, EXPLORATORY, OVER_SUBJECTS, PER_CASE, caveats
from streammon.report.comparisons import (
    UNADJUSTED,
    comparison_caveats,
    differences_table,
    extents,
    remarks,
)
from streammon.report.facts import (
    extent,
    how_read,
    network_headline,
    study_span,
    warnings,
)
from streammon.report.planned import ALL_ELSE, planned_sentences
from streammon.report.planned_tables import planned_tables
from streammon.report.text.layout import joined, laid_out, wrapped


def detailed_text(study: Study) -> str:
    headline = [study.answer, *network_headline(study), *caveats(study)]
    blocks = [wrapped(headline), wrapped([*how_read(study.inputs), *study_span(study)])]
    if study.planned:
        planned = wrapped(planned_sentences(study)), *map(laid_out, planned_tables(study))
        blocks = [*planned, [ALL_ELSE], *blocks]
    if compared := study.comparisons:
        notes = [*remarks(compared), UNADJUSTED] if len(compared) > 1 else remarks(compared)
        blocks.append(laid_out(differences_table(compared)) + wrapped(notes))
    if len(study.cases) > 1:
        blocks += [laid_out(tables.cases_table(study.cases)), wrapped([PER_CASE])]
    blocks += [block for case in study.cases for block in _case_blocks(case)]
    if len(study.cases) > 1:
        together = [
            tables.groups_table(study),
            tables.spread_table(study),
            tables.strung_table(study),
            tables.conspicuous_table(study.groups.items()),
            tables.across_runs_table(study.inputs),
        ]
        if any(group.mean or group.bunching for group in study.groups.values()):
            blocks += [wrapped([EXPLORATORY]), *map(laid_out, together)]
        if subjects := laid_out(tables.subjects_table(study)):
            blocks.append(subjects + wrapped([OVER_SUBJECTS]))
    return joined(blocks)


def comparison_text(found: FileComparison) -> str:
    blocks = [
        wrapped([found.answer, *comparison_caveats(found)]),
        laid_out(differences_table([found])),
        wrapped(found.remarks),
        wrapped([*extents(found), *how_read(found.inputs)]),
    ]
    return joined(blocks)


def _case_blocks(case: Case) -> Iterator[list[str]]:
    yield wrapped([f"{case.name}: {extent(case)}. {tables.case_verdict(case)}"]) + wrapped(
        [*warnings(case), *facts(case), *case.remarks], "  "
    )
    found = findings(case)
    yield laid_out(tables.findings_table(found), "  ") + wrapped(tables.reasons(found), "  ")
    yield laid_out(tables.patterns_table(case), "  ")
    yield wrapped(tables.pattern_remarks(case), "  ")
    if published := laid_out(tables.published_table(found), "  "):
        yield published + wrapped([AS_PUBLISHED], "  ")
