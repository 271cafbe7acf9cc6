"""How a live session is to be run. The command line and Python code both fill these in."""

import socket
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from streammon.core import option_values as values
from streammon.core.alarms import Severity
from streammon.core.options import (
    Given,
    Group,
    Heading,
    fields_of,
    option,
)
from streammon.core.platforms import is_terminal
from streammon.monitor.settings import Settings
from streammon_drivers.errors import InputError

_RECORDING = {"group": Group.LIVE, "heading": Heading.RECORDING}
_OUTPUTS = {"group": Group.LIVE, "heading": Heading.OUTPUTS}


@dataclass(frozen=True, repr=False)  # a URL may hold a secret
class RunOptions:
    stated: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `Settings` that the user gave. A resumed session supplies the others."""
    trials: int | None = option(
        None, values.WHOLE, "N", "Stop when each source has this many trials.", Group.LIVE, least=1
    )
    seconds: float | None = option(
        None,
        values.SECONDS,
        "DURATION",
        "Stop after this long: 30s, 72h.",
        Group.LIVE,
        keyword="duration",
        flag="--for",
    )
    headless: bool = option(
        False,
        values.SWITCH,
        None,
        "Write a log instead of drawing the screen.",
        Group.LIVE,
        in_python=False,
    )
    json: bool = option(
        False,
        values.SWITCH,
        None,
        "Print JSON snapshots, one a line; the last is final.",
        Group.LIVE,
        in_python=False,
    )
    record: Path | None = option(
        None, values.PATH, "FILE", "The session file; never overwritten.", Group.LIVE
    )
    no_record: bool = option(False, values.SWITCH, None, "Record nothing.", **_RECORDING)
    rotate: str | None = option(
        None, values.TEXT, "AGE|SIZE", "Start a new session file at 1d, or at 500MB.", **_RECORDING
    )
    keep: str | None = option(
        None, values.TEXT, "DURATION", "Delete rotated files after this long: 30d.", **_RECORDING
    )
    resume: bool = option(
        False,
        values.SWITCH,
        None,
        "Continue the session of --record FILE, if it exists.",
        Group.SESSION,
        Heading.RECORDING,
    )
    on_alarm: str | None = option(
        None, values.TEXT, "COMMAND", "Run this on each alarm, its end and the verdict.", **_OUTPUTS
    )
    notify: Sequence[str] = option(
        (),
        values.TEXTS,
        "URL",
        "Send alarms to this Apprise URL: ntfy://host/topic. Repeatable.",
        **_OUTPUTS,
    )
    min_severity: Severity = option(
        "low",
        values.one_of(Severity),
        "low|high",
        "With high, send no notice of a counter's drift.",
        **_OUTPUTS,
    )
    http: str | None = option(
        None, values.ADDRESS, "[HOST:]PORT", "Serve a page, /json and /metrics: 8080.", **_OUTPUTS
    )
    mqtt: str | None = option(
        None, values.TEXT, "URL", "Publish to this broker: mqtt://host:1883.", **_OUTPUTS
    )
    station: str | None = option(
        None,
        values.TEXT,
        "NAME",
        "This station's name in notices and MQTT topics.  [default: the host's]",
        **_OUTPUTS,
    )
    publish_data: bool = option(
        False, values.SWITCH, None, "Publish the data too, for watch mqtt://.", **_OUTPUTS
    )
    home_assistant: bool = option(
        False, values.SWITCH, None, "Announce the sensors to Home Assistant.", **_OUTPUTS
    )
    lsl: bool = option(
        False, values.SWITCH, None, "Send trials and markers over Lab Streaming Layer.", **_OUTPUTS
    )
    lsl_markers: str | None = option(
        None, values.TEXT, "NAME", "Record the markers of this LSL stream as marks.", **_OUTPUTS
    )
    configured: tuple[str, ...] = ()
    """The values that a config file gave. A program among them is logged before it runs."""

    @classmethod
    def of(cls, given: Given, configured: Sequence[str] | None = None) -> "RunOptions":
        stated = fields_of(Settings, given)
        return cls(stated, configured=tuple(configured or ()), **fields_of(cls, given))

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
    def station_name(self) -> str:
        return self.station or socket.gethostname()

    @property
    def has_screen(self) -> bool:
        on_terminal = is_terminal(sys.stdout) and is_terminal(sys.stderr)  # Textual uses both
        return on_terminal and not (self.headless or self.json)

    @property
    def is_only_watched(self) -> bool:
        """Whether the data go to the screen alone, and until the user quits."""
        outputs = self.record, self.mqtt, self.http, self.on_alarm, self.notify, self.lsl
        return self.has_screen and not (any(outputs) or self.trials or self.seconds)


@dataclass(frozen=True)
class ExperimentSetup:
    """The equipment of one session of an experiment, in place of what its plan names."""

    source: str | None = None
    control: str | None = None
    rehearse: bool = False
    display: bool = False
    """Whether the participant has a page in a browser, and the experimenter the terminal."""
