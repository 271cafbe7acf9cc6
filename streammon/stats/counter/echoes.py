"""Ringing and after-pulses: pulses that the hardware makes, shortly after a real one.

Once a tube has recovered, a pulse is as likely at one delay after the last as at any other. So each
octave of delays is compared with the next three, in pulses per tick of waiting.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon_drivers.units import format_duration

OCTAVES = 64
COMPARED = 3
LONGEST_DELAY = 0.005
"""Seconds. On a coarser clock, only pulses in the same tick are suspects."""
SIGNIFICANCE = 1e-10
LEAST_EXCESS = 1.25
RINGING_DELAY = 70e-6
"""Seconds. No common tube recovers so soon, so a faster echo arises in the electronics."""


class Echoes:
    """Octave 0 holds the intervals of 0 ticks, and octave j those from 2^(j − 1) up to 2^j."""

    def __init__(self) -> None:
        self._counts = np.zeros(OCTAVES, np.int64)
        self._sums = np.zeros(OCTAVES, np.int64)
        self._pairs = np.zeros(OCTAVES, np.int64)
        """Two intervals in a row, by the octave of the longer."""
        self._latest = np.empty(0, np.int64)

    def add(self, ticks: NDArray[np.int64]) -> None:
        octaves = np.frexp(ticks)[1].astype(np.int64)
        self._counts += np.bincount(octaves, minlength=OCTAVES)
        np.add.at(self._sums, octaves, ticks)
        octaves = np.concatenate([self._latest, octaves])
        self._pairs += np.bincount(np.maximum(octaves[1:], octaves[:-1]), minlength=OCTAVES)
        self._latest = octaves[-1:].copy()

    def faults(self, tick: float) -> list[str]:
        """`tick` is in seconds."""
        ends = 2.0 ** np.arange(OCTAVES)
        excess = self._excess(ends) * self._follow_lone_pulses()
        excess[1:][ends[:-1] * tick > LONGEST_DELAY] = 0
        if not excess.any():
            return []
        first, last = ends[np.flatnonzero(excess)[[0, -1]]] * tick
        share = float(excess.sum() / self._counts.sum())
        found = (
            f"about {100 * share:.2g}% of the pulses are echoes, within {format_duration(last)} "
            "of the pulse before. This is a hardware fault, and it inflates the rate."
        )
        if first <= RINGING_DELAY or share > 0.25:
            return [
                f"Ringing: {found} Damp or shorten the pulse line, or ignore each pulse's "
                "echoes with a filter."
            ]
        return [
            f"After-pulses: {found} Check the tube's voltage, its anode resistor and its age, "
            "and the pulse line for ringing."
        ]

    def _excess(self, ends: NDArray[np.float64]) -> NDArray[np.float64]:
        """The pulses in each octave beyond those that chance explains, or 0."""
        counts, starts = self._counts.astype(np.float64), np.append(0, ends[:-1])
        longer = counts.sum() - np.cumsum(counts)
        waited = self._sums - counts * (starts - 1) + longer * (ends - starts)
        later_counts, later_waited = (
            np.convolve(part, np.ones(COMPARED))[COMPARED:] for part in (counts, waited)
        )
        counts, waited = counts[:-1], waited[:-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            expected = waited * later_counts / later_waited
            chance = special.betainc(counts, later_counts + 1, waited / (waited + later_waited))
        found = (chance < SIGNIFICANCE) & (counts > LEAST_EXCESS * expected)
        return np.append(np.where(found, counts - expected, 0.0), 0.0)

    def _follow_lone_pulses(self) -> NDArray[np.bool_]:
        """Short intervals that come in long runs are a strong source brought near, not echoes."""
        short = np.cumsum(self._counts).astype(np.float64)
        runs, long = short - np.cumsum(self._pairs), short[-1] - short
        return np.asarray((2 * runs * short[-1] >= short * long) & (20 * runs >= short))
