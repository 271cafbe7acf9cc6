"""The last few seconds of a source, for someone who is adjusting it."""

import math
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.kinds.streams import StreamInfo
from streammon.stats.moments import Z_95
from streammon.stats.samples.codes import Codes, codes_of

SECONDS = 3.0
MOST_VALUES = 1 << 18
MOST_READINGS = 4096


@dataclass(frozen=True, eq=False)
class Recent:
    """A generator's latest trials, or a converter's latest samples. Figures are made on demand."""

    _pieces: tuple[NDArray[Any], ...]
    _stream: StreamInfo

    @cached_property
    def codes(self) -> Codes:
        source = self._stream.source
        return codes_of(self._values, source.sample_bits, bool(source.signed))

    @cached_property
    def bias(self) -> tuple[float, float] | None:
        """The proportion of ones less ½, and how far chance moves that in 95% of such stretches."""
        if not self._stream.own_null:
            return None
        bits = len(self._values) * self._stream.own_null.bits
        return int(self._values.sum()) / bits - 0.5, Z_95 / math.sqrt(4 * bits)

    @cached_property
    def _values(self) -> NDArray[Any]:
        return np.concatenate(self._pieces)[-MOST_VALUES:]


class RecentValues:
    NOT_SAVED = ("_held",)

    def __init__(self, stream: StreamInfo) -> None:
        self._stream = stream
        self._held: deque[tuple[float, NDArray[Any]]] | None = None
        self._size = 0

    def add(self, values: NDArray[Any], time: float) -> None:
        if not len(values) or self._stream.kind.is_counter:
            return
        if self._held is None:
            self._held, self._size = deque(), 0
        held = self._held
        held.append((time, values[-MOST_VALUES:]))
        self._size += len(held[-1][1])
        while (
            abs(time - held[0][0]) > SECONDS
            or self._size - len(held[0][1]) >= MOST_VALUES
            or len(held) > MOST_READINGS
        ):
            self._size -= len(held.popleft()[1])

    def result(self) -> Recent | None:
        if not self._held:
            return None
        return Recent(tuple(values for _, values in self._held), self._stream)
