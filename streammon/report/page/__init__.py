"""A study as one self-contained HTML page, which needs no network and no script."""

from collections.abc import Sequence

from streammon.batch.assessment.result import Assessment
from streammon.batch.compare import FileComparison
from streammon.batch.results import Study

__all__ = ["OPENING", "assessment_page", "comparison_page", "study_page"]

OPENING = "<!doctype html><!-- streammon report -->"


def study_page(study: Study, command: str | None = None, verdict: Sequence[str] = ()) -> str:
    """Render the page. `command` reproduces the study; a calibration's `verdict` comes first."""
    # matplotlib and Jinja2 take a second to load, which only a page should cost.
    from streammon.report.page.render import render

    return OPENING + render(study, command, verdict)


def assessment_page(result: Assessment) -> str:
    from streammon.report.page.render import render_assessment

    return OPENING + render_assessment(result)


def comparison_page(found: FileComparison, command: str | None = None) -> str:
    from streammon.report.page.render import render_comparison

    return OPENING + render_comparison(found, command)
