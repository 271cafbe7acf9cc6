"""One declaration for each kind of stream. Other code asks it, and tests no kind's name."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.kinds.series import CountSeries, GeneratorSeries, SampleSeries, Series
from streammon.stats.moments import Z_95
from streammon.stats.null import Null
from streammon.stats.ranking import CountRanker, IntervalRanker
from streammon_drivers.counters.recovery import is_rate_only
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Bits, Counts, Data, Numbers, Pulses, Samples, Source, Trials

RANKS_OF = "ranks of"
"""The key in `Source.details` that marks trials as another series' ranks, not sums of bits."""
FINGERPRINT = "fingerprint"
"""The key in `Source.details` of the hash of a file's data, which then seeds the ranks' ties."""
GENERATOR, COUNTER, CONVERTER = "generator", "counter", "converter"
"""The families of kinds."""
_TAILS = np.array([[0.025], [0.975]])

EventForm = Literal["flags", "counts", "intervals"]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class StreamInfo:
    """What is known of a source's data before any arrives."""

    source: Source
    null: Null
    """Of the trials as they are tested, so after any ranking."""
    own_null: Null | None
    """Of a generator's own trials. None where the trials stand for no bits, as a counter's."""
    ranked: bool
    alpha: float
    dead_time: float | None
    tube_factor: float | None
    min_entropy: float | None = None
    """As claimed by the user."""

    @property
    def kind(self) -> "StreamKind":
        return kind_of(self.source)


KINDS: dict[str, "StreamKind"] = {}
"""By name. Each subclass of `StreamKind` enters itself."""


class StreamKind(ABC):
    """A kind of stream: its values, how they become trials, and what its trend shows."""

    name: ClassVar[str]
    """As in `Source.kind`."""
    family: ClassVar[str]
    """Methods and options name the kinds, or the families of kinds, to which they apply."""
    unit: ClassVar[str]
    """One value, in words."""
    reading: ClassVar[type[Numbers]]
    dtype: ClassVar[type[np.integer[Any]]]
    """The readings that are recorded, published and monitored, and the type of their numbers."""
    is_raw: ClassVar[bool] = False
    """Whether it arrives as raw bits, of which the bit stage makes those readings."""
    events: ClassVar[EventForm]
    """What the tests of events get for each trial."""
    level_name: ClassVar[str]
    level_described: ClassVar[str]
    """What the trend shows: its events over their exposure, less `level_offset`."""
    level_offset: ClassVar[float] = 0.0

    def __init_subclass__(cls) -> None:
        KINDS[cls.name] = cls()

    @property
    def is_generator(self) -> bool:
        return self.family == GENERATOR

    @property
    def is_counter(self) -> bool:
        """A counter's data have a length of their own, with or without a clock."""
        return self.family == COUNTER

    @property
    def is_timed(self) -> bool:
        """Whether the values are times, so that a trial is the interval between two."""
        return self.events == "intervals"

    @property
    def names(self) -> set[str]:
        """The names by which a method or an option can choose it."""
        return {self.name, self.family}

    @property
    def recorded_as(self) -> "StreamKind":
        return KINDS["trials"] if self.is_raw else self

    def period_of(self, source: Source) -> float | None:
        """The seconds that each value covers, if that is fixed."""
        return source.period if self.events == "counts" else None

    @abstractmethod
    def series(
        self, source: Source, null: Null, steady: bool, alpha: float, rng: np.random.Generator
    ) -> Series:
        """A new converter of its values to trials. `null` is that of a generator's own trials."""

    @abstractmethod
    def made_up(self, size: int, null: Null, rng: np.random.Generator) -> list[Data]:
        """Readings that use every kernel that real ones will, to load them before a run."""

    def events_in(self, trials: Floats, sums: Floats) -> Floats:
        """The ones or pulses in stretches of so many `trials`, whose values have these `sums`."""
        return sums

    @abstractmethod
    def exposure(self, stream: StreamInfo, trials: Floats, sums: Floats) -> Floats:
        """The bits or minutes in the same stretches."""

    @abstractmethod
    def band(self, level: float, trials: Floats, exposure: Floats) -> Floats:
        """Two rows, between which a source that is steady at `level` has 95% of such stretches."""


class TrialStream(StreamKind):
    name, family, unit = "trials", GENERATOR, "trial"
    reading, dtype, events = Trials, np.uint16, "flags"
    level_name, level_described, level_offset = "Bias", "The proportion of ones, less ½", 0.5

    def series(
        self, source: Source, null: Null, steady: bool, alpha: float, rng: np.random.Generator
    ) -> Series:
        return GeneratorSeries(null, rng if steady else None)

    def made_up(self, size: int, null: Null, rng: np.random.Generator) -> list[Data]:
        return [Trials(rng.binomial(null.bits, null.p, size).astype(np.uint16), 0.0)]

    def exposure(self, stream: StreamInfo, trials: Floats, sums: Floats) -> Floats:
        return trials * (stream.own_null or stream.null).bits

    def band(self, level: float, trials: Floats, exposure: Floats) -> Floats:
        half = Z_95 * np.sqrt((0.25 - level**2) / exposure)
        return np.array([level - half, level + half])


class BitStream(TrialStream):
    name, unit, is_raw = "bits", "bit", True

    def made_up(self, size: int, null: Null, rng: np.random.Generator) -> list[Data]:
        trials = super().made_up(size, null, rng)
        return [Bits(rng.integers(0, 256, 2 * size, np.uint8), 0.0), *trials]


class CountStream(StreamKind):
    name, family, unit = "counts", COUNTER, "count"
    reading, dtype, events = Counts, np.uint32, "counts"
    level_name, level_described = "CPM", "Pulses a minute as measured"

    def series(
        self, source: Source, null: Null, steady: bool, alpha: float, rng: np.random.Generator
    ) -> Series:
        subject: Literal["rates", "counts"] = "rates" if is_rate_only(source) else "counts"
        return CountSeries(subject, CountRanker(rng), source.period, source.resolution, alpha)

    def made_up(self, size: int, null: Null, rng: np.random.Generator) -> list[Data]:
        return [Counts(rng.poisson(_jumping_rates(size)).astype(np.uint32), 0.0)]

    def exposure(self, stream: StreamInfo, trials: Floats, sums: Floats) -> Floats:
        return trials * (stream.source.period / 60)

    def band(self, level: float, trials: Floats, exposure: Floats) -> Floats:
        expected = level * exposure
        exact = np.ceil(special.pdtrik(_TAILS, np.minimum(expected, 1e4)))
        normal = expected + np.sign(_TAILS - 0.5) * Z_95 * np.sqrt(expected)
        return np.asarray(np.where(expected < 1e4, np.nan_to_num(exact), normal) / exposure)


class PulseStream(StreamKind):
    name, family, unit = "pulses", COUNTER, "pulse"
    reading, dtype, events = Pulses, np.int64, "intervals"
    level_name, level_described = CountStream.level_name, CountStream.level_described

    def series(
        self, source: Source, null: Null, steady: bool, alpha: float, rng: np.random.Generator
    ) -> Series:
        subject: Literal["rates", "pulses"] = "rates" if is_rate_only(source) else "pulses"
        ranker = IntervalRanker(rng, source.resolution)
        return CountSeries(subject, ranker, None, source.resolution, alpha)

    def made_up(self, size: int, null: Null, rng: np.random.Generator) -> list[Data]:
        intervals = rng.exponential(1e9 / _jumping_rates(size))
        return [Pulses(np.cumsum(intervals).astype(np.int64), 0.0)]

    def events_in(self, trials: Floats, sums: Floats) -> Floats:
        return trials

    def exposure(self, stream: StreamInfo, trials: Floats, sums: Floats) -> Floats:
        return np.where(sums > 0, sums / 60e9, np.nan)

    def band(self, level: float, trials: Floats, exposure: Floats) -> Floats:
        # The time that so many pulses take has a gamma distribution.
        return np.asarray(level * trials / special.gammaincinv(trials, 1 - _TAILS))


class SampleStream(StreamKind):
    name, family, unit = "values", CONVERTER, "sample"
    reading, dtype, events = Samples, np.int64, "flags"
    level_name, level_described = "Mean", "The mean of the samples"

    def series(
        self, source: Source, null: Null, steady: bool, alpha: float, rng: np.random.Generator
    ) -> Series:
        return SampleSeries(rng)

    def made_up(self, size: int, null: Null, rng: np.random.Generator) -> list[Data]:
        return [Samples(rng.integers(0, 1000, size), 0.0)]

    def exposure(self, stream: StreamInfo, trials: Floats, sums: Floats) -> Floats:
        return trials

    def band(self, level: float, trials: Floats, exposure: Floats) -> Floats:
        return np.full((2, len(trials)), np.nan)  # It depends on the noise's own spread.


def kind_of(source: Source) -> StreamKind:
    return kind_named(source.kind)


def kind_named(name: str) -> StreamKind:
    if name not in KINDS:
        raise InputError(
            f"A source sends {name!r:.40}, which is no kind of stream that this version of "
            f"streammon knows ({', '.join(sorted(KINDS))}). Try a newer version."
        )
    return KINDS[name]


def _jumping_rates(size: int) -> NDArray[np.int64]:
    """A jump has kernels of its own."""
    return np.where(np.arange(size) < size // 2, 1, 100)
