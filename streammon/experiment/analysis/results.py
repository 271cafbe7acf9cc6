"""What the planned test finds. Field names are the JSON keys."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from typing import Any


@dataclass(frozen=True)
class Outcome:
    """The planned test, made on some of the runs."""

    runs: int
    trials: int
    value: float = nan
    """A difference, in ones a trial."""
    interval: tuple[float, float] = (nan, nan)
    """95%, and two-sided whatever the test."""
    z: float = nan
    p: float = nan
    corrected_p: float | None = None
    """Of one participant or condition: Bonferroni's over them all."""
    reason: str | None = None
    """Why there is no p."""


@dataclass(frozen=True, kw_only=True)
class Planned:
    """The sessions of one plan. Rehearsals and real data never share one."""

    title: str
    sha256: str
    rehearsal: bool
    test: Mapping[str, Any]
    """The plan's `[test]`, with its `kind` and `alpha`."""
    result: Outcome
    """Of the target's runs, the aborted ones included. This alone is confirmatory."""
    cautious_p: float | None
    """Of a difference with trials missing: it allows for stopping while ahead, not for a bias."""
    significant: bool
    """Both p are α or less."""
    sessions: int
    planned_sessions: int
    runs: int
    planned_runs: int
    """Of these sessions. The counts of runs leave the controls out."""
    aborted_runs: int
    stopped_early: bool
    """Sessions or runs are missing, or a session's last run was aborted."""
    departures: tuple[str, ...]
    """Each way in which the data or the analysis is not as planned, as a sentence."""
    controls: Mapping[str, Outcome]
    """Under "matched" and "device"."""
    by_participant: Mapping[str, Outcome]
    participants_C: tuple[float, ...]
    """Ehm's C_1 … C_7 over the participants' p."""
    by_condition: Mapping[str, Outcome]
    """For a difference: each condition against chance, which a bias does shift."""
