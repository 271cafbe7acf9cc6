"""Groups of options that mean the same in every command that has them."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from typer import Argument, Option

from streammon.app.options import RunOptions
from streammon.cli.options.config import ConfigOption
from streammon.core.option_parsers import parse_options
from streammon.formats.options import Kind, ReadOptions
from streammon_drivers.errors import InputError
from streammon_drivers.units import parse_duration

Sources = Annotated[
    list[str] | None,
    Argument(
        metavar="SOURCE",
        show_default=False,
        help="driver[:target][,option=value...], such as truerng, serial:/dev/ttyUSB0,baud=9600, "
        "gmc:/dev/ttyUSB0, file:capture.bin, -, os, sim,seed=1 or mqtt://host/station. "
        "Without one, the one known device that is plugged in.",
    ),
]


def seconds(option: str, text: str | None) -> float | None:
    try:
        return None if text is None else parse_duration(text)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


@dataclass(frozen=True)
class NullOptions:
    """What the data is tested against. What is left out comes from the session, or the default."""

    trial_bits: Annotated[
        int | None, Option(metavar="N", help="Bits in a trial, up to 16384.  [default: 200]")
    ] = None
    p: Annotated[
        float | None,
        Option("--p", metavar="P", help="Probability of a one under the null.  [default: 0.5]"),
    ] = None
    null: Annotated[
        Literal["fair", "steady"] | None,
        Option(case_sensitive=False, help="steady accepts any bias, and tests only for change."),
    ] = None
    alpha: Annotated[
        float | None,
        Option(metavar="P", help="False-alarm rate of a whole run.  [default: 0.01]"),
    ] = None
    dead_time: Annotated[
        str | None,
        Option(metavar="DURATION", help="A counter's dead time: 190us.  [default: estimated]"),
    ] = None
    tube_factor: Annotated[
        float | None, Option(metavar="CPM", help="CPM per µSv/h, to show a dose rate.")
    ] = None

    def stated(self) -> dict[str, Any]:
        """The fields of `Settings` that the user gave."""
        return parse_options(asdict(self))


@dataclass(frozen=True)
class FileOptions:
    """How to read a file. What is left out is recognised, or asked for."""

    kind: Annotated[
        Kind | None,
        Option(
            "--as",
            metavar="KIND",
            case_sensitive=False,
            help=f"What a file of unknown format holds: {', '.join(get_args(Kind))}.",
        ),
    ] = None
    column: Annotated[
        str | None,
        Option(metavar="NAMES", help="Columns to read, by name or number: CPS, 2,3 or all."),
    ] = None
    unit: Annotated[
        str | None,
        Option(
            "--unit",
            metavar="UNIT",
            help="Unit of the times (ms, us, 125ns) or of a rate (cpm, cps).",
        ),
    ] = None
    dtype: Annotated[
        str | None,
        Option(
            metavar="TYPE", help="Binary number type: u16le, u32be, f64le; for samples u1 to u8."
        ),
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Text encoding, if the guess is wrong.")
    ] = None
    separator: Annotated[
        str | None,
        Option(metavar="SIGN", help="Column separator: comma, semicolon, tab, space or |."),
    ] = None
    decimal: Annotated[str | None, Option(metavar="SIGN", help="Decimal mark: point or comma.")] = (
        None
    )
    period: Annotated[
        str | None, Option(metavar="DURATION", help="Time that each count covers: 1s, 1min.")
    ] = None
    marker: Annotated[
        str | None, Option(metavar="COLUMN", help="Cut a recording into sweeps at these markers.")
    ] = None
    window: Annotated[
        str | None,
        Option(metavar="SPAN", help="A sweep around its marker: 800ms or -100ms..800ms."),
    ] = None
    rate: Annotated[float | None, Option(metavar="HZ", help="Sampling rate of sweeps, in Hz.")] = (
        None
    )
    sweeps_in: Annotated[
        str | None, Option(metavar="rows|columns", help="Which way a matrix holds its sweeps.")
    ] = None

    def for_reader(self, null: NullOptions) -> ReadOptions:
        return ReadOptions(trial_bits=null.trial_bits, **asdict(self))


@dataclass(frozen=True)
class StretchOptions:
    """Which part of a session or a file to take."""

    start: Annotated[
        str | None,
        Option(
            "--from",
            metavar="WHEN",
            help='Start at "2025-03-04 10:30", after 90min, or at a trial.',
        ),
    ] = None
    end: Annotated[
        str | None,
        Option("--to", metavar="WHEN", help="Stop just before this time, duration or trial."),
    ] = None


@dataclass(frozen=True)
class LiveOptions:
    """When to stop, and where the results go."""

    trials: Annotated[
        int | None, Option(metavar="N", min=1, help="Stop when each source has this many trials.")
    ] = None
    duration: Annotated[
        str | None, Option("--for", metavar="DURATION", help="Stop after this long: 30s, 72h.")
    ] = None
    headless: Annotated[
        bool, Option("--headless", help="Write a log instead of drawing the screen.")
    ] = False
    json: Annotated[
        bool, Option("--json", help="Print JSON snapshots, one a line; the last is final.")
    ] = False
    record: Annotated[
        Path | None, Option(metavar="FILE", help="The session file; never overwritten.")
    ] = None
    no_record: Annotated[bool, Option("--no-record", help="Record nothing.")] = False
    rotate: Annotated[
        str | None, Option(metavar="AGE|SIZE", help="Start a new session file at 1d, or at 500MB.")
    ] = None
    keep: Annotated[
        str | None, Option(metavar="DURATION", help="Delete rotated files after this long: 30d.")
    ] = None
    limit: Annotated[
        str | None,
        Option(metavar="RATE", help="Raise an alarm while a counter is above 100cpm or 0.5uSv/h."),
    ] = None
    on_alarm: Annotated[
        str | None,
        Option(metavar="COMMAND", help="Run this on each alarm, its end and the verdict."),
    ] = None
    notify: Annotated[
        list[str] | None,
        Option(
            metavar="URL", help="Send alarms to this Apprise URL: ntfy://host/topic. Repeatable."
        ),
    ] = None
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="Publish to this broker: mqtt://host:1883.")
    ] = None
    station: Annotated[
        str | None,
        Option(metavar="NAME", help="This station's name in MQTT topics.  [default: the host's]"),
    ] = None
    publish_data: Annotated[
        bool, Option("--publish-data", help="Publish the data too, for watch mqtt://.")
    ] = False
    home_assistant: Annotated[
        bool, Option("--home-assistant", help="Announce the sensors to Home Assistant.")
    ] = False
    config: ConfigOption = None

    def for_app(self, stated: dict[str, Any], **more: Any) -> RunOptions:
        values: dict[str, Any] = asdict(self) | {"notify": self.notify or ()} | more
        if (limit := values.pop("limit")) is not None:
            stated = stated | {"limit": limit}
        config = values.pop("config")
        values["configured"] = config.values if config else ()
        return RunOptions(stated, seconds=seconds("--for", values.pop("duration")), **values)


@dataclass(frozen=True)
class SessionOptions:
    """What only a new recording of a device can be told."""

    resume: Annotated[
        bool, Option("--resume", help="Continue the session of --record FILE, if it exists.")
    ] = False
    pace: Annotated[
        float | None,
        Option(metavar="N", help="Make N trials a second, each of bits that follow its tick."),
    ] = None
    raw: Annotated[bool | None, Option("--raw", help="Record the raw bits too.")] = None
    min_entropy: Annotated[
        float | None,
        Option(metavar="BITS", help="Min-entropy per bit that the health tests assume."),
    ] = None
    participant: Annotated[
        str | None, Option(metavar="NAME", help="Label the session with this participant.")
    ] = None
    condition: Annotated[
        str | None, Option(metavar="NAME", help="Label the session with this condition.")
    ] = None
    seed: Annotated[
        int | None,
        Option(metavar="N", help="Seed that breaks ties in ranks.  [default: random]"),
    ] = None

    def for_app(self, live: LiveOptions, null: NullOptions) -> RunOptions:
        stated = {name: value for name, value in asdict(self).items() if value is not None}
        own = {"resume": stated.pop("resume")}
        return live.for_app(null.stated() | stated, **own)
