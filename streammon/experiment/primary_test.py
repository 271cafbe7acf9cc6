"""The `[test]` of a plan, as it is written there and recorded in the session."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from streammon.stats.combination import LARGEST_M

PatternFamily = Literal[
    "altu", "altd", "inc", "dec", "tube_high", "tube_low", "tube_mid", "lv1", "lv2", "lv3"
]


class Section(BaseModel):
    """Part of a plan. It takes no unknown key, and no value of another type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class _Test(Section):
    alpha: float = Field(gt=0, le=0.5)


class DifferenceTest(_Test):
    """The mean trial under `high`, less that under `low`."""

    kind: Literal["difference"]
    high: str = "HI"
    low: str = "LO"
    tails: int = Field(2, ge=1, le=2)

    @property
    def conditions(self) -> list[str]:
        return [self.high, self.low]


class BunchingTest(_Test):
    """Schmidt's z with S = 1, summed over the runs."""

    kind: Literal["bunching"]
    conditions: list[str] = []
    """All, if none is named."""
    tails: int = Field(2, ge=1, le=2)


class PatternTest(_Test):
    """Ehm's C_m over the runs' p in one test of one family."""

    kind: Literal["patterns"]
    conditions: list[str] = []
    family: PatternFamily
    statistic: Literal["chi2", "max", "plus", "minus"] = "chi2"
    m: int = Field(1, ge=1, le=LARGEST_M)


PrimaryTest = Annotated[DifferenceTest | BunchingTest | PatternTest, Field(discriminator="kind")]
