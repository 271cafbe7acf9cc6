"""How a live session is to be run. The command line and Python code both fill these in."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from streammon.core.platforms import is_terminal
from streammon_drivers.errors import InputError


@dataclass(frozen=True)
class RunOptions:
    """Each field is the flag of the same name, unless it says otherwise."""

    stated: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `Settings` that the user gave. A resumed session supplies the others."""
    trials: int | None = None
    seconds: float | None = None
    """`--for`."""
    headless: bool = False
    json: bool = False
    record: Path | None = None
    no_record: bool = False
    resume: bool = False
    mqtt: str | None = None
    station: str | None = None
    publish_data: bool = False
    home_assistant: bool = False
    rotate: str | None = None
    keep: str | None = None
    on_alarm: str | None = None
    notify: Sequence[str] = field(default=(), repr=False)
    configured: tuple[str, ...] = ()
    """The values that a config file gave. A program among them is logged before it runs."""

    def __post_init__(self) -> None:
        if self.record and self.no_record:
            raise InputError("--record and --no-record contradict each other: give one of them.")
        if self.keep and not self.rotate:
            raise InputError(
                "--keep deletes only rotated files: add --rotate, such as --rotate 1d."
            )
        if self.rotate and self.no_record:
            raise InputError("--rotate and --no-record contradict each other: give one of them.")
        if self.seconds == 0:
            raise InputError(
                "--for takes a duration above zero. Leave it out to run until stopped."
            )

    @property
    def has_screen(self) -> bool:
        on_terminal = is_terminal(sys.stdout) and is_terminal(sys.stderr)  # Textual uses both
        return on_terminal and not (self.headless or self.json)

    @property
    def is_only_watched(self) -> bool:
        """Whether the data go to the screen alone, and until the user quits."""
        outputs = self.record, self.mqtt, self.on_alarm, self.notify
        return self.has_screen and not (any(outputs) or self.trials or self.seconds)


@dataclass(frozen=True)
class ExperimentSetup:
    """The equipment of one session of an experiment, in place of what its plan names."""

    source: str | None = None
    control: str | None = None
    rehearse: bool = False
    display: bool = False
    """Whether the participant has a page in a browser, and the experimenter the terminal."""
