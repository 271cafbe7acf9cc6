"""Data that repeat themselves, as when a buffer loops or a file is stored twice."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.kinds.streams import StreamInfo
from streammon.methods.method import Finding, Method, Tested, WholeSeries
from streammon.methods.moments import TITLE
from streammon.methods.order import where_found
from streammon.stats.events.clock import PulseClock
from streammon.stats.events.warmup import WARM_UP
from streammon.stats.homogeneity.copies import copied_sweeps
from streammon.stats.order import OrderTest, repetition_test

MOST_TESTED = 1 << 18
"""Only so many values from the start are tested, which bounds memory and time."""


class FirstValues:
    """Keeps the start of a stream."""

    def __init__(self) -> None:
        self.pieces: list[NDArray[Any]] = []
        self._room = MOST_TESTED

    def update(self, values: NDArray[Any]) -> None:
        if self._room and len(values):
            self.pieces.append(values[: self._room].copy())
            self._room -= len(self.pieces[-1])


class RepetitionMethod(Method[OrderTest]):
    """Measured values have this test among those of their order."""

    key, title, place, takes, live = "repetition", TITLE, 14, "unranked", False
    described = "repeated stretches"

    def updater(self, stream: StreamInfo) -> FirstValues:
        return FirstValues()

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        if updater and updater.pieces:
            values = np.concatenate(updater.pieces)
            if series.event_form == "intervals" and series.stream:
                # A clock that is written in a finer unit is rounded in a pattern that repeats.
                clock = PulseClock.of(values[:WARM_UP], series.stream.source.resolution, None)
                values = clock.ticks(values)
            return {self.key: repetition_test(values, rng)}
        if series.kind == "events" and series.events is not None:
            return {self.key: repetition_test(series.events[:MOST_TESTED], rng)}
        if series.kind == "sweeps" and series.sweeps is not None:
            return {self.key: copied_sweeps(series.sweeps)}
        return {}

    def rows(self, result: OrderTest, case: Tested) -> Iterator[Finding]:
        quantity, remark = "largest autocorrelation", where_found(result)
        if result.first:
            quantity, remark = "copies of earlier sweeps", f"the first is sweep {result.first:,}"
        if (case.trials or 0) > MOST_TESTED:
            quantity += f" in the first {MOST_TESTED:,}"
        yield Finding(self.key, quantity, result.value, p=result.p, remark=remark)

    def p_values(self, result: OrderTest, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p
