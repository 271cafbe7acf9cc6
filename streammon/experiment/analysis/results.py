"""What the planned test finds. Field names are the JSON keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import nan
from pathlib import Path
from typing import Any, Literal

from streammon.core.dates import Zone
from streammon.core.jsonable import NOT_IN_JSON
from streammon.methods.moments import EffectSize
from streammon.stats.event_tests import Floats

Conclusion = Literal["effect", "none as large", "both", "go on"]
"""There is an effect; `smallest_effect` is ruled out; both of these; or neither yet."""


@dataclass(frozen=True)
class Outcome:
    """The planned test, made on some of the runs or events."""

    runs: int
    trials: int
    value: float = nan
    """The shift of the mean, in ones a trial. Normal scores are scaled as 200-bit trials."""
    interval: tuple[float, float] = (nan, nan)
    """The 95% confidence interval, two-sided whatever the test."""
    z: float = nan
    p: float = nan
    corrected_p: float | None = None
    """For one participant or condition: p with Bonferroni's correction for them all."""
    reason: str | None = None
    """Why there is no p."""
    effect_size: EffectSize | None = None
    e_value: float | None = None
    anytime_interval: tuple[float, float] | None = None
    """The 1 − α confidence interval of the effect size that holds at any stopping time."""
    conclusion: Conclusion | None = None
    control_p: float | None = None
    """For events: the share of their possible places in the recording that are as extreme."""
    chi2: float | None = None
    df: int | None = None


@dataclass(frozen=True)
class EventCurve:
    """An event's running sum and its envelope, which lacks a side where the test does."""

    places: Floats
    """Unix times, or without a clock the rows since the event's start."""
    sums: Floats
    low: Floats | None
    high: Floats | None


@dataclass(frozen=True, kw_only=True)
class EventOutcome(Outcome):
    start: float | None
    end: float | None
    """The Unix times of its first and its last value, where the data have a clock."""
    sign: int | None
    """In a mean test: −1 if it is aimed down, which reverses its z, and 0 if it is left out."""
    curve: EventCurve = field(metadata=NOT_IN_JSON, repr=False)


@dataclass(frozen=True)
class Interim:
    """The evidence of one session and all before it."""

    session: Path
    trials: int
    e_value: float
    anytime_interval: tuple[float, float]
    conclusion: Conclusion


@dataclass(frozen=True, kw_only=True)
class Planned:
    """The result of one plan over its sessions. Rehearsals and real data never share one."""

    title: str
    sha256: str
    rehearsal: bool
    recorded_first: bool
    """Whether the plan was recorded before the data, and not only given to `analyze`."""
    confirmatory: bool
    why_exploratory: tuple[str, ...] = ()
    """A clause for each reason why it is not confirmatory."""
    test: Mapping[str, Any]
    """The plan's `[test]`. That of a mean also has the tested conditions' or events' `signs`."""
    result: Outcome = Outcome(0, 0)
    """The test on the target's runs, the aborted ones included, or on the events."""
    error: str | None = None
    """Why the events of a recorded plan do not fit the data."""
    cautious_p: float | None = None
    """Where trials are missing, a p that allows for stopping while ahead, but not for a bias."""
    significant: bool = False
    """Whether the e-value reached 1/α, or without one, whether each deciding p is α or less."""
    sessions: int
    planned_sessions: int
    runs: int = 0
    planned_runs: int = 0
    """The runs or events planned for these sessions. No count of runs includes the controls."""
    aborted_runs: int = 0
    stopped_early: bool = False
    """Whether sessions or runs are missing, or a session's last run was aborted."""
    departures: tuple[str, ...] = ()
    """A sentence for each way in which the data or the analysis is not as planned."""
    controls: Mapping[str, Outcome] = field(default_factory=dict)
    """The same test on the controls, under "matched" and "device"."""
    by_participant: Mapping[str, Outcome] = field(default_factory=dict)
    participants_C: tuple[float, ...] = ()
    """Ehm's C_1 … C_7 over the participants' p."""
    by_condition: Mapping[str, Outcome] = field(default_factory=dict)
    """For a shift: each condition against chance, or if `ranked`, against the other conditions."""
    faulty_runs: int = 0
    """The target's runs, or for events the series, with a hardware fault or a health alarm."""
    ranked: bool = False
    """Whether the data have no known chance level, as a counter's."""
    warnings: tuple[str, ...] = ()
    """What the design cannot tell from an effect."""
    by_session: tuple[Interim, ...] | None = None
    """With `effect`: the evidence after each session, in the order of recording."""
    by_event: Mapping[str, EventOutcome] | None = None
    decided_by: Literal["p", "control_p"] | None = None
    outside_p: float | None = None
    """The p of the null on the data outside the events. Below 0.01, `control_p` decides."""
    invalid_trials: int | None = None
    invalid_in_events: int | None = None
    """With `valid`: the trials that it left out, in the whole recording and in the events."""
    without_valid: Outcome | None = None
    zone: Zone = field(default=Zone(0), metadata=NOT_IN_JSON)
    """That in which the events' times are shown."""
