"""What flows through streammon: a source announces itself, then sends readings.

Every reading carries its arrival `time` in Unix seconds, or NaN where a file does not say.
Times label the data; no statistic depends on them. Arrays are contiguous, writable (numba
compiles again for read-only ones) and never changed once sent.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

DEFAULT_TRIAL_BITS = 200
MAX_TRIAL_BITS = 16_384
MAX_SAMPLE_BITS = 32
BITS_OF_SAMPLES = "bits of each sample"
"""The key in `Source.details` that marks raw bits as those of samples, with their width."""

SourceKind = Literal["bits", "trials", "pulses", "counts", "values"]


@dataclass(frozen=True, slots=True)
class Source:
    """What a stream is. It precedes the stream's readings and is recorded with them."""

    kind: SourceKind
    description: str
    """The source in words: "TrueRNG on /dev/ttyACM0"."""
    trial_bits: int | None = None
    """The size of ready-made trials, where the source itself states it."""
    bits_per_second: float | None = None
    """A generator's nominal rate, where it is known."""
    clock: str | None = None
    """Whose clock timed the pulses or counts: "device", "host" or "kernel"."""
    resolution: float | None = None
    """Seconds between possible pulse times, where it is known."""
    period: float = 1.0
    """Seconds that each count covers."""
    dead_time: float | None = None
    """The dead time that remains in the data, in seconds, if the source knows it."""
    simulated: bool = False
    details: Mapping[str, str] = field(default_factory=dict)
    """Whatever else reproduces the stream: mode, XOR mask, firmware, seed. Never a secret."""
    sample_bits: int | None = None
    """The width of the converter whose samples these are, where it is stated."""
    signed: bool | None = None
    """For samples: whether the codes are two's complement, on both sides of zero."""


@dataclass(frozen=True, slots=True, eq=False)
class Bits:
    """Raw bits, packed most significant first."""

    data: NDArray[np.uint8]
    time: float
    spare: int = 0
    """Unused low bits of the last byte, 0 to 7."""


@dataclass(frozen=True, slots=True, eq=False)
class Trials:
    """The number of ones in each of several trials."""

    values: NDArray[np.uint16]
    time: float
    times: NDArray[np.float64] | None = None
    """The Unix time of each trial, where a file states it. `time` is then the last of them."""


@dataclass(frozen=True, slots=True, eq=False)
class Pulses:
    """Pulse times in nanoseconds on the source's clock, never falling between two breaks."""

    nanoseconds: NDArray[np.int64]
    time: float
    times: NDArray[np.float64] | None = None
    """The Unix time of each pulse, where a file states it. `time` is then the last of them."""


@dataclass(frozen=True, slots=True, eq=False)
class Counts:
    """Pulses in successive periods that do not overlap."""

    values: NDArray[np.uint32]
    time: float
    times: NDArray[np.float64] | None = None
    """The Unix time of each count, where a file states it. `time` is then the last of them."""


@dataclass(frozen=True, slots=True, eq=False)
class Samples:
    """A converter's samples: whole numbers of up to 32 bits, with or without a sign."""

    values: NDArray[np.int64]
    time: float
    times: NDArray[np.float64] | None = None
    """The Unix time of each sample, where a file states it. `time` is then the last of them."""


@dataclass(frozen=True, slots=True)
class Break:
    """A stretch with no data. No trial or interval spans it, and nothing is filled in."""

    cause: str
    time: float
    lost: int | None = None
    """How many of the source's bits, trials, pulses, counts or samples went missing, if known."""


@dataclass(frozen=True, slots=True)
class Note:
    """Something that happened at this point of the stream: a mark, a run boundary, an alarm."""

    kind: str
    data: Mapping[str, Any]
    """The note's content, as strict JSON."""
    time: float


Numbers = Trials | Pulses | Counts | Samples
"""The readings that are monitored, with a number for each trial, pulse, count or sample."""
Data = Bits | Numbers
Reading = Data | Break | Note

Item = tuple[str, Source | Reading]
"""A source's name with its announcement or one of its readings."""

ALL_SOURCES = ""
"""The name under which a note about the whole session travels."""


def array_of(reading: Data) -> NDArray[Any]:
    match reading:
        case Bits():
            return reading.data
        case Pulses():
            return reading.nanoseconds
        case _:
            return reading.values


def length_of(reading: Data) -> int:
    """How many bits, trials, pulses, counts or samples a reading holds."""
    if isinstance(reading, Bits):
        return 8 * len(reading.data) - reading.spare
    return len(array_of(reading))


def code_range(bits: int, signed: bool = False) -> tuple[int, int]:
    """The lowest and the highest code of a converter."""
    lowest = -(1 << bits - 1) if signed else 0
    return lowest, lowest + (1 << bits) - 1
