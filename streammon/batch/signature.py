"""A few numbers by which a series is known again in another file or format."""

import math
import zlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streammon.kinds.streams import StreamKind

OPENING = 256
ROUNDING = 0.01
"""Measured values are the same if they differ by less than this share of their spread."""


@dataclass(frozen=True, eq=False)
class Signature:
    kind: str
    length: int
    opening: NDArray[np.float64]
    """The first values."""
    summary: tuple[float, ...]
    """Of whole numbers their checksum; of measured values the mean, extremes and last one."""
    tolerance: float


class SignatureBuilder:
    """Takes trials, flags, counts, intervals or values, in pieces of any size."""

    def __init__(self, kind: str, whole: type[np.integer[Any]] | None) -> None:
        """`whole`: the type of whole numbers, which must match exactly. None for measured ones."""
        self._kind, self._whole = kind, whole
        self._opening = np.empty(0)
        self._length = self._checksum = 0
        self._varies = False
        self._sum, self._least, self._most, self._last = 0.0, math.inf, -math.inf, math.nan

    @classmethod
    def of_stream(cls, kind: StreamKind) -> Self:
        return cls(kind.recorded_as.name, None if kind.is_timed else kind.dtype)

    def update(self, values: NDArray[Any]) -> None:
        if not len(values):
            return
        self._length += len(values)
        self._opening = np.append(self._opening, values[: OPENING - len(self._opening)])
        self._varies = self._varies or bool((values != self._opening[0]).any())
        if self._whole is None:
            self._sum += float(values.sum(dtype=np.float64))
            self._least = min(self._least, float(values.min()))
            self._most = max(self._most, float(values.max()))
            self._last = float(values[-1])
        else:
            self._checksum = zlib.crc32(
                np.ascontiguousarray(values, self._whole).data, self._checksum
            )

    @property
    def constant(self) -> bool:
        return self._length > 1 and not self._varies

    def result(self) -> Signature:
        if self._whole or not self._length:
            return Signature(self._kind, self._length, self._opening, (self._checksum,), 0.0)
        summary = self._sum / self._length, self._least, self._most, self._last
        low, high = np.quantile(self._opening, [0.16, 0.84])
        return Signature(self._kind, self._length, self._opening, summary, ROUNDING * (high - low))
