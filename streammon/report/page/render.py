"""Fills the templates, with the same sentences and tables as the text has."""

from collections.abc import Sequence
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from streammon.batch.assessment.result import Assessment
from streammon.batch.compare import FileComparison
from streammon.batch.results import Study
from streammon.core import notation
from streammon.core.printable import printable
from streammon.methods import registry
from streammon.methods.codes import histogram_chart, spectrum_chart
from streammon.report import assessment, caveats, citation, comparisons, facts, planned, tables
from streammon.report.days import days_table
from streammon.report.page import plots, provenance
from streammon.report.page.plots.panel import house_style, with_minus
from streammon.report.page.selection import Selection
from streammon.report.planned_tables import planned_tables


def render(study: Study, command: str | None, verdict: Sequence[str]) -> str:
    template = _environment().get_template("page.html")
    with house_style():
        return template.render(
            study=study, command=command, verdict=verdict, selection=Selection.of(study)
        )


def render_assessment(result: Assessment) -> str:
    template = _environment().get_template("assessment.html")
    charts = histogram_chart(result.codes), spectrum_chart(result.codes)
    with house_style():
        return template.render(
            result=result, assessment=assessment, charts=charts, selection=Selection((), (), False)
        )


def render_comparison(found: FileComparison, command: str | None) -> str:
    template = _environment().get_template("comparison.html")
    with house_style():
        return template.render(found=found, command=command, selection=Selection((), (), False))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        citation=citation,
        days_table=days_table,
        comparisons=comparisons,
        facts=facts,
        caveats=caveats,
        notation=notation,
        planned=planned,
        planned_tables=planned_tables,
        plots=plots,
        provenance=provenance,
        registry=registry,
        tables=tables,
        zip=zip,
    )
    environment.filters["with_minus"] = with_minus
    return environment


def _shown(value: object) -> object:
    """Remove control characters, which could hide or reorder the text around a name."""
    return value if isinstance(value, Markup) else printable(str(value))
