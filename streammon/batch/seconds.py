"""A generator's first trial in each second, kept so that it can be aligned with others."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from streammon.monitor.group.member import FirstTrials
from streammon.stats.null import Null
from streammon_drivers.readings import Trials


@dataclass(frozen=True, eq=False)
class DeviceSeconds:
    seconds: NDArray[np.int64]
    trials: NDArray[np.uint16]
    """As they are tested, so ranked under `--null steady`."""
    null: Null
    span: tuple[int, int]
    is_whole: bool
    """False if there were too many to keep."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Parts of one series. A second that two of them share counts once."""
        if len(parts := [part for part in parts if len(part)] or parts[:1]) == 1:
            return parts[0]
        seconds, first = np.unique(np.concatenate([p.seconds for p in parts]), return_index=True)
        trials = np.concatenate([part.trials for part in parts])[first]
        span = int(seconds[0]), max(part.span[1] for part in parts)
        return cls(seconds, trials, parts[0].null, span, all(part.is_whole for part in parts))

    def __len__(self) -> int:
        return len(self.seconds)


class SecondsKeeper:
    def __init__(self, null: Null, most: int) -> None:
        self.first_trials = FirstTrials()
        self._null, self._most = null, most
        self._seconds, self._trials = array("q"), array("H")

    def update(self, reading: Trials, trials: NDArray[np.uint16]) -> None:
        seconds, picked = self.first_trials.pick(reading, trials)
        if len(self._seconds) <= self._most:
            self._seconds.extend(seconds)
            self._trials.extend(picked)

    def result(self) -> DeviceSeconds | None:
        """None for another station's control device."""
        if self.first_trials.is_control:
            return None
        seconds, trials = np.array(self._seconds, np.int64), np.array(self._trials, np.uint16)
        span = (int(seconds[0]), int(self.first_trials.latest)) if len(seconds) else (0, 0)
        return DeviceSeconds(seconds, trials, self._null, span, len(seconds) <= self._most)
