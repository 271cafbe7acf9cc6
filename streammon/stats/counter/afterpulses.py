"""Ringing and after-pulses: pulses that the hardware makes, shortly after a real one.

Once a tube has recovered, a pulse is as likely at one delay after the last as at any other. So each
octave of delays is compared with the next three, in pulses per tick of waiting. A source that is
brought near also makes short intervals, so only intervals in equally busy surroundings are
compared (Mantel and Haenszel's stratified rate ratio).
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.counter.result import FAULT_LEVEL
from streammon_drivers.units import format_duration

OCTAVES = 30
"""Octave 0 holds intervals of 0 ticks; j those from 2^(j − 1) up to 2^j; the last, the rest."""
COMPARED = 3
NEIGHBOURS = 16
"""The intervals on each side of one that show how busy its surroundings are."""
LONGEST_DELAY = 0.005
"""Seconds. On a coarser clock, only pulses in the same tick are suspects."""
LEAST_RATIO = 1.25
RINGING_DELAY = 70e-6
"""Seconds. Common tubes are still dead then, so a faster after-pulse arises in the electronics."""
RINGING_SHARE = 0.25
"""A larger share of false pulses is called ringing, since a tube's own after-pulses are rare."""

_ENDS = 2.0 ** np.arange(OCTAVES)
_STARTS = np.append(0, _ENDS[:-1])


class Afterpulses:
    def __init__(self) -> None:
        self._strata: dict[int, NDArray[np.int64]] = {}
        """For each local rate, the number and the sum of the intervals in each octave."""
        self._latest = np.empty(0, np.int64)

    def add(self, ticks: NDArray[np.int64]) -> None:
        ticks = np.concatenate([self._latest, ticks])
        self._latest = ticks[-2 * NEIGHBOURS :].copy()
        if len(ticks) <= 2 * NEIGHBOURS:
            return
        times = np.append(0, np.cumsum(ticks))
        spans = times[NEIGHBOURS:] - times[:-NEIGHBOURS]
        # The busier side counts, so that the start of a busy stretch is not put with the quiet.
        nearby = np.minimum(spans[: -NEIGHBOURS - 1], spans[NEIGHBOURS + 1 :])
        ticks = ticks[NEIGHBOURS:-NEIGHBOURS]
        belongs = ticks < nearby  # a longer one is the quiet next to a busy stretch
        ticks = ticks[belongs]
        half_octaves = np.frexp(nearby[belongs].astype(np.float64) ** 2)[1]
        octaves = np.minimum(np.frexp(ticks)[1], OCTAVES - 1)
        for stratum in np.flatnonzero(np.bincount(half_octaves)).tolist():
            counts, sums = self._strata.setdefault(stratum, np.zeros((2, OCTAVES), np.int64))
            here = half_octaves == stratum
            counts += np.bincount(octaves[here], minlength=OCTAVES)
            np.add.at(sums, octaves[here], ticks[here])

    def faults(self, tick: float) -> list[str]:
        """A sentence if there are after-pulses or ringing. `tick` is in seconds."""
        if not self._strata:
            return []
        strata = np.array([self._strata[key] for key in sorted(self._strata)], np.float64)
        counts, sums = strata[:, 0], strata[:, 1]
        excess = _excess(counts, sums)
        excess[1:][_STARTS[1 : len(excess)] * tick > LONGEST_DELAY] = 0
        if not excess.any():
            return []
        first, last = _ENDS[np.flatnonzero(excess)[[0, -1]]] * tick
        share = float(excess.sum() / counts.sum())
        found = (
            f"far more pulses than chance allows come within {format_duration(last)} of the one "
            "before. This is a hardware fault, and it inflates the rate."
        )
        if first <= RINGING_DELAY or share > RINGING_SHARE:
            return [
                f"Ringing: {found} Damp or shorten the pulse line, or filter out what "
                "follows each pulse."
            ]
        return [
            f"After-pulses: {found} Check the tube's voltage, its anode resistor and its age, "
            "and the pulse line for ringing."
        ]


def _excess(counts: NDArray[np.float64], sums: NDArray[np.float64]) -> NDArray[np.float64]:
    """The pulses in each octave beyond those that chance explains, or 0. A row is a stratum."""
    longer = counts.sum(axis=1, keepdims=True) - np.cumsum(counts, axis=1)
    waited = sums - counts * (_STARTS - 1) + longer * (_ENDS - _STARTS)
    tested = OCTAVES - 1 - COMPARED
    later_counts, later_waited = (
        np.sum([part[:, k : k + tested] for k in range(1, COMPARED + 1)], axis=0)
        for part in (counts, waited)
    )
    counts, waited = counts[:, :tested], waited[:, :tested]
    share = waited / np.maximum(1, waited + later_waited)
    seen, later = counts.sum(axis=0), later_counts.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (counts * (1 - share)).sum(axis=0) / (later_counts * share).sum(axis=0)
        expected = ((counts + later_counts) * share).sum(axis=0)
        chance = special.betainc(seen, later + 1, expected / (seen + later))
        return np.where((chance < FAULT_LEVEL) & (ratio > LEAST_RATIO), seen - seen / ratio, 0.0)
