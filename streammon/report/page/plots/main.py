"""The main figures of a result, with the one that fits its question first."""

from collections.abc import Iterator
from dataclasses import replace

from streammon.batch.compare import FileComparison
from streammon.batch.results import Case, Study
from streammon.batch.verdict import DEVIATES
from streammon.methods import registry
from streammon.report.design import cases_of
from streammon.report.page.plots.comparisons import covariate, differences
from streammon.report.page.plots.cumulative import by_condition, deviation, network, trend
from streammon.report.page.plots.events import events
from streammon.report.page.plots.forest import forest
from streammon.report.page.plots.models import ChartSet, alone
from streammon.report.page.plots.moments import intermittency
from streammon.report.page.plots.raw_bits import raw_bit_fault
from streammon.report.page.plots.sequential import evidence_by_session
from streammon.report.page.plots.sweeps import case_sweeps
from streammon.report.page.selection import DRAWN_FILES, FEW_CASES, notability

MOST_COMPARISONS = 15

Result = Study | Case | FileComparison
Candidates = Iterator[ChartSet | None]


def main_figures(result: Result) -> Iterator[ChartSet]:
    if isinstance(result, Case):
        candidates = _of_case(result)
    elif isinstance(result, Study):
        candidates = _of_study(result)
    else:
        candidates = _of_comparison(result)
    seen = set()
    for figure in filter(None, candidates):
        if (figure.title, figure.subject) not in seen:
            seen.add((figure.title, figure.subject))
            yield figure


def first_figure(result: Result) -> ChartSet | None:
    return next(main_figures(result), None)


def _of_case(case: Case) -> Candidates:
    for name in case.covariates or ():
        yield covariate(case, name)
    for fault in case.raw_bits.faults if case.raw_bits else ():
        yield raw_bit_fault(fault, case.name)
    if case.counter or case.codes or case.kind == "values":
        yield trend(case)
    yield deviation(case)
    yield trend(case)
    if not case.trials:
        yield case_sweeps(case)
    for chart in registry.charts(case):
        yield alone(chart, case.name)
    yield intermittency(case)


def _of_study(study: Study) -> Candidates:
    for planned in study.planned or ():
        yield events(planned)
        yield evidence_by_session(planned)
        if planned.by_event is None:
            runs = cases_of(planned, study)
            figure = by_condition(runs) or forest(runs)
            if figure and len(runs) < len(study.cases):
                whose = f"Rehearsal of {planned.title}" if planned.rehearsal else planned.title
                figure = replace(figure, subject=f"{whose} ({planned.sha256[:8]})")
            yield figure
    if len(study.cases) == 1:
        yield from _of_case(study.cases[0])
        return
    comparisons = study.comparisons or ()
    if len(comparisons) == 1:
        yield differences(comparisons[0])
    elif not comparisons and study.cases:
        leader = min(study.cases, key=notability)
        if leader.counter or leader.covariates or study.verdict == leader.verdict == DEVIATES:
            yield first_figure(leader)
    for found in study.networks[:DRAWN_FILES]:
        yield network(found, study.cases)
    if not any(case.counter for case in study.cases):
        yield by_condition(study.cases)
    yield from map(differences, comparisons[:MOST_COMPARISONS])
    yield forest(study.cases)
    if len(study.cases) <= FEW_CASES:
        yield from map(first_figure, study.cases)


def _of_comparison(found: FileComparison) -> Candidates:
    yield differences(found)
    for study in found.studies:
        yield from map(first_figure, study.cases[:DRAWN_FILES])
