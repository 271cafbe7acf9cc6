"""The interface by which a statistic declares itself to the monitor, the verdict and every view."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isnan, nan
from typing import Any, ClassVar, Generic, Literal, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from streammon.core.alarms import Change
from streammon.core.charts import Chart
from streammon.kinds.streams import EventForm, StreamInfo
from streammon.methods.options import MethodOptions
from streammon.stats.null import Null
from streammon_drivers.readings import Source

Result = TypeVar("Result")


@dataclass(frozen=True)
class Finding:
    """One row of results, for the text, the CSV, the page and the screen alike."""

    test: str
    quantity: str
    value: float = nan
    interval: tuple[float, float] = (nan, nan)
    """The 95% confidence interval."""
    expected: float = nan
    z: float = nan
    p: float = nan
    as_published: bool = False
    """Whether p is the paper's own, which is not calibrated."""
    remark: str | None = None
    reason: str | None = None
    """Why the test has no p."""

    @property
    def has_figure(self) -> bool:
        return not all(map(isnan, (self.value, self.expected, self.z, self.p)))


class Updater(Protocol):
    """Keeps a statistic in bounded memory. How the input is cut never changes its result."""

    def update(self, values: NDArray[Any], /) -> object: ...


@dataclass(frozen=True, eq=False)
class WholeSeries:
    """A finished series, for the tests that only `analyze` makes."""

    kind: str
    options: MethodOptions
    stream: StreamInfo | None = None
    events: NDArray[Any] | None = None
    """Flags, a counter's counts, or its intervals in nanoseconds. None if too long to keep."""
    event_probability: float | None = None
    values: NDArray[np.float64] | None = None
    sample_bits: int | None = None
    """The width of the converter, if the values are its samples."""
    sweeps: NDArray[np.float64] | None = None
    """A file's sweeps, or the centred trials after each of a stream's marks."""
    sweep_rate: float | None = None

    @property
    def event_form(self) -> EventForm:
        return self.stream.kind.events if self.stream else "flags"


@dataclass(frozen=True, eq=False, kw_only=True)
class Tested:
    """What a case and a live snapshot both say of the series that their results belong to."""

    source: Source | None = None
    null: Null | None = None
    """Of the trials that are tested."""
    ranked: bool | None = None
    """Whether those are ranked trials: always for a counter, and under `--null steady`."""
    trials: int | None = None

    def result_of(self, key: str) -> Any:
        return getattr(self, key)


class Method(Generic[Result]):
    """A statistic. Subclass it in a file of this package, and override the parts that it has."""

    key: ClassVar[str]
    """The result's JSON key, and its attribute on a case or a snapshot."""
    more_keys: ClassVar[tuple[str, ...]] = ()
    """The keys of any further results that come with it."""
    title: ClassVar[str]
    """The heading on the page. Neighbours with the same title share a section."""
    note: ClassVar[str] = ""
    """How to read the rows, for the page."""
    described: ClassVar[str] = ""
    """What was tested, as a phrase for the report's methods paragraph. By default the title."""
    reference: ClassVar[str] = ""
    """The work that `described` cites."""
    place: ClassVar[int] = 100
    """Methods are listed in this order."""
    kinds: ClassVar[tuple[str, ...]] = ()
    """The kinds of stream, or their families, that the updater takes. Empty for all."""
    takes: ClassVar[Literal["trials", "events", "unranked"]] = "trials"
    """Which array of a `kinds.series.Block` the updater is fed."""
    live: ClassVar[bool] = True
    """If False, the updater runs only in `analyze`, where `test` reads it."""
    own_table: ClassVar[bool] = False
    """If True, the text, page and screen lay out the result themselves, not from `rows`."""

    def updater(self, stream: StreamInfo) -> Updater | None:
        """A new updater, or None where the method does not apply to the stream."""
        return None

    def read(self, updater: Any, stream: StreamInfo) -> dict[str, Any]:
        """The results so far, by key."""
        return {self.key: updater.result()}

    def alarms(self, updater: Any, stream: StreamInfo) -> Iterable[Change]:
        """The latest alarms and their endings, all at multiples of `detector.STEP`."""
        return ()

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        """The whole-series results by key, which replace the live ones, and any `remarks`."""
        return {}

    def rows(self, result: Result, case: Tested) -> Iterable[Finding]:
        return ()

    def charts(self, result: Result, case: Tested) -> Iterable[Chart]:
        """For the screen and the report."""
        return ()

    def p_values(self, result: Result, case: Tested) -> Iterable[tuple[str, float]]:
        """The calibrated p that enter the verdict, by the test's name. NaN is left out."""
        return ()

    def facts(self, result: Result, case: Tested) -> Iterable[str]:
        """Sentences that stand above the tables."""
        return ()

    def faults(self, result: Result, case: Tested) -> Iterable[str]:
        """A sentence for each hardware fault. One decides the verdict, and fails a calibration."""
        return ()
