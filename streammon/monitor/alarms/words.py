"""The sentences of the statistical alarms, with each size in the user's units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from streammon.kinds.series import Subject
from streammon.stats.counter.jumps import Jump, Settled
from streammon.stats.counter.level import DRIFT, Level
from streammon.stats.counter.limit import LimitCrossing
from streammon.stats.evidence.bets import CORRELATION, FIRST_PATTERN, MEAN, VARIANCE
from streammon.stats.evidence.detector import Crossing
from streammon.stats.null import Null
from streammon_drivers.units import format_duration

STUCK_TRIALS = 12
SILENT_SECONDS = 60
"""A counter that falls silent for so long is called dead."""
FEW_PULSES = 5
"""With fewer, a rate that has fallen is given by its upper confidence limit."""
SUPERSEDED = "A larger jump has followed."


@dataclass(frozen=True)
class AlarmWords:
    subject: Subject
    null: Null
    """The null of the trials that are tested."""
    own_null: Null | None
    """The null of a generator's own trials, before any ranking."""
    labels: Mapping[str, tuple[str, ...]]
    tube_factor: float | None

    def explain(self, crossing: Crossing) -> tuple[str, bool, str]:
        """The channel to blame for a crossing, the direction, and the change in words."""
        upward, null = crossing.upward, self.null
        size = crossing.gain / crossing.exposure if crossing.exposure else math.nan
        shift = float(crossing.latest.mean()) - null.mean
        last = crossing.latest[-STUCK_TRIALS:]
        if not np.ptp(last) and null.pmf.max() < 0.5 and self.subject == "generator":
            return "variance", False, f"The output is stuck: every trial has {last[0]} ones"
        # A large shift also wins the bets on squares and products, but it is the cause.
        if crossing.channel in (VARIANCE, CORRELATION) and upward and shift**2 > null.variance / 2:
            return "mean", shift > 0, self._shift(shift)
        if crossing.channel == MEAN:
            return "mean", upward, self._shift(size)
        if crossing.channel == VARIANCE:
            change = abs(math.sqrt(size / null.variance) - 1)
            words = f"{_figure(100 * change)}% {'wider' if upward else 'narrower'}"
            return "variance", upward, f"The {self._things} spread about {words} than expected"
        if crossing.channel == CORRELATION:
            words = f"Successive {self._things} are correlated by about {size:+.2g}"
            return "correlation", upward, words
        patterns = [(family, name) for family, names in self.labels.items() for name in names]
        family, name = patterns[crossing.channel - FIRST_PATTERN]
        words = f"{abs(crossing.gain):,.0f} times {'more' if upward else 'less'} often"
        return family, upward, f"The pattern {family} ({name}) has come about {words} than expected"

    def recovery(self, channel: str, last: int) -> str:
        what = channel if channel in ("mean", "variance", "correlation") else f"pattern {channel}"
        if channel in ("mean", "jump"):
            what = "bias" if self.subject in ("generator", "steady") else self._rate
        # Ranks get used to a new level, so they cannot tell that from a return.
        state = "is as expected again" if self.subject == "generator" else "no longer stands out"
        return f"The {what} {state}, since about trial {last + 1:,}."

    def change_of_rate(self, jump: Jump) -> str:
        before, after, since = jump.before.cpm, jump.after.cpm, f"since about trial {jump.onset:,}"
        if self._is_silent(jump.after):
            quiet = format_duration(jump.after.seconds)
            return f"The counter seems dead: no pulse for {quiet}, after {self._cpm(jump.before)}."
        # Enough digits to show the difference.
        digits = 2 + int(math.log10(max(before, after) / abs(after - before)))
        reached = self._cpm(jump.after, digits)
        if after < before and jump.after.pulses < FEW_PULSES:
            most = special.gammaincinv(jump.after.pulses + 1, 0.95)
            reached = f"under {self._cpm(Level(math.ceil(most), jump.after.seconds))}"
        said = (
            f"The {self._rate} has {'risen' if after > before else 'fallen'} from "
            f"{_figure(before, digits)} to {reached}, {since}."
        )
        is_drift = before / DRIFT < after < before * DRIFT
        return (
            f"{said} So small a change is drift, as radon and weather cause." if is_drift else said
        )

    def end_of_jump(self, end: Settled, during: Level) -> str:
        lasted = format_duration(during.seconds)
        if end.is_new:
            return f"After {lasted}, {self._cpm(end.baseline)} is taken for the new baseline."
        if self._is_silent(during):
            return f"The counter counts again, after {lasted} without a pulse."
        return f"The jump is over, having averaged {self._cpm(during)} for {lasted}."

    def limit(self, crossing: LimitCrossing, limit: str) -> str:
        level = crossing.level
        lately = f"{self._cpm(level)} for {format_duration(level.seconds)}"
        state = "above" if crossing.above else "back below"
        return f"The {self._rate} is {state} the limit of {limit}. It averaged {lately}."

    @property
    def _things(self) -> str:
        return {"pulses": "intervals", "counts": "counts"}.get(self.subject, "trials")

    @property
    def _rate(self) -> str:
        return "pulse rate" if self.subject == "pulses" else "count rate"

    def _is_silent(self, level: Level) -> bool:
        ending_pulse = self.subject == "pulses"
        return level.pulses <= ending_pulse and level.seconds >= SILENT_SECONDS

    def _cpm(self, level: Level, digits: int = 2) -> str:
        factor = self.tube_factor
        dose = f" ({_figure(level.cpm / factor, digits)} µSv/h)" if factor else ""
        return f"{_figure(level.cpm, digits)} CPM{dose}"

    def _shift(self, shift: float) -> str:
        null, moved = self.null, "risen" if shift > 0 else "fallen"
        if self.subject == "generator":
            proportion = null.p + float(f"{shift / null.bits:.2g}")
            return f"The proportion of ones has {moved} to about {proportion:.7g}, from {null.p:g}"
        if own := self.own_null:
            # Ranks are bounded, so a large shift shows as less than it is.
            sds = abs(shift) / math.sqrt(null.variance)
            size = _figure(sds * math.sqrt(own.variance) / own.bits)
            return f"The proportion of ones has {moved} by {'over' if sds > 1 else 'about'} {size}"
        return f"The {'mean' if self.subject == 'steady' else self._rate} has {moved}"


def _figure(value: float, digits: int = 2) -> str:
    """The stretch that raises an alarm shows its size to few digits."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"
