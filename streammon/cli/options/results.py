"""The forms in which `analyze` and `compare` give their results."""

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from streammon.app.outputs import check_output, write_output
from streammon.core.platforms import join_command
from streammon_drivers.errors import InputError

if TYPE_CHECKING:
    from streammon.report.page.plots.main import Result

ReportOption = Annotated[Path | None, Option(metavar="FILE", help="Write one HTML page.")]
CsvOption = Annotated[
    Path | None, Option(metavar="FILE", help="Write the results as a tidy CSV table.")
]
FiguresOption = Annotated[
    Path | None, Option(metavar="FOLDER", help="Write each main plot as SVG, PDF and CSV.")
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON document.")]

_NO_BEARING_ON_RESULTS = ("json", "detail", "report", "csv", "figures", "cluster", "config", "help")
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


def check_outputs(report: Path | None, csv: Path | None, figures: Path | None) -> None:
    from streammon.report import page, tidy

    if figures:
        nearest = next(path for path in (figures, *figures.parents) if os.path.lexists(path))
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(f"Cannot write into {figures}: name a folder that you may write to.")
    if report and csv and report.resolve() == csv.resolve():
        raise InputError(f"--report and --csv both name {csv}; give each a file of its own.")
    for path, opening, form in ((report, page.OPENING, "html"), (csv, tidy.OPENING, "csv")):
        if path:
            check_output(path, opening)
            if path.suffix[1:].lower() in _OTHER_FORMS - {form}:
                log.warning("%s will hold %s, whatever its name.", path, form.upper())


def write_figures(folder: Path, result: "Result") -> None:
    """Write none of them if any would replace a file that is no earlier figure."""
    from streammon.report.page.paper import OPENINGS, figure_files

    if not (files := figure_files(result)):
        log.warning("These data give no figure, so nothing is written into %s.", folder)
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {folder}: {error.strerror}. Name another folder.") from None
    for name in files:
        check_output(folder / name, OPENINGS[name.suffix], "Give --figures another folder.")
    for name, contents in files.items():
        write_output(folder / name, contents)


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
