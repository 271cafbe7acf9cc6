"""The command line: one thin module per command.

A command imports its machinery when it runs, so that `--help` and completion stay instant.
"""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from streammon import __version__
from streammon.app.logs import start_logging
from streammon.cli.options.help import GroupedHelp
from streammon.core.platforms import prepare_output
from streammon.core.printable import printable
from streammon_drivers.errors import StreammonError

COMMANDS = (
    "demo",
    "watch",
    "calibrate",
    "experiment",
    "replay",
    "analyze",
    "compare",
    "assess",
    "export",
    "verify",
    "power",
    "devices",
    "emulate",
)

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for name in COMMANDS:
    app.command(name, cls=GroupedHelp)(getattr(import_module(f"{__name__}.{name}"), name))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"streammon {__version__}")
        raise typer.Exit


@app.callback()
def _streammon(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Monitor and test hardware random number generators and Geiger counters.

    \b
    Example:
      streammon demo
    """


def main() -> None:
    for stream in ("stdin", "stdout", "stderr"):
        if getattr(sys, stream) is None:  # closed, so a device would be opened in its place
            setattr(sys, stream, os.fdopen(os.open(os.devnull, os.O_RDWR), "r+"))
    prepare_output()
    start_logging()
    try:
        app(prog_name="streammon")
    except StreammonError as error:
        print("streammon:", "\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
        sys.exit(error.exit_status)
    except BrokenPipeError:
        # The reader left, as `head` does; keep Python from complaining again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
