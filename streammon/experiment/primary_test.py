"""The `[test]` of a plan, as it is written there and recorded in the session."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from streammon.stats.bunching.potential import SCALES
from streammon.stats.combination import LARGEST_M
from streammon.stats.event_tests import EventKind

PatternFamily = Literal[
    "altu", "altd", "inc", "dec", "tube_high", "tube_low", "tube_mid", "lv1", "lv2", "lv3"
]
Tails = Annotated[int, Field(ge=1, le=2)]
EffectSize = Annotated[float, Field(ge=1e-6, le=10)]

NO_CHANCE_LEVEL = (
    "a counter has no known chance level, so its mean cannot be tested against one: compare two "
    'conditions with kind = "difference"'
)
BIAS_COUNTS = (
    "In a test of the mean against chance, the device's own bias counts as an effect, unless equal "
    "numbers of trials are aimed up and down. There is no control to show it: see "
    "controls.matched_runs."
)


class Section(BaseModel):
    """Part of a plan. It takes no unknown key, and no value of another type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class _Test(Section):
    alpha: float = Field(gt=0, le=0.5)

    def warnings(self, controlled: bool) -> tuple[str, ...]:
        """What the test cannot tell from an effect, with or without a control."""
        return ()


class ShiftTest(_Test):
    """A test for a shift of the mean trial. Effects are in standard deviations of one trial."""

    tails: Tails = 2
    effect: EffectSize | None = None
    """The size expected. With it the e-value decides, and the study may stop at any session."""
    smallest_effect: EffectSize | None = None
    """The smallest size of interest, which the study can rule out."""


class MeanTest(ShiftTest):
    """The mean trial against chance, each condition in the direction of its aim."""

    kind: Literal["mean"]
    conditions: list[str] = []
    """If none is named: those with an aim, or else all."""

    def warnings(self, controlled: bool) -> tuple[str, ...]:
        return () if controlled else (BIAS_COUNTS,)

    def signs(self, aims: Mapping[str, str]) -> dict[str, int]:
        """The tested conditions, with −1 for those aimed down. `aims`: every condition's."""
        tested = self.conditions or [name for name in aims if aims[name] != "none"] or aims
        return {name: -1 if aims.get(name) == "down" else 1 for name in tested}


class DifferenceTest(ShiftTest):
    """The mean trial under `high`, less that under `low`."""

    kind: Literal["difference"]
    high: str = "HI"
    low: str = "LO"

    @property
    def conditions(self) -> list[str]:
        return [self.high, self.low]


class BunchingTest(_Test):
    """Schmidt's z, summed over the runs or of the runs strung together."""

    kind: Literal["bunching"]
    conditions: list[str] = []
    """All, if none is named."""
    tails: Tails = 2
    scale: float = Field(1.0, ge=SCALES[0], le=SCALES[1])
    """Schmidt's S."""
    strung_together: bool = False


class PatternTest(_Test):
    """Ehm's C_m over the runs' p in one test of one family."""

    kind: Literal["patterns"]
    conditions: list[str] = []
    family: PatternFamily
    statistic: Literal["chi2", "max", "plus", "minus"] = "chi2"
    m: int = Field(1, ge=1, le=LARGEST_M)


PrimaryTest = Annotated[
    MeanTest | DifferenceTest | BunchingTest | PatternTest, Field(discriminator="kind")
]


class EventsTest(_Test):
    """The test of a plan of events."""

    kind: EventKind
    tails: Tails | None = None
    valid: Annotated[list[int], Field(min_length=2, max_length=2)] | None = None
    """The lowest and the highest trial that count. Others are left out, as if missing."""

    @property
    def sides(self) -> int:
        """The tails that are tested: a mean has two unless the plan says otherwise."""
        return self.tails or (2 if self.kind == "mean" else 1)
