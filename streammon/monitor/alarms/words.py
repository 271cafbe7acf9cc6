"""The sentences of the statistical alarms, with each size in the user's units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from scipy import special

from streammon.core.alarms import END, ONSET, Severity
from streammon.kinds.series import Subject
from streammon.stats.counter.jumps import Jump, Settled
from streammon.stats.counter.level import DRIFT, SILENT_SECONDS, Level
from streammon.stats.evidence.bets import CORRELATION, FIRST_PATTERN, MEAN, VARIANCE
from streammon.stats.evidence.detector import Crossing
from streammon.stats.evidence.episodes import Episode
from streammon.stats.null import Null
from streammon_drivers.units import format_duration

FEW_PULSES = 5
"""With fewer, a rate that has fallen is given by its upper confidence limit."""
SUPERSEDED = "A larger jump has followed."
OTHERS_GO_ON = "This is no all-clear: it may have been a sign of another fault, which goes on."


@dataclass(frozen=True)
class AlarmWords:
    subject: Subject
    null: Null
    """The null of the trials that are tested."""
    own_null: Null | None
    """The null of a generator's own trials, before any ranking."""
    labels: Mapping[str, tuple[str, ...]]
    tube_factor: float | None

    def channel_of(self, bet_on: int) -> str:
        """The name of one of the detector's channels."""
        names = {MEAN: "mean", VARIANCE: "variance", CORRELATION: "correlation"}
        return names.get(bet_on) or self._pattern(bet_on)[0]

    def stuck(self, value: int) -> str:
        return f"The output is stuck: every trial has {value} ones, since about {ONSET}."

    def fault(self, found: Crossing | Episode) -> str:
        """What the detector has found, with the size that its gain and exposure show."""
        size = found.gain / found.exposure if found.exposure else math.nan
        if found.channel == MEAN:
            change = self._shift(size)
        elif found.channel == VARIANCE and self.subject == "samples":  # Ranks hide the size.
            change = f"The samples spread {'more' if found.upward else 'less'} widely than before"
        elif found.channel == VARIANCE:
            percent = _figure(100 * abs(math.sqrt(max(0, size) / self.null.variance) - 1))
            direction = "wider" if found.upward else "narrower"
            change = f"The {self._things} spread about {percent}% {direction} than expected"
        elif found.channel == CORRELATION:
            change = f"Successive {self._things} are correlated by about {size:+.2g}"
        else:
            family, name = self._pattern(found.channel)
            times = f"{abs(found.gain):,.0f} {'more' if found.upward else 'fewer'} times"
            change = f"The pattern {family} ({name}) has come about {times} than expected"
        return f"{change}, since about {ONSET}."

    def ending(self, channel: str, episode: Episode, was_stuck: bool) -> str:
        if was_stuck or (episode.outlasted and not self._is_counter):
            return f"The output varies again, since about {END}."
        if episode.outlasted:
            return (
                "It has outlasted the data before it, so the present is taken for the new baseline."
            )
        changes = {
            "variance": "change of the variance",
            "correlation": "correlation",
            "mean": f"change of the {self._rate}" if self._is_counter else "bias",
            "jump": "jump",
        }
        what = changes.get(channel, f"deviation of the pattern {channel}")
        return f"The {what} is under a quarter of its size, since about {END}."

    def severity(self, channel: str, jump: Jump) -> Severity:
        """Low where `change_of_rate` calls it drift."""
        is_drift = _is_drift(jump) and not self._is_silent(jump.after)
        return "low" if is_drift and channel == "mean" else "high"

    def change_of_rate(self, jump: Jump) -> str:
        before, after = jump.before.cpm, jump.after.cpm
        if self._is_silent(jump.after):
            quiet = format_duration(jump.after.seconds)
            return f"The counter seems dead: no pulse for {quiet}, after {self._cpm(jump.before)}."
        # Enough digits to show the difference.
        digits = 2 + int(math.log10(max(before, after) / max(abs(after - before), 1e-6 * before)))
        reached = self._cpm(jump.after, digits)
        if after < before and jump.after.pulses < FEW_PULSES:
            most = special.gammaincinv(jump.after.pulses + 1, 0.95)
            reached = f"under {self._cpm(Level(math.ceil(most), jump.after.seconds))}"
        said = (
            f"The {self._rate} has {'risen' if after > before else 'fallen'} from "
            f"{_figure(before, digits)} to {reached}, since about {ONSET}."
        )
        if _is_drift(jump):
            return f"{said} So small a change is drift, as radon and weather cause."
        return said

    def end_of_jump(self, end: Settled, during: Level) -> str:
        lasted = format_duration(during.seconds)
        if end.is_new:
            return f"After {lasted}, {self._cpm(end.baseline)} is taken for the new baseline."
        if self._is_silent(during):
            return f"The counter counts again, after {lasted} without a pulse."
        return (
            f"The jump is over, having averaged {self._cpm(during)} for {lasted}: under a quarter "
            "of it is left."
        )

    def limit(self, above: bool, limit: str, level: Level | None) -> str:
        """`level`: the rate while it was above, if all of that time was seen."""
        said = f"The {self._rate} is {'above' if above else 'back below'} the limit of {limit}."
        if level is None:
            return said
        return f"{said} It averaged {self._cpm(level)} for {format_duration(level.seconds)}."

    def _pattern(self, bet_on: int) -> tuple[str, str]:
        patterns = [(family, name) for family, names in self.labels.items() for name in names]
        return patterns[bet_on - FIRST_PATTERN]

    @property
    def _is_counter(self) -> bool:
        return self.subject not in ("generator", "steady")

    @property
    def _things(self) -> str:
        things = {"pulses": "intervals", "counts": "counts", "samples": "samples"}
        return things.get(self.subject, "trials")

    @property
    def _rate(self) -> str:
        if self.subject == "samples":
            return "samples' mean"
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


def _is_drift(jump: Jump) -> bool:
    return jump.before.cpm / DRIFT < jump.after.cpm < jump.before.cpm * DRIFT


def _figure(value: float, digits: int = 2) -> str:
    """An episode shows its size to few digits."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"
