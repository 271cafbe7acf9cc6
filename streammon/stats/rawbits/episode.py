"""Follows a fault from its alarm until the data show it to be under a quarter of its size.

Its channel is tested on the bytes since the fault last showed. The episode is over once those are
so many that a fault of a quarter of the size would have shown in them.
"""

import math

from streammon.stats.rawbits.channel import ChannelEvidence

CREDIBLE = 7.0
"""The surprise from which a channel may explain another's alarm, or show that a fault goes on."""
ALARMING = 20.0
"""About the surprise that an alarm takes."""
GROSS, RUINOUS = 0.1, 1.0
"""Information a byte, in nats, from which a fault accounts for anything: now, or until it ends."""
QUARTER = 32
"""A quarter of the size takes 16 times the data to show. Twice that leaves a margin."""
LEAST_QUIET, LEAST_QUIET_OF_EVENTS = 4 << 20, 32 << 20
"""Bytes. A fault that only pauses for less than this does not end."""
PAUSES = 8
"""Nor does one that stays away for less than so many times its longest pause so far."""
GAP_ODDS = 500
"""Against so long a gap between events that still come at their old rate."""


class FaultEpisode:
    def __init__(self, cause: str, position: int, least_quiet: float) -> None:
        self.cause, self._least_quiet = cause, least_quiet
        self.shown = position
        """The byte up to which the fault is known to have gone on."""
        self.clean_from = position
        """The byte at which the present search for it began."""
        self.density, self.exact = 0.0, False
        """Of the latest evidence for it."""
        self._to_show: float | None = None
        """The fewest bytes in which the fault, at its size, would raise an alarm."""
        self._events, self._first_event = 0.0, 0.0

    def observe(self, evidence: ChannelEvidence, position: int, pause: int = 0) -> None:
        """Take in credible evidence that the fault goes on, after a `pause` of bytes without it."""
        self._least_quiet = max(self._least_quiet, PAUSES * pause)
        self.shown = self.clean_from = position
        if self.density < RUINOUS:
            self.density, self.exact = evidence.density, evidence.exact
        # Evidence grows with the data, or at most with their square.
        to_show = evidence.span * math.sqrt(ALARMING / evidence.surprise)
        if evidence.density >= RUINOUS:  # its test may have needed only the latest few bytes
            to_show = 0
        self._to_show = to_show if self._to_show is None else min(self._to_show, to_show)
        if evidence.events:
            if not self._events:
                self._first_event = position - evidence.span
            self._events += evidence.events

    @property
    def quiet(self) -> int:
        """The bytes without the fault that end the episode."""
        needed = max(QUARTER * (self._to_show or 0), self._least_quiet)
        if self._events and self.density < GROSS:
            # One event tells of its rate only by how long it took to come.
            exposure = self.shown - self._first_event if self._events > 1 else self.shown
            gaps = max(self._events - 1, 1)
            needed = max(needed, exposure * max(GAP_ODDS ** (1 / gaps) - 1, QUARTER / gaps))
        return math.ceil(needed)

    def is_over(self, position: int) -> bool:
        return position - self.clean_from > self.quiet

    def ending(self, position: int) -> str:
        clean = position - self.clean_from
        return f"The latest {clean:,} bytes show the fault to be under a quarter of its size."
