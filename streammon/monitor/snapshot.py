"""What views see. Everything here is immutable, and field names are the JSON keys."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from streammon.core.alarms import Alarm
from streammon.core.jsonable import NOT_IN_JSON
from streammon.methods.evidence import Evidence
from streammon.methods.results import Results
from streammon.monitor.curves.happenings import BreakMarker, TrialMarker
from streammon.monitor.curves.history import Trace
from streammon.monitor.curves.trend import Trend
from streammon.monitor.recent import Recent
from streammon.stats.bunching import Bunching
from streammon.stats.gaps import Gaps
from streammon.stats.moments import Estimate
from streammon.stats.null import Null
from streammon.stats.patterns import Family
from streammon.stats.rawbits.results import RawBits
from streammon.stats.samples.codes import Codes
from streammon_drivers.readings import Source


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
    """Trials a second, lately. Like `cpm` and `dose_rate`, it is NaN while no data come."""
    breaks: int
    deviation: float
    mean: Estimate
    evidence: Evidence
    alarm_count: int
    last_alarm: Alarm | None
    active_alarms: tuple[Alarm, ...]
    raw_bits: RawBits | None
    codes: Codes | None
    cpm: float | None
    """A counter's pulses a minute, lately."""
    dose_rate: float | None
    """The recent dose rate in µSv/h, given the tube's factor."""


@dataclass(frozen=True)
class Snapshot(Results):
    """All that a monitor knows. It depends on the data alone, so a replay ends on the same one."""

    name: str
    time: float
    sum: int
    deviation: float
    breaks: int
    lost: int
    """Bits, trials, pulses or counts known to have gone missing in breaks."""
    alarm_count: int
    alarms_by_channel: Mapping[str, int]
    alarms: tuple[Alarm, ...]
    """Of over a thousand, the first and the latest of each channel."""
    active_alarms: tuple[Alarm, ...]
    """Those that are open now."""
    marks: tuple[TrialMarker, ...]
    """The latest thousand. The recording has all."""
    latest_breaks: tuple[BreakMarker, ...] = field(metadata=NOT_IN_JSON)
    labels: Mapping[str, tuple[str, ...]] = field(metadata=NOT_IN_JSON)
    """Each family's patterns, by name."""
    trace: Trace = field(metadata=NOT_IN_JSON)
    trend: Trend | None = field(metadata=NOT_IN_JSON)
    recent: Recent | None = field(metadata=NOT_IN_JSON)
    start: float | None
    end: float | None
    """The Unix times of the first and the last trial, where the data have a clock."""
    # Every snapshot has these, which a case may lack.
    _: KW_ONLY
    source: Source
    null: Null
    ranked: bool
    trials: int
    mean: Estimate
    variance: Estimate
    correlation: Estimate
    patterns: Mapping[str, Family]
    bunching: Bunching
    gaps: Gaps
    evidence: Evidence

    @property
    def trials_before(self) -> int:
        return 0
