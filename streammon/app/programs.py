"""Shows each program that a plan or a config file names, before it starts."""

import logging
import sys
from collections.abc import Sequence

from streammon.core.masking import masked, secrets_in
from streammon.core.platforms import is_terminal, join_command
from streammon.core.printable import printable
from streammon_drivers.errors import InputError

log = logging.getLogger(__name__)


def log_program(named_by: str, command: Sequence[str]) -> None:
    secrets = secrets_in(command)
    shown = join_command([masked(word, secrets) for word in command])
    log.warning("%s runs this program: %s", named_by, printable(shown))


def confirm_program(command: Sequence[str], option: str) -> None:
    """Ask whether a plan's program may run. `option` gives another source in its place.

    Nothing is masked here, since a command could hide behind the name of a secret.
    """
    shown = printable(join_command(command))
    print(f"The plan wants to run this program, with your permissions:\n\n  {shown}\n")
    try:
        answer = input("Run it? [y/N] ") if sys.stdin and is_terminal(sys.stdin) else ""
    except (EOFError, UnicodeError):
        answer = ""
    if answer.strip().lower() not in ("y", "yes"):
        raise InputError(
            f"The plan's program was not run. Answer yes, name another device with {option}, "
            "or add --rehearse."
        )
