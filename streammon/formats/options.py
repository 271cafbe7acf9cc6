"""The options for reading a file. Whatever is left out is recognised, or asked for."""

from dataclasses import asdict, dataclass
from typing import Literal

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


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """The command line's options, under the same names; durations are text, such as "125ns"."""

    kind: Kind | None = None
    trial_bits: int | None = None
    """The trial size if the user gave one, else None: a file may state its own."""
    column: str | None = None
    """The columns to read: names or numbers from 1, separated by commas, or "all"."""
    unit: str | None = None
    """The unit of times and intervals: "us", or a clock's tick such as "125ns". Or "cpm"."""
    dtype: str | None = None
    """The type of binary numbers: "u32be", "f64le"; for samples their width, "u1" to "u8"."""
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    period: str | None = None
    """The time that each count covers."""
    marker: str | None = None
    """The column of markers at which a continuous recording is cut into sweeps."""
    window: str | None = None
    """A sweep's extent around its marker: "800ms" or "-100ms..800ms"."""
    rate: float | None = None
    """The sampling rate of sweeps, in Hz."""
    sweeps_in: str | None = None
    """Whether a matrix holds its sweeps in "rows" or in "columns"."""

    @property
    def stated(self) -> frozenset[str]:
        """The names of those that were given, and that concern only the reading."""
        return frozenset(n for n, value in asdict(self).items() if value is not None) - {
            "trial_bits"
        }
