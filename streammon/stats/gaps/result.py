"""What a gap test finds."""

from dataclasses import dataclass
from math import nan
from typing import Literal

Unit = Literal["slots", "seconds", "periods"]


@dataclass(frozen=True)
class Part:
    """One of the calibrated test's three parts, with its own two-sided p."""

    z: float = nan
    p: float = nan


@dataclass(frozen=True)
class Uncorrected:
    """The paper's variant in its appendix B: tied gaps share the mean of their ordinary ranks."""

    rank_sum: float
    siegel_tukey_p: float
    rejects: bool


@dataclass(frozen=True)
class Published:
    """The paper's procedure. It rejects most fair series, so no verdict rests on it."""

    short: int
    """Gaps no longer than the mean, rounded up."""
    binomial_p: float
    tau_p: float
    rank_sum: float
    siegel_tukey_p: float
    rejects: bool
    without_vegelius: Uncorrected


@dataclass(frozen=True)
class Runs:
    """The Wald–Wolfowitz test as the paper runs it: normal, without a continuity correction."""

    count: int
    z: float
    p: float


@dataclass(frozen=True)
class GapHistogram:
    """A histogram whose bar i holds the gaps from `edges[i]` up to, but without, `edges[i + 1]`.

    The bars are equally wide, but the last one also holds every longer gap.
    """

    edges: tuple[float, ...] = ()
    observed: tuple[int, ...] = ()
    expected: tuple[float, ...] = ()


@dataclass(frozen=True)
class Gaps:
    count: int
    mean: float
    """The mean gap in `unit`, like the histogram's edges."""
    unit: Unit
    tau: float
    """Kendall's τ-b of the gaps against time. Positive where they grow."""
    histogram: GapHistogram
    p: float = nan
    """The joint, calibrated p of the three parts."""
    short: Part = Part()
    """The number of gaps no longer than the mean. z > 0: more than chance gives."""
    trend: Part = Part()
    """Kendall's τ. z > 0: the gaps grow."""
    spread: Part = Part()
    """How far the gaps lie from the null's median, in ranks. z < 0: they are too alike."""
    draws: int | None = None
    """How many series were simulated for the p-values, if any."""
    published: Published | None = None
    runs: Runs | None = None
    symbol: int | None = None
    """A 0/1 series: the symbol whose gaps these are."""
    threshold: int | None = None
    """Counts: a period with at least this many is an event."""
    left_out: int | None = None
    """Pulses: intervals too short to be free of dead time and rounding. They play no part in p."""
    reason: str | None = None
    """Why there is no p."""
