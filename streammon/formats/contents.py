"""The result of reading a file: its series, how it was read, and what was skipped."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streammon.core.dates import Zone
from streammon.formats.options import Kind
from streammon_drivers.readings import Reading, Source

MISSING = -1
"""In `Contents.simultaneous`: the device has no trial in this row."""
EXAMPLES_KEPT = 5
DOUBT = "doubt"
"""In a source's `details`: the `Contents.doubt` of its file."""


def doubt_about(source: Source | None) -> str | None:
    """Why the file that a source was read from may be misread, if it may."""
    return source.details.get(DOUBT) if source else None


@dataclass(frozen=True, slots=True)
class Skip:
    line: int
    cause: str


@dataclass(slots=True)
class Skipped:
    """Garbled lines and impossible values or dates: how many, and the first few."""

    count: int = 0
    first: list[Skip] = field(default_factory=list)
    place: str = "line"
    """What `Skip.line` counts from 1: "line", or in a binary file "byte" or "row"."""

    def add(self, line: int, cause: str) -> None:
        self.merge(Skipped(1, [Skip(int(line), cause)]))

    def add_each(self, lines: NDArray[np.intp], cause: str) -> None:
        """Count one fault on each of `lines`, which rise."""
        for line in lines[:EXAMPLES_KEPT]:
            self.add(line, cause)
        self.count += len(lines[EXAMPLES_KEPT:])

    def merge(self, other: "Skipped") -> None:
        self.count += other.count
        self.first = sorted([*self.first, *other.first], key=lambda skip: skip.line)[:EXAMPLES_KEPT]

    def __str__(self) -> str:
        examples = "; ".join(f"{self.place} {skip.line}: {skip.cause}" for skip in self.first)
        return f"{self.count:,} skipped ({examples})" if self.count else "nothing skipped"


@dataclass(frozen=True, slots=True, eq=False)
class Stream:
    """Bits, trials, pulses or counts, as a device would have sent them."""

    name: str
    source: Source
    readings: Callable[[], Iterator[Reading]]
    """Yields the data and breaks. Each call starts again from the beginning."""
    size: int | None = None
    """About how many bits, trials, pulses or counts will come, for a progress bar."""
    lines: Callable[[], Iterator[NDArray[np.int64]]] | None = None
    """Yields the file's line of each count or trial that is sent. Each call reads them again."""

    def line_of(self, number: int) -> int | None:
        """The line of one of them, counted from 0."""
        for lines in self.lines() if self.lines else ():
            if number < len(lines):
                return int(lines[number])
            number -= len(lines)
        return None


@dataclass(frozen=True, slots=True, eq=False)
class Events:
    """A series of slots, each 1 or 0."""

    name: str
    flags: NDArray[np.uint8]


@dataclass(frozen=True, slots=True, eq=False)
class Values:
    """Measured values, all finite."""

    name: str
    values: NDArray[np.float64]
    sample_bits: int | None = None
    """The width of the converter, if they are said to be its samples."""
    lines: NDArray[np.int64] | None = None
    """The file's line of each."""
    times: NDArray[np.float64] | None = None
    zone: Zone | None = None
    """The Unix time of each, and the zone of their stamps, where the file has any."""


@dataclass(frozen=True, slots=True, eq=False)
class Sweeps:
    """Stretches of one channel that follow one kind of marker, a sweep a row, all finite."""

    name: str
    sweeps: NDArray[np.float64]
    rate: float | None = None
    """Samples a second, where it is known."""
    condition: str | None = None
    """The marker, where the file has markers."""
    cut_off: int = 0
    """Sweeps left out because an end of the file or a gap in it cuts them short."""
    start: float | None = None
    """Seconds from the marker to a sweep's first sample, where the file has markers."""
    rejected: int = 0
    """Sweeps left out because their range is over the user's limit."""


Series = Stream | Events | Values | Sweeps


@dataclass(frozen=True, slots=True, eq=False)
class Contents:
    path: Path
    format: str
    """The format's name for people: "GCP basket"."""
    kind: Kind
    how: str
    """One sentence on how the file was read, with everything that was assumed."""
    series: Sequence[Series]
    """One or more series, named after the file and, if several, their column or marker."""
    skipped: Skipped = field(default_factory=Skipped)
    """The faults. Complete once every stream has been read to its end."""
    simultaneous: NDArray[np.int16] | None = None
    """Where devices ran side by side: their trials, a row a moment and a column a series."""
    caveats: tuple[str, ...] = ()
    """A sentence for each assumption that scales a result, and each warning about the data."""
    doubt: str | None = None
    """A clause on why the file may be misread, so that no fault is laid on the hardware."""
    unused: frozenset[str] = frozenset()
    """The fields of `ReadOptions` that were given, but do not apply to this file."""
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Under `--by`: each series' labels, by its name and then by their column."""
