"""Notices silence and a falling rate. Times are monotonic, so a stepped clock raises nothing."""

import math
import re
import statistics
from collections import deque

from streammon.core.alarms import Alarm, Change, Ending
from streammon.kinds.streams import kind_of
from streammon_drivers.readings import Source
from streammon_drivers.units import format_duration

SILENCE_SECONDS = 10.0
"""The least silence that counts, and all that a generator of bits is allowed at the start."""
FIRST_WAIT_SECONDS = 600.0
"""Allowed until a slow source has shown its pace."""
ENOUGH_ARRIVALS = 30
REMEMBERED_ARRIVALS = 1000
"""Arrivals after which a long wait is forgotten, so that old outages hide no new one."""
SILENT_GAPS = 40
"""A healthy tube stays quiet for this many mean intervals less than once in 10¹⁰ pulses."""
WINDOW_SECONDS = 10.0
USUAL_WINDOWS = 6
SLOW_WINDOWS = 3
SLOW_SHARE = 0.5
_FALL = re.compile(r"fallen to (\S+) .*, from (\S+)\.$")
"""The two rates in an alarm's sentence, which is all that a resumed session has of them."""


class FlowWatchdog:
    def __init__(
        self, source: Source, steady_rate: bool, now: float, slow: Alarm | None = None
    ) -> None:
        """`steady_rate`: the device sets the pace, and no statistic already watches it.

        `slow`: an alarm on the rate that is still open.
        """
        self._source, self._steady_rate = source, steady_rate
        self._kind = kind_of(source)
        self._last_arrival = self._window_start = now
        self._arrivals, self._waited = 0, 0.0
        self._longest_waits = deque([0.0], maxlen=2)
        self._returned = -math.inf
        """When the latest silence ended."""
        self._silent = False
        self._in_window = 0
        self._rates: deque[float] = deque(maxlen=USUAL_WINDOWS)
        self._usual = math.nan
        self._fallen_to: float | None = None
        """The rate that raised the open alarm."""
        if slow and (rates := _FALL.search(slow.message)):
            self._fallen_to, self._usual = (float(rate.replace(",", "")) for rate in rates.groups())

    def add(self, amount: int, now: float) -> None:
        """Count the data that has just arrived."""
        is_outage = False
        if self._silent:
            # More silence than data is the pace of a source that is slow, or sends in bursts.
            is_outage = self._last_arrival - self._returned > now - self._last_arrival
            if not is_outage:
                self._rates.clear()  # they were those within a burst
                if self._fallen_to is None:
                    self._usual = math.nan
            self._returned = now
            self._silent, self._window_start, self._in_window = False, now, 0
        if not is_outage:
            self._learn(now - self._last_arrival)
        self._last_arrival = now
        self._in_window += amount

    def restart(self, now: float) -> None:
        """Time afresh after a stall of our own, which is no fault of the source."""
        self._last_arrival = self._window_start = now
        self._in_window = 0

    def allow_silence(self) -> None:
        """A silence from now until the next data is no fault."""
        self._silent = True

    def check(self, now: float, trials: int) -> Change | None:
        """A silence, or a fall of the rate or its end, after so many trials. Each is said once."""
        if self._silent:
            return None
        if now - self._last_arrival > self._allowed_silence():
            self._silent = True
            quiet = format_duration(now - self._last_arrival)
            message = f"No data has arrived for {quiet}: check the device and its cable."
            return Alarm(trials, "silence", "health", message)
        seconds = now - self._window_start
        if self._steady_rate and seconds >= max(WINDOW_SECONDS, 5 * self._longest):
            self._rates.append(self._in_window / seconds)
            self._window_start, self._in_window = now, 0
            return self._judge_rate(trials)
        return None

    @property
    def _longest(self) -> float:
        return max(self._longest_waits)

    def _learn(self, wait: float) -> None:
        self._arrivals += 1
        self._waited += wait
        if self._arrivals % REMEMBERED_ARRIVALS == 0:
            self._longest_waits.append(0.0)
        self._longest_waits[-1] = max(self._longest_waits[-1], wait)

    def _allowed_silence(self) -> float:
        kind = self._kind
        if period := kind.period_of(self._source):
            return max(SILENCE_SECONDS, 5 * period, 3 * self._longest)
        if self._arrivals >= ENOUGH_ARRIVALS and kind.is_timed:
            return max(SILENCE_SECONDS, SILENT_GAPS * self._waited / self._arrivals)
        if self._arrivals >= 3 and not kind.is_timed:
            waits = 5 if self._arrivals >= ENOUGH_ARRIVALS else SILENT_GAPS
            return max(SILENCE_SECONDS, waits * self._longest)
        if kind.is_raw and not self._arrivals and math.isinf(self._returned):
            return SILENCE_SECONDS
        return max(FIRST_WAIT_SECONDS, SILENT_GAPS * self._longest)

    def _judge_rate(self, trials: int) -> Change | None:
        if math.isnan(self._usual) and len(self._rates) == USUAL_WINDOWS:
            self._usual = statistics.median(self._rates)
        latest = max(list(self._rates)[-SLOW_WINDOWS:])
        if self._fallen_to is not None:
            if latest < self._usual - (self._usual - self._fallen_to) / 4:
                return None
            self._fallen_to = None
            again = "Data arrive at their usual rate again, to within a quarter of the fall."
            return Ending(trials, "rate", again)
        if not latest < SLOW_SHARE * self._usual:
            return None
        self._fallen_to = latest
        unit = f"{self._kind.unit}s a second"
        message = f"The rate has fallen to {latest:,.4g} {unit}, from {self._usual:,.4g}."
        return Alarm(trials, "rate", "health", message)
