"""The interface of a channel, which is one test of the raw bits, and of its results."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.rawbits.byte_stretch import DENSE_BYTES, ByteStretch
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.windows import Windows

NATS_PER_BYTE = 8 * math.log(2)
UNKNOWN = "unknown"
"""The cause of a symptom that no check of its own has confirmed."""


@dataclass(frozen=True)
class Symptom:
    """What was seen, in words and as a picture."""

    cause: str
    message: str
    picture: Picture
    example: int | None = None
    """The place in the stretch's data that shows it, if one does."""
    tentative: bool = False
    """Whether more data may well show it to be the start of something else."""


@dataclass(frozen=True)
class ChannelEvidence:
    """A channel's best case against independent bits, at one look."""

    surprise: float
    """−ln of a bound on the p-value, allowing for all that the channel tried at this look."""
    information: float
    """The log-likelihood ratio of the fitted fault over all of `span`, even if that was sampled."""
    span: float
    """The bytes of the stream that the evidence is about."""
    describe: Callable[[], Symptom]
    exact: bool = False
    """Whether it rests on exact coincidences, which no slight fault brings about."""
    events: float = 0
    """For a fault that comes as separate events, how many of them the span holds."""

    @property
    def density(self) -> float:
        """The information a byte."""
        return self.information / self.span


class BitChannel(ABC):
    """One test of the raw bits."""

    name: ClassVar[str]
    costly: ClassVar[bool] = False
    """Whether it is tested at only some looks."""
    following = False
    """Whether its alarm is open. It is then tested at every look."""
    consulted = False
    """Whether a symptom is being held back, which this channel might explain."""

    def is_dense(self, stretch: ByteStretch) -> bool:
        """Whether to take the larger sample of this stretch."""
        return self.following or self.consulted or stretch.end <= DENSE_BYTES

    def forget(self) -> None:  # noqa: B027
        """Drop the evidence that the channel keeps by itself, outside the windows."""

    def count(self, stretch: ByteStretch) -> NDArray[np.int64]:
        """Take in a stretch. Returns the counts to be summed over each window."""
        return np.empty(0, np.int64)

    @abstractmethod
    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence | None:
        """The evidence in the windows, or in the latest data. None if there is none."""


def strongest(surprises: NDArray[np.float64]) -> tuple[float, tuple[int, ...]]:
    """The greatest surprise, after Bonferroni's correction for the others, and its index."""
    index = tuple(map(int, np.unravel_index(surprises.argmax(), surprises.shape)))
    return float(surprises[index]) - math.log(surprises.size), index


def strongest_of(tried: Sequence[ChannelEvidence | None]) -> ChannelEvidence | None:
    """The most surprising of several tests, after Bonferroni's correction for the others."""
    found = [each for each in tried if each is not None]
    if not found:
        return None
    best = max(found, key=lambda each: each.surprise)
    return replace(best, surprise=best.surprise - math.log(len(tried)))


def plotted(values: ArrayLike, digits: int = 4) -> tuple[Any, ...]:
    """Numbers for a picture, rounded to significant digits so that the record stays small."""
    return tuple(
        value if isinstance(value, int) else float(f"{value:.{digits}g}")
        for value in np.asarray(values).tolist()
    )
