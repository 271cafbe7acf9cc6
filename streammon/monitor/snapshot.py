"""What views see. Everything here is immutable, and field names are the JSON keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from streammon.core.jsonable import NOT_IN_JSON
from streammon.monitor.alarms import Alarm, Evidence
from streammon.monitor.history import Trace
from streammon.stats.bunching import Bunching
from streammon.stats.counter import Counter
from streammon.stats.evidence.boundary import Bias
from streammon.stats.gaps import Gaps
from streammon.stats.health import Health
from streammon.stats.moments import Estimate
from streammon.stats.null import Null
from streammon.stats.patterns import Family
from streammon_drivers.readings import Source


@dataclass(frozen=True)
class TrialMarker:
    """A mark or a break, and the number of trials before it."""

    trial: int
    text: str
    time: float


@dataclass(frozen=True)
class Dose:
    """µSv/h by the tube's factor. The interval covers counting error alone."""

    value: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Summary:
    """The few numbers that are cheap enough to read from a thousand monitors every second."""

    name: str
    kind: str
    simulated: bool
    time: float
    """When the latest data arrived."""
    trials: int
    rate: float
    """Trials a second, lately."""
    breaks: int
    deviation: float
    mean: Estimate
    evidence: Evidence
    alarm_count: int
    last_alarm: Alarm | None
    cpm: float | None
    """A counter's pulses a minute, lately."""
    dose_rate: float | None
    """Likewise in µSv/h, given the tube's factor."""


@dataclass(frozen=True)
class Snapshot:
    """All that a monitor knows. It depends on the data alone, so a replay ends on the same one."""

    name: str
    source: Source
    null: Null
    """Of the trials that are tested."""
    ranked: bool
    """Whether those are ranked trials: always for a counter, and under `--null steady`."""
    time: float
    trials: int
    sum: int
    deviation: float
    breaks: int
    lost: int
    """Bits, trials, pulses or counts known to have gone missing in breaks."""
    mean: Estimate
    variance: Estimate
    correlation: Estimate
    bias: Bias | None
    """Of a generator's own bits, even when ranked."""
    patterns: Mapping[str, Family]
    bunching: Bunching
    gaps: Gaps
    counter: Counter | None
    dose: Dose | None
    health: Health | None
    evidence: Evidence
    alarm_count: int
    alarms: tuple[Alarm, ...]
    marks: tuple[TrialMarker, ...]
    """Alarms and marks are the latest thousand; the recording has all."""
    latest_breaks: tuple[TrialMarker, ...] = field(metadata=NOT_IN_JSON)
    labels: Mapping[str, tuple[str, ...]] = field(metadata=NOT_IN_JSON)
    """Each family's patterns, by name."""
    trace: Trace = field(metadata=NOT_IN_JSON)
