"""What `analyze` finds. Field names are the JSON keys, and None means "does not apply"."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streammon.batch.comparison.results import Comparison
from streammon.batch.comparison.samples import Sample
from streammon.batch.options import AnalysisOptions
from streammon.batch.seconds import DeviceSeconds
from streammon.batch.signature import Signature
from streammon.core.alarms import Alarm
from streammon.core.jsonable import NOT_IN_JSON
from streammon.formats.contents import Skipped
from streammon.inputs.segment import Segment
from streammon.methods.method import WholeSeries
from streammon.methods.moments import EffectSize
from streammon.methods.results import Results
from streammon.monitor.curves.happenings import BreakMarker, TrialMarker
from streammon.monitor.curves.history import Trace
from streammon.monitor.curves.trend import Trend
from streammon.stats.bunching import Bunching, CombinedBunching
from streammon.stats.homogeneity import Homogeneity
from streammon.stats.homogeneity.subjects import OverSubjects
from streammon.stats.intermittency.histograms import FactorialMoments, Histogram
from streammon.stats.network import NetworkVariance
from streammon.stats.normal_scores import ValueCounts

ALL = "all"
"""The group of all cases, beside those of each condition."""
SeriesKey = tuple[Path | None, str]
"""A file and a name in it. The runs of a session's source are one series."""
TIDY_COLUMNS = (
    *("scope", "case", "participant", "condition", "trials"),
    *("test", "quantity", "value", "low", "high", "expected", "z", "p", "as_published", "remark"),
)
FIGURE_COLUMNS = ("panel", "series", "label", "x_quantity", "x", "y_quantity", "y", "low", "high")
"""Those of the table that `--figures` writes beside each figure."""


@dataclass(frozen=True)
class Run:
    number: int
    aborted: bool
    """Whether it was stopped, or a recording that is over ends within it."""
    first_trial: int
    """The source's trials before it. Alarms are numbered as they were live, from the session's."""
    details: Mapping[str, Any]
    """Whatever else its start recorded."""
    condition: str | None = None
    control: str | None = None
    """For a control run, "matched" or "device". Its case gets a condition of its own."""
    in_progress: bool = False
    """Whether it is still being recorded."""
    error: str | None = None
    """The type of the exception that ended it, in a program that led the session."""
    unseen: tuple[tuple[int, int], ...] | None = None
    """The first and the last of each stretch of its trials whose feedback nobody could see."""

    @property
    def unseen_in_words(self) -> str:
        spans = [f"{first:,} to {last:,}" for first, last in self.unseen or ()]
        return f"trials {', '.join(spans)}"


@dataclass(frozen=True, eq=False)
class Case(Results):
    """A series, or a segment of one, and its tests."""

    name: str
    kind: str
    file: Path | None = None
    source_name: str | None = None
    """The source's name, if the case is from a session."""
    segment: str | None = None
    """Which part of its series it is, if it is a run or a manifest's `from` and `to`."""
    participant: str | None = None
    condition: str | None = None
    run: Run | None = None
    p: float = math.nan
    """The overall p: Bonferroni's over `tests`."""
    verdict: str = ""
    tests: Mapping[str, float] = field(default_factory=dict)
    """The calibrated p that enter the overall one, by name."""
    length: int | None = None
    """The number of slots, values or sweeps, for a case that has no trials."""
    sum: int | None = None
    deviation: float | None = None
    start: float | None = None
    end: float | None = None
    """The Unix times of the first and the last trial, where the data have a clock."""
    breaks: int = 0
    lost: int | None = None
    alarms: tuple[Alarm, ...] | None = None
    """Of over a thousand, the first and the latest of each channel."""
    alarm_count: int | None = None
    alarms_by_channel: Mapping[str, int] | None = None
    """Both count every alarm."""
    marks: tuple[TrialMarker, ...] | None = None
    trials_outside_runs: int | None = None
    """Those that a program took between its planned runs. Its session's first case has them."""
    remarks: tuple[str, ...] = ()
    """Whatever a reader must know about how this case was tested."""
    overlaps: str | None = None
    """The case whose data this one's begin with. It then stays out of the groups."""
    constant: bool = field(default=False, metadata=NOT_IN_JSON)
    signature: Signature | None = field(default=None, metadata=NOT_IN_JSON)
    histogram: Histogram | None = field(default=None, metadata=NOT_IN_JSON)
    trace: Trace | None = field(default=None, metadata=NOT_IN_JSON)
    trend: Trend | None = field(default=None, metadata=NOT_IN_JSON)
    latest_breaks: tuple[BreakMarker, ...] = field(default=(), metadata=NOT_IN_JSON)
    sweeps: NDArray[np.float32] | None = field(default=None, metadata=NOT_IN_JSON)
    whole_series: WholeSeries | None = field(default=None, metadata=NOT_IN_JSON, repr=False)
    """Kept of a run and of a series of event flags, to test them again or strung together."""
    value_counts: ValueCounts | None = field(default=None, metadata=NOT_IN_JSON, repr=False)
    """Kept of a ranked run, to rank it together with others."""
    sample: Sample | None = field(default=None, metadata=NOT_IN_JSON, repr=False)
    """Kept to compare it with others."""
    seconds: DeviceSeconds | None = field(default=None, metadata=NOT_IN_JSON, repr=False)
    """Kept of a generator until it has been aligned with the others."""
    sweep_rate: float | None = None
    """Samples a second."""
    sweep_start: float | None = None
    """Seconds from the marker to a sweep's first sample."""

    @property
    def series(self) -> SeriesKey:
        return self.file, self.source_name or self.name

    @property
    def trials_before(self) -> int:
        """The source's trials before a run, from which its alarms are numbered."""
        return self.run.first_trial if self.run else 0

    def with_alarms(self, alarms: Iterable[Alarm]) -> "Case":
        """The case with just these alarms."""
        listed = tuple(alarms)
        counts = dict(Counter(alarm.channel for alarm in listed))
        return replace(self, alarms=listed, alarm_count=len(listed), alarms_by_channel=counts)

    def count_alarms(self, on_the_data: bool) -> int:
        """How many alarms say something about chance, or how many do not."""
        channels = {a.channel for a in self.alarms or () if a.concerns_the_data == on_the_data}
        return sum((self.alarms_by_channel or {}).get(channel, 0) for channel in channels)

    @property
    def is_control(self) -> bool:
        return bool(self.run and self.run.control)

    def labelled(self, segment: Segment, keeps_run: bool = True) -> Self:
        """With the segment's labels. A run keeps its own condition, unless told otherwise."""
        own = self.condition if self.run and keeps_run else None
        return replace(
            self,
            segment=segment.name or self.segment,
            participant=segment.participant or self.participant,
            condition=own or segment.condition or self.condition,
        )


@dataclass(frozen=True, eq=False)
class AcrossRuns:
    """The whole runs of one source that have its commonest length, as sweeps."""

    source_name: str
    condition: str
    """The runs' condition, or "all"."""
    homogeneity: Homogeneity
    sweeps: NDArray[np.float32] | None = field(default=None, metadata=NOT_IN_JSON)


@dataclass(frozen=True)
class Duplicate:
    """A series that another file holds too."""

    name: str
    same_as: str
    whole: bool
    """If so it is no case. Otherwise the two only begin alike."""


@dataclass(frozen=True, eq=False)
class Input:
    """One file: how it was read, and what concerns its cases together."""

    path: Path
    error: str | None = None
    """Why it could not be analysed."""
    bytes: int | None = None
    sha256: str | None = None
    format: str | None = None
    how: str | None = None
    skipped: Skipped | None = None
    head: str | None = None
    """The last hash of a session's chain."""
    settings: Mapping[str, Any] | None = None
    """A session's settings, as recorded."""
    plans: tuple[Mapping[str, Any], ...] | None = None
    damage: tuple[str, ...] | None = None
    across_runs: tuple[AcrossRuns, ...] | None = None
    network: NetworkVariance | None = None
    duplicates: tuple[Duplicate, ...] | None = None
    caveats: tuple[str, ...] | None = None
    """What its results assume, and warnings about its data."""
    unused: frozenset[str] = field(default=frozenset(), metadata=NOT_IN_JSON)
    """The options for reading files that do not apply to it."""
    files: tuple[Path, ...] = field(default=(), metadata=NOT_IN_JSON)
    """Its absolute path, after those of any earlier files of its rotated series."""


@dataclass(frozen=True, eq=False)
class Network:
    """The network variance of one file, or of several that overlap in time."""

    files: tuple[Path, ...]
    result: NetworkVariance


@dataclass(frozen=True)
class Conspicuous:
    """A family and test whose C_3, C_4 and C_5 are all 0.05 or less. Exploratory."""

    family: str
    test: str
    C: tuple[float, ...]
    cases: tuple[str, ...]
    """The cases with the smallest p, the smallest first."""
    rests_on: tuple[str, ...]
    """Participants, or cases without one, whose removal alone makes it inconspicuous."""


@dataclass(frozen=True)
class Stouffer:
    z: float
    p: float


@dataclass(frozen=True, eq=False)
class Group:
    """All cases, or those of one condition, taken together. Exploratory."""

    cases: int
    effect_size: EffectSize | None
    mean: Stouffer | None
    bunching: CombinedBunching | None
    factorial_moments: FactorialMoments | None
    conspicuous: tuple[Conspicuous, ...]
    variance: Stouffer | None = None
    correlation: Stouffer | None = None
    strung_bunching: Bunching | None = None
    """Schmidt's test on the cases joined end to end."""
    homogeneity: OverSubjects | None = None

    @property
    def pooled(self) -> dict[str, Stouffer | CombinedBunching]:
        """The sums of z over the cases, by test."""
        tests = "mean", "variance", "correlation", "bunching"
        return {test: total for test in tests if (total := getattr(self, test))}


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    schema: int = 1
    version: str
    planned: tuple[Any, ...] | None = None
    """Each plan's `Planned`, added by `experiment.analysis`. All else is exploratory beside it."""
    answer: str
    """The verdict as a sentence."""
    p: float
    """The overall p: Bonferroni's over the cases and `tests`."""
    verdict: str
    tests: Mapping[str, float] = field(default_factory=dict)
    """The p of each test across the cases, by name."""
    network: NetworkVariance | None = None
    """The network variance, summed over the files that have simultaneous devices."""
    networks: tuple[Network, ...] = field(default=(), metadata=NOT_IN_JSON)
    """Its parts."""
    comparisons: tuple[Comparison, ...] | None = None
    """The conditions, compared with each other."""
    cases: tuple[Case, ...]
    combined: Mapping[str, Mapping[str, Mapping[str, tuple[float, ...]]]]
    """Ehm's C_1 … C_7, by group, family and test."""
    groups: Mapping[str, Group]
    inputs: tuple[Input, ...]
    analysis: AnalysisOptions
