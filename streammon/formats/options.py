"""The options for reading a file. Whatever is left out is recognised, or asked for."""

from dataclasses import asdict, dataclass
from typing import Literal, get_args

from streammon.core import option_values as values
from streammon.core.options import (
    Group,
    Heading,
    option,
)
from streammon_drivers.errors import InputError
from streammon_drivers.readings import MAX_SAMPLE_BITS

Kind = Literal[
    "bytes",
    "bits",
    "samples",
    "trials",
    "events",
    "pulses",
    "intervals",
    "counts",
    "values",
    "zscores",
    "sweeps",
]
LABELS_IF_ANY = "participant?,condition?"
"""The value of `by` under a plan: those of these two columns that a table has."""
_READING = {"group": Group.READING, "heading": Heading.READING}


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """Durations are text, such as "125ns"."""

    kind: Kind | None = option(
        None,
        values.one_of(Kind),
        "KIND",
        f"What a file of unknown format holds: {', '.join(get_args(Kind))}.",
        flag="--as",
        **_READING,
    )
    trial_bits: int | None = None
    """The trial size if the user gave one, else None: a file may state its own."""
    column: str | None = option(
        None,
        values.COLUMNS,
        "NAMES",
        "Columns to read, by name or number: CPS, 2,3 or all.",
        **_READING,
    )
    by: str | None = option(
        None,
        values.COLUMNS,
        "COLUMNS",
        "Make a case for each label in these columns: participant,condition.",
        **_READING,
    )
    unit: str | None = option(
        None,
        values.DURATION,
        "UNIT",
        "Unit of the times (ms, us, 125ns), or of counts (cpm, cps, total, counts).",
        **_READING,
    )
    dtype: str | None = option(
        None,
        values.TEXT,
        "TYPE",
        "Binary number type: u16le, u32be, f64le; for samples u1 to u8.",
        **_READING,
    )
    sample_bits: int | None = option(
        None, values.WHOLE, "N", "The width of the converter whose samples these are.", **_READING
    )
    encoding: str | None = option(
        None, values.TEXT, "NAME", "Text encoding, if the guess is wrong.", **_READING
    )
    separator: str | None = option(
        None,
        values.TEXT,
        "SIGN",
        "Column separator: comma, semicolon, tab, space or |.",
        **_READING,
    )
    decimal: str | None = option(
        None, values.TEXT, "SIGN", "Decimal mark: point or comma.", **_READING
    )
    period: str | None = option(
        None, values.DURATION, "DURATION", "Time that each count covers: 1s, 1min.", **_READING
    )
    marker: str | None = option(
        None, values.COLUMNS, "COLUMN", "Cut a recording into sweeps at these markers.", **_READING
    )
    window: str | None = option(
        None,
        values.WINDOW,
        "SPAN",
        "A sweep around its marker: 800ms or -100ms..800ms.",
        **_READING,
    )
    rate: float | None = option(
        None, values.NUMBER, "HZ", "Sampling rate of sweeps, in Hz.", **_READING
    )
    sweeps_in: str | None = option(
        None, values.TEXT, "rows|columns", "Which way a matrix holds its sweeps.", Group.READING
    )
    reject: float | None = option(
        None, values.NUMBER, "RANGE", "Leave out sweeps whose range is over this.", **_READING
    )
    covariates: tuple[int, ...] | None = None
    """The places of the columns that `--covariate` names, which are no data."""

    def __post_init__(self) -> None:
        if self.sample_bits is not None and not 1 <= self.sample_bits <= MAX_SAMPLE_BITS:
            raise InputError(f"--sample-bits takes a width of 1 to {MAX_SAMPLE_BITS} bits.")

    @property
    def stated(self) -> frozenset[str]:
        """The names of those that were given, and that concern only the reading."""
        given = frozenset(name for name, value in asdict(self).items() if value is not None)
        given -= {"trial_bits", "covariates"}
        return given - {"by"} if self.by == LABELS_IF_ANY else given
