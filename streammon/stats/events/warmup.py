"""Updaters whose settings come from the first data: a counter's rate, clock and dead time."""

from abc import ABC, abstractmethod
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

WARM_UP = 256
"""Intervals or counts from which the settings are fixed."""

Result = TypeVar("Result", covariant=True)


class Tally(Protocol[Result]):
    def add(self, values: NDArray[np.int64]) -> None: ...

    def result(self) -> Result: ...


class WarmUpUpdater(ABC, Generic[Result]):
    """An updater that sets up its tally from the first values, then feeds it those and the rest.

    Until then, a result comes from a tally that is set up from the values so far and thrown away.
    """

    def __init__(self) -> None:
        self._first = np.empty(0, np.int64)
        self._tally: Tally[Result] | None = None

    def update(self, series: ArrayLike) -> None:
        values = self._check(series)
        if self._tally is None:
            values = np.concatenate([self._first, values])
            if len(values) < WARM_UP:
                self._first = values
                return
            self._first = np.empty(0, np.int64)
            self._tally = self._set_up(values[:WARM_UP])
        self._tally.add(values)

    def result(self) -> Result:
        if (tally := self._tally) is None:
            tally = self._set_up(self._first)
            tally.add(self._first)
        return tally.result()

    @abstractmethod
    def _check(self, series: ArrayLike) -> NDArray[np.int64]: ...

    @abstractmethod
    def _set_up(self, first: NDArray[np.int64]) -> Tally[Result]: ...
