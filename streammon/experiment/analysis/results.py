"""What the planned test finds. Field names are the JSON keys."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from pathlib import Path
from typing import Any, Literal

from streammon.methods.moments import EffectSize

Conclusion = Literal["effect", "none as large", "both", "go on"]
"""There is an effect; `smallest_effect` is ruled out; both of these; or neither yet."""


@dataclass(frozen=True)
class Outcome:
    """The planned test, made on some of the runs."""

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
    test: Mapping[str, Any]
    """The plan's `[test]`. That of a mean also has each tested condition's sign, as `signs`."""
    result: Outcome
    """The confirmatory result: the test on the target's runs, the aborted ones included."""
    cautious_p: float | None
    """Where trials are missing, a p that allows for stopping while ahead, but not for a bias."""
    significant: bool
    """Whether the e-value reached 1/α, or without one, whether both p are α or less."""
    sessions: int
    planned_sessions: int
    runs: int
    planned_runs: int
    """The runs planned for these sessions. No count of runs includes the controls."""
    aborted_runs: int
    stopped_early: bool
    """Whether sessions or runs are missing, or a session's last run was aborted."""
    departures: tuple[str, ...]
    """A sentence for each way in which the data or the analysis is not as planned."""
    controls: Mapping[str, Outcome]
    """The same test on the controls, under "matched" and "device"."""
    by_participant: Mapping[str, Outcome]
    participants_C: tuple[float, ...]
    """Ehm's C_1 … C_7 over the participants' p."""
    by_condition: Mapping[str, Outcome]
    """For a shift: each condition against chance, or if `ranked`, against the other conditions."""
    faulty_runs: int
    """The target's runs with a hardware fault or a health alarm on their data."""
    ranked: bool
    """Whether the runs have no known chance level, as a counter's."""
    warnings: tuple[str, ...]
    """What the design cannot tell from an effect."""
    by_session: tuple[Interim, ...] | None
    """With `effect`: the evidence after each session, in the order of recording."""
