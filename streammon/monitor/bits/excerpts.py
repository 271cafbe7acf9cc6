"""Cuts the raw bits around each alarm out of a stream that is not otherwise kept."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.core.alarms import Alarm
from streammon.core.notes import Excerpt
from streammon.stats.rawbits.suite import EXAMPLE_BYTES


@dataclass
class _Wanted:
    alarm: Alarm
    start: int
    end: int
    data: bytes = b""


class ExcerptCutter:
    """Places are bytes, counted from the first that it was given."""

    def __init__(self, offset: int) -> None:
        """`offset`: the bytes that the source sent before, in a session that was resumed."""
        self._offset = offset
        self._before = self._latest = np.empty(0, np.uint8)
        self._end = 0
        self._wanted: list[_Wanted] = []

    def add(self, data: NDArray[np.uint8]) -> None:
        self._before = np.append(self._before, self._latest[-EXAMPLE_BYTES:])[-EXAMPLE_BYTES:]
        self._latest, self._end = data, self._end + len(data)
        for wanted in self._wanted:
            wanted.data += data[: wanted.end - wanted.start - len(wanted.data)].tobytes()

    def around(self, alarm: Alarm, byte: int) -> None:
        """Keep the bytes around this one, which is among the latest that were added."""
        latest = self._end - len(self._latest)
        start = max(byte - EXAMPLE_BYTES, latest - len(self._before))
        end = byte + EXAMPLE_BYTES
        earlier = self._before[len(self._before) - max(0, latest - start) :]
        later = self._latest[max(0, start - latest) : end - latest]
        self._wanted.append(_Wanted(alarm, start, end, earlier.tobytes() + later.tobytes()))

    def keep(self, alarm: Alarm, start: int, data: bytes) -> None:
        """Keep these bytes, which began at `start`."""
        self._wanted.append(_Wanted(alarm, start, start + len(data), data))

    def take(self, final: bool = False) -> list[Excerpt]:
        """The excerpts that are complete, or at the end of the stream all."""
        done = [each for each in self._wanted if final or each.end <= self._end]
        self._wanted = [each for each in self._wanted if not final and each.end > self._end]
        return [
            Excerpt(
                each.alarm.channel, each.alarm.trial, self._offset + each.start, each.data.hex()
            )
            for each in done
        ]
