"""Where notices go: to a program's standard input, or through Apprise."""

import logging
import shutil
import subprocess
from typing import Protocol

from streammon.app.notifications.notice import Notice
from streammon.app.options import RunOptions
from streammon.core.jsonable import to_json
from streammon.core.masking import masked, secrets_in
from streammon.core.printable import printable
from streammon_drivers.errors import InputError
from streammon_drivers.platforms import system
from streammon_drivers.transports.program import ErrorTail

COMMAND_SECONDS = 60
MOST_URLS = 10


class DeliveryError(Exception):
    """Says why a notice did not arrive, and holds no secret."""


class Destination(Protocol):
    name: str
    """For the log, so without secrets."""

    def send(self, notice: Notice) -> None:
        """Deliver, however long it takes, or raise `DeliveryError`. Calls may overlap."""

    def cancel(self) -> None:
        """Give up any delivery that is under way on another thread."""


class Command:
    """A program that is run without a shell, and reads one line of JSON."""

    name = "--on-alarm"

    def __init__(self, text: str) -> None:
        try:
            self.words = system.split_command(text)
            program = self.words[0]
        except (ValueError, IndexError):
            raise InputError("The command of --on-alarm is empty or has an open quote.") from None
        if not shutil.which(program):
            raise InputError(
                f"--on-alarm cannot run {masked(program, secrets_in(self.words))}: no such "
                "program, or it is not executable. Give its full path."
            )
        if operators := {"|", ">", ">>", "<", "&&", "||"}.intersection(self.words):
            raise InputError(
                f"--on-alarm uses no shell, so {min(operators)} would not work: put the command in "
                "a script, or in sh -c '…'."
            )
        self._running: set[system.ProcessGroup] = set()

    def send(self, notice: Notice) -> None:
        try:
            with ErrorTail() as errors:
                process = system.ProcessGroup(
                    self.words, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=errors.pipe
                )
        except OSError as error:
            raise DeliveryError(str(error.strerror)) from None
        self._running.add(process)
        try:
            process.communicate(f"{to_json(notice.json)}\n".encode(), COMMAND_SECONDS)
        except subprocess.TimeoutExpired:
            process.end(force=True)
            process.communicate()
            raise DeliveryError(f"it was stopped after {COMMAND_SECONDS} s") from None
        finally:
            self._running.discard(process)
        if process.returncode:
            cause = f"exit status {process.returncode}"
            if said := errors.last_line():
                cause += f": {said}"
            raise DeliveryError(printable(masked(cause, secrets_in(self.words))))

    def cancel(self) -> None:
        for process in list(self._running):
            process.end(force=True)


class AppriseService:
    """One of the services that Apprise knows. Its URL is a secret, so only its scheme is named."""

    def __init__(self, url: str) -> None:
        try:
            import apprise
        except ImportError:
            raise InputError("--notify needs Apprise: pip install 'streammon[notify]'") from None
        for chatty in ("apprise", "urllib3"):  # their messages quote the URL
            logging.getLogger(chatty).propagate = False
        scheme, is_url, _ = url.partition("://")
        self.name = f"--notify {scheme}://" if is_url and scheme.isalnum() else "--notify"
        self._apprise = apprise.Apprise()
        if "overflow=" not in url:  # or a service would refuse a long body, every time
            url += "&overflow=split" if "?" in url else "?overflow=split"
        if not self._apprise.add(url):
            raise InputError(
                f"{self.name}: Apprise cannot use this URL. It takes such as ntfy://host/topic, "
                "mailtos://user:password@host or json://host/path."
            )

    def send(self, notice: Notice) -> None:
        kind = "warning" if notice.is_bad else "success"
        if not self._apprise.notify(notice.text, notice.title, kind, body_format="text"):
            raise DeliveryError("the service cannot be reached, or refused it")

    def cancel(self) -> None:
        """A request cannot be interrupted, and ends with the process."""


def destinations(options: RunOptions) -> list[Destination]:
    """Those that the options name. InputError for one that cannot work."""
    if len(options.notify) > MOST_URLS:
        raise InputError(f"--notify takes at most {MOST_URLS} URLs.")
    command = [] if options.on_alarm is None else [Command(options.on_alarm)]
    return [*command, *map(AppriseService, options.notify)]
