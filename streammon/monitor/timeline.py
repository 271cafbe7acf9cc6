"""The time of each trial, in bounded memory."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon_drivers.readings import Counts, Pulses, Trials

EXACT = 256
"""The latest points, which are all kept. As many older ones are spread evenly, and as many again
are those that lie furthest from the line between their neighbours, as at a break."""


class Timeline:
    """A trial's time is its own stamp in a file, and otherwise that of its reading's arrival."""

    def __init__(self) -> None:
        self._points = np.empty((2, 0))
        """Trials above their times. Between two points, time is taken to run evenly."""

    def add(self, reading: Trials | Pulses | Counts, before: int, trials: int) -> None:
        """Take a reading whose last values became so many `trials`, after those `before`."""
        if not trials:
            return
        self.thin()
        new: NDArray[np.float64]
        if reading.times is None:
            new = np.array([[before + 1, before + trials], [reading.time] * 2])[:, :trials]
        else:
            times = reading.times[-trials:]
            changes = np.concatenate([[True], times[1:] != times[:-1], [True]])
            edges = np.flatnonzero(changes[1:] | changes[:-1])
            new = np.array([before + 1 + edges, times[edges]])
        self._points = np.hstack([self._points, new[:, ~np.isnan(new[1])]])

    def time_of(self, trial: int) -> float | None:
        """In Unix seconds, or None if the data have no clock."""
        trials, times = self._points
        return float(np.interp(trial, trials, times)) if len(trials) else None

    def thin(self) -> None:
        """Drop most older points, once the alarms on the latest reading have their times."""
        if self._points.shape[1] <= 4 * EXACT:
            return
        trials, times = self._points[:, :-EXACT]
        slopes = (times[2:] - times[:-2]) / (trials[2:] - trials[:-2])
        errors = np.abs(times[:-2] + slopes * (trials[1:-1] - trials[:-2]) - times[1:-1])
        kept = np.arange(self._points.shape[1]) >= len(trials)
        kept[1 + np.argpartition(errors, -EXACT)[-EXACT:]] = True
        step = 2 ** math.ceil(math.log2(trials[-1] / EXACT))
        kept[np.searchsorted(trials, np.arange(0, trials[-1], step))] = True
        self._points = self._points[:, kept]
