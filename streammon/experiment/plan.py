"""A plan: everything that is settled before the first trial."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from streammon.experiment.primary_test import PrimaryTest, Section
from streammon.experiment.words import Words
from streammon.monitor.settings import FASTEST_PACE, SLOWEST_PACE
from streammon_drivers.readings import DEFAULT_TRIAL_BITS, MAX_TRIAL_BITS
from streammon_drivers.registry import create_driver
from streammon_drivers.units import parse_duration

MAX_CONDITIONS = 9
"""The most conditions in a plan, since the participant chooses one with a digit."""
MAX_RUNS = 1000
MAX_TRIALS = 1_000_000
SAFE_FLASHES = 3
"""The most flashes a second that WCAG 2.3.1 allows."""


def _seconds(text: object) -> float:
    return parse_duration(str(text))


def _checked_source(spec: str) -> str:
    create_driver(spec)
    return spec


Duration = Annotated[float, BeforeValidator(_seconds), Field(le=86_400)]
SourceSpec = Annotated[str, AfterValidator(_checked_source)]
Instructions = Annotated[str, Field(max_length=4000)]
Name = Annotated[str, Field(min_length=1, max_length=40)]
Feedback = Literal["curve", "flash", "none"]
Sound = Literal["click", "tone", "none"]


class Condition(Section):
    aim: Literal["up", "down", "none"] = "none"
    instructions: Instructions = ""


class Flash(Section):
    click: bool = False
    """The same as the plan's `sound = "click"`."""
    per_second: float = Field(default=SAFE_FLASHES, ge=0.1, le=30)
    contrast: Literal["low", "high"] = "low"


class Practice(Section):
    runs: int = Field(1, ge=0, le=MAX_RUNS)
    """The practice runs of each condition, before the session's own."""
    trials: int | None = Field(default=None, ge=1, le=MAX_TRIALS)


class Controls(Section):
    matched_runs: bool = False
    device: SourceSpec | None = None
    blind: bool = False


class Plan(Section):
    title: str = Field(min_length=1, max_length=100)
    instructions: Instructions = ""
    language: str = Field("en", pattern=r"^[A-Za-z]{2,3}(-[A-Za-z0-9]{2,8}){0,3}$")
    words: Words = Words()
    source: SourceSpec | None = None
    trial_bits: int = Field(DEFAULT_TRIAL_BITS, ge=1, le=MAX_TRIAL_BITS)
    pace: float | None = Field(None, ge=SLOWEST_PACE, le=FASTEST_PACE)
    sessions: int = Field(1, ge=1, le=100_000)
    """The sessions of the whole study."""
    runs: int = Field(ge=1, le=MAX_RUNS)
    """The runs of each condition in a session."""
    trials: int = Field(ge=1, le=MAX_TRIALS)
    """The trials in a run."""
    order: Literal["fixed", "balanced", "choice"] = "balanced"
    countdown: Duration = 3.0
    rest: Duration = 0.0
    feedback: Feedback = "none"
    sound: Sound = "none"
    practice: Practice = Practice(runs=0)
    conditions: dict[Name, Condition] = Field(min_length=1, max_length=MAX_CONDITIONS)
    flash: Flash = Flash()
    controls: Controls = Controls()
    test: PrimaryTest

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.test.warnings(self.controls.matched_runs or bool(self.controls.device))

    @property
    def all_runs(self) -> int:
        """The runs of a session, with the matched ones but without practice."""
        return self.runs * len(self.conditions) * (1 + self.controls.matched_runs)

    @property
    def practice_runs(self) -> int:
        return self.practice.runs * len(self.conditions)

    @property
    def practice_trials(self) -> int:
        return self.practice.trials or self.trials
