"""One generator's part in a group: its first trial in each second, live and in batch."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.core.dates import is_time
from streammon.core.notes import RunEnd, RunStart, parse
from streammon.kinds.streams import StreamInfo
from streammon.stats.seconds import first_in_each_second
from streammon_drivers.readings import Break, Note, Trials

Picked = tuple[list[int], list[int]]
"""Seconds, and a trial for each."""


def can_join(stream: StreamInfo) -> bool:
    """Whether a stream's trials are those of a generator."""
    return stream.kind.is_generator and stream.own_null is not None


class FirstTrials:
    """Picks the trials. An experiment's controls and its practice give none."""

    def __init__(self) -> None:
        self.latest = -math.inf
        """The latest second in which the generator has had a trial."""
        self.is_control = False
        """Whether it is an experiment's control device."""
        self._left_out = False
        self._rows = 0

    def notice(self, item: Break | Note) -> None:
        if isinstance(item, Break):
            self._rows += item.lost or 0
        match parse(item):
            case RunStart(control=control, practice=practice):
                self._left_out = bool(control or practice)
                self.is_control = control == "device"
            case RunEnd():
                self._left_out = self.is_control

    def pick(self, reading: Trials, trials: NDArray[np.uint16], by_row: bool = False) -> Picked:
        """`trials`: the reading's, as they are tested. `by_row`: each is a second of its own."""
        seconds: list[int] = []
        picked: list[int] = []
        if by_row:
            seconds, picked = list(range(self._rows, self._rows + len(trials))), trials.tolist()
        elif reading.times is not None:
            places = first_in_each_second(reading.times, self.latest)
            seconds = np.floor(reading.times[places]).astype(np.int64).tolist()
            picked = trials[places].tolist()
        elif len(trials) and is_time(reading.time) and reading.time >= self.latest + 1:
            seconds, picked = [math.floor(reading.time)], [int(trials[0])]
        self._rows += len(trials)
        if seconds:
            self.latest = seconds[-1]
        return ([], []) if self._left_out else (seconds, picked)
