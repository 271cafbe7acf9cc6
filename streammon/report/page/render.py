"""Fills the templates, with the same sentences and tables as the text has."""

from collections.abc import Sequence
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from streammon.batch.assessment.result import Assessment
from streammon.batch.compare import FileComparison
from streammon.batch.results import Study
from streammon.batch.verdict import LEVEL
from streammon.core import notation
from streammon.core.printable import printable
from streammon.methods import registry
from streammon.methods.codes import histogram_chart, spectrum_chart
from streammon.report import assessment, caveats, citation, comparisons, facts, planned, tables
from streammon.report.days import days_table
from streammon.report.page import plots, provenance
from streammon.report.page.plots.graph import house_style, with_minus
from streammon.report.page.plots.main import first_figure
from streammon.report.page.plots.models import ChartSet
from streammon.report.page.selection import Selection
from streammon.report.planned_tables import planned_tables

PHONE_CHARACTERS = 52
"""How many fit across a table on a phone, the space between its columns included."""


def render(study: Study, command: str | None, verdict: Sequence[str]) -> str:
    values = {"study": study, "command": command, "verdict": verdict}
    return _render("page.html", first_figure(study), Selection.of(study), **values)


def render_assessment(result: Assessment) -> str:
    histogram, spectrum = histogram_chart(result.codes), spectrum_chart(result.codes)
    values = {"result": result, "assessment": assessment, "spectrum": spectrum}
    return _render("assessment.html", plots.alone(histogram), Selection(), **values)


def render_comparison(found: FileComparison, command: str | None) -> str:
    return _render(
        "comparison.html", first_figure(found), Selection(), found=found, command=command
    )


def _render(name: str, opening: ChartSet | None, selection: Selection, **values: object) -> str:
    """`opening` is the figure under the answer. Each section adds its title to `contents`."""
    template = _environment().get_template(name)
    with house_style():
        return template.render(opening=opening, selection=selection, contents=[], **values)


def _fits_a_phone(table: tables.Table) -> bool:
    """Whether it does so with its cells wrapped between words. A date is not wrapped."""
    needed = 0.0
    for side, *cells in zip(table.align, table.header, *table.rows, strict=False):
        whole = [cell for cell in cells if side == "<" and cell[:1].isdigit() and len(cell) <= 26]
        needed += max(map(len, [*" ".join(cells).split(), *whole]), default=0) + 1.5
    return needed <= PHONE_CHARACTERS


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        extensions=["jinja2.ext.do"],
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
        first_figure=first_figure,
        fits_a_phone=_fits_a_phone,
        LEVEL=LEVEL,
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
