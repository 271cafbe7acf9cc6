"""A study as one self-contained HTML page."""

import html
from collections.abc import Sequence

from streammon.batch.results import Study
from streammon.report.text import study_text

OPENING = "<!doctype html><!-- streammon report -->"


def study_page(study: Study, command: str | None = None, verdict: Sequence[str] = ()) -> str:
    """`command` reproduces the study. `verdict` is a calibration's, and then comes first."""
    text = "\n".join([*verdict, study_text(study, detail=True), command or ""])
    return f'{OPENING}<meta charset="utf-8"><pre>{html.escape(text)}</pre>'
