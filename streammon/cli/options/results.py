"""The forms in which `analyze` and `compare` give their results."""

import logging
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from streammon.app.outputs import check_output
from streammon.core.platforms import join_command
from streammon_drivers.errors import InputError

ReportOption = Annotated[Path | None, Option(metavar="FILE", help="Write one HTML page.")]
CsvOption = Annotated[
    Path | None, Option(metavar="FILE", help="Write the results as a tidy CSV table.")
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON document.")]

_NO_BEARING_ON_RESULTS = ("json", "detail", "report", "csv", "cluster", "config", "help")
_OTHER_FORMS = {
    "csv",
    "docx",
    "html",
    "json",
    "md",
    "ods",
    "pdf",
    "png",
    "svg",
    "tsv",
    "xls",
    "xlsx",
}

log = logging.getLogger(__name__)


def check_outputs(report: Path | None, csv: Path | None) -> None:
    from streammon.report import page, tidy

    if report and csv and report.resolve() == csv.resolve():
        raise InputError(f"--report and --csv both name {csv}; give each a file of its own.")
    for path, opening, form in ((report, page.OPENING, "html"), (csv, tidy.OPENING, "csv")):
        if path:
            check_output(path, opening)
            if path.suffix[1:].lower() in _OTHER_FORMS - {form}:
                log.warning("%s will hold %s, whatever its name.", path, form.upper())


def command_line(context: typer.Context) -> str:
    """The shortest command line that gives the same results."""
    words = ["streammon", str(context.command.name)]
    for parameter in context.command.params:
        value = context.params.get(str(parameter.name))
        if parameter.name in _NO_BEARING_ON_RESULTS or value == parameter.default:
            continue
        if isinstance(value, bool):
            words.append((parameter.opts if value else parameter.secondary_opts)[0])
            continue
        for each in value if isinstance(value, list | tuple) else [value]:
            if parameter.param_type_name == "option":
                words.append(parameter.opts[0])
            words.append(str(each))
    return join_command(words)
