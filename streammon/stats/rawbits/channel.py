"""What a channel is given, and what it gives back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.stretch import Stretch
from streammon.stats.rawbits.windows import Windows

NATS_PER_BYTE = 8 * math.log(2)


@dataclass(frozen=True)
class Finding:
    """A fault in words."""

    cause: str
    message: str
    picture: Picture
    example: int | None = None
    """The place in the stretch's data that shows it, if one does."""
    tentative: bool = False
    """Whether more data may well show it to be the start of something else."""


@dataclass(frozen=True)
class Evidence:
    """A channel's best case against independent bits, at one look."""

    surprise: float
    """−ln of a bound on the p-value, allowing for all that the channel tried at this look."""
    information: float
    """The log-likelihood ratio of the fitted fault, by which explanations are compared."""
    span: float
    """The bytes that the information comes from."""
    describe: Callable[[], Finding]
    exact: bool = False
    """Whether it rests on exact coincidences, which no slight fault brings about."""


class Channel(ABC):
    """One way to look at the bits."""

    name: ClassVar[str]
    preference: ClassVar[float]
    """Multiplies its information: of two explanations that fit alike, the narrower wins."""
    thinning: ClassVar[int] = 1
    """In a long run it counts one byte in so many."""
    costly: ClassVar[bool] = False
    """Whether it is tested at only some looks."""

    def count(self, stretch: Stretch) -> NDArray[np.int64]:
        """Take in a stretch. Returns the counts to be summed over each window."""
        return np.empty(0, np.int64)

    @abstractmethod
    def test(self, stretch: Stretch, windows: Windows) -> Evidence | None:
        """The evidence in the windows, or in the latest data. None if there is none."""


def strongest(surprises: NDArray[np.float64]) -> tuple[float, tuple[int, ...]]:
    """The greatest surprise, after Bonferroni's correction for the others, and its index."""
    index = tuple(map(int, np.unravel_index(surprises.argmax(), surprises.shape)))
    return float(surprises[index]) - math.log(surprises.size), index


def plotted(values: ArrayLike, digits: int = 4) -> tuple[Any, ...]:
    """Numbers for a picture, rounded to significant digits so that the record stays small."""
    return tuple(
        value if isinstance(value, int) else float(f"{value:.{digits}g}")
        for value in np.asarray(values).tolist()
    )
