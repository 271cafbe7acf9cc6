"""The clocks that time a serial counter's pulses: its own, or the computer's."""

from collections.abc import Iterator
from decimal import Decimal

from streammon_drivers.decoding import Moment, assemble
from streammon_drivers.readings import Break, Reading

CLOSE_SECONDS = 2.0
"""How well a doubtful step must agree with the computer's clock."""
LOOSE_SECONDS = 60.0
"""How well any other step must. Generous, since pulses queue up while the computer is busy."""
DRIFT = 0.01
"""The relative error allowed in a device's clock: twice a ceramic resonator's."""
STALL_SECONDS = 0.3
"""A pause between reads this long means that the computer was held up."""


class DeviceClock:
    """Turns a device's ticks, which wrap and restart, into nanoseconds that never fall."""

    def __init__(self, tick: Decimal, bits: int) -> None:
        """`tick` is in nanoseconds."""
        self._tick, self._wrap = tick, 1 << bits
        self._previous: tuple[Decimal, float] | None = None
        self._wrapped = 0
        self._doubted = False

    def read(self, ticks: Decimal, now: Moment, doubtful: bool = False) -> Iterator[int | Break]:
        """A pulse's time, after any break. `doubtful`: it may have lost its first digits."""
        if self._previous and (cause := self._step(ticks, now, *self._previous)):
            # If this number was only garbled, the next step is a false one too.
            self._wrapped, doubtful = 0, True
            yield Break(cause, now.unix)
        self._previous, self._doubted = (ticks, now.steady), doubtful
        yield int((self._wrapped + ticks) * self._tick)

    def forget(self) -> None:
        self._previous, self._wrapped = None, 0

    def _step(self, ticks: Decimal, now: Moment, last: Decimal, heard: float) -> str | None:
        """Why the step from the last pulse is no true interval, if it is not."""
        fell = ticks < last
        step = ticks - last + fell * self._wrap
        elapsed = now.steady - heard
        slack = DRIFT * elapsed + (CLOSE_SECONDS if fell or self._doubted else LOOSE_SECONDS)
        if step < 0 or abs(float(step * self._tick) / 1e9 - elapsed) > slack:
            return "the device restarted" if fell else "the device's clock jumped"
        self._wrapped += fell * self._wrap
        return None


class HostClock:
    """Times pulses by their arrival, rounded down to `resolution` seconds."""

    def __init__(self, resolution: float) -> None:
        self._resolution = resolution
        self._looked: float | None = None

    def stamp(self, pulses: int, now: Moment) -> list[Reading]:
        """Time the pulses of one read; call it after every read. A pile-up becomes a break."""
        looked, self._looked = self._looked, now.steady
        if pulses and looked is not None and now.steady - looked > STALL_SECONDS:
            return [Break("the computer was too busy to time the pulses", now.unix, pulses)]
        nanoseconds = int(now.steady / self._resolution) * round(self._resolution * 1e9)
        return assemble("pulses", [nanoseconds] * pulses, now)
