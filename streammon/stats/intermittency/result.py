"""The results of a test of intermittency."""

import math
from dataclasses import dataclass, field

from streammon.core.jsonable import NOT_IN_JSON

UNDEFINED = (math.nan,) * 4


@dataclass(frozen=True)
class PublishedIntermittency:
    p: tuple[float, ...] = UNDEFINED
    """The paper's permutation p of each β. They are not uniform under the null."""


@dataclass(frozen=True)
class Curve:
    """ln F₂ against ln M, with M rising. NaN where no two events share a bin."""

    ln_bins: tuple[float, ...]
    data: tuple[float, ...]
    null: tuple[float, ...]
    """The logarithm of the mean F₂ of simulated nulls."""
    null_low: tuple[float, ...]
    null_high: tuple[float, ...]
    """At each M, about 95% of nulls lie between `null_low` and this."""


@dataclass(frozen=True)
class Intermittency:
    events: int
    """The events or values in the bins that were tested."""
    bins: int
    width: float
    """A bin's width: in slots, in seconds, or in the values' unit."""
    beta: tuple[float, ...] = UNDEFINED
    """The data's intercept and slope, then the null's less the data's. β₃ < 0 is intermittency."""
    p: float = math.nan
    """Calibrated and one-sided: small for spikes and holes, not for too even a spread."""
    published: PublishedIntermittency = PublishedIntermittency()
    dead_time: float | None = None
    """A counter's dead time in seconds, as used in the null."""
    reason: str | None = None
    curve: Curve | None = field(default=None, metadata=NOT_IN_JSON)
