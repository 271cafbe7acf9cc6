"""Raw bits become trials here, and pass the health tests that need them."""

import math
from collections.abc import Iterator

from streammon.core.notes import Alarm, HealthNote, to_note
from streammon.monitor.settings import Settings
from streammon.stats.health import Health, HealthTests
from streammon.stats.trials import TrialMaker
from streammon_drivers.readings import Bits, Break, Note, Reading, Source, Trials, length_of

SUMMARY_SECONDS = 10


class BitStage:
    """Makes what is recorded and monitored. A replay has no bits, so health travels as notes."""

    def __init__(
        self, source: Source, settings: Settings, trials: int = 0, health: Health | None = None
    ) -> None:
        """`trials` and `health` are where a resumed session left off."""
        self._size = settings.null_for(source).bits
        self._maker = TrialMaker(self._size)
        self._tests = HealthTests(source.bits_per_second, settings.claimed_entropy, health)
        # FIPS 140-2 presumes fair bits, and would in time condemn a lean that is known.
        self._presumes_fair = settings.p == 0.5 and not settings.steady
        self._trials = trials
        self._bits = self._tests.result().bits
        self._summarised = -math.inf

    def bits_needed(self, trials: int) -> int:
        return max(0, trials * self._size - self._maker.pending)

    def process(self, reading: Reading) -> Iterator[Reading]:
        """Bits become trials and notes. Anything else passes, and no trial spans a break."""
        if isinstance(reading, Bits):
            yield from self._take(reading)
            return
        if isinstance(reading, Break):
            self._maker.cut()
            self._tests.cut()
        yield reading

    def summary(self, time: float) -> Note:
        self._summarised = time
        return to_note(HealthNote(self._tests.result()), time)

    def _take(self, bits: Bits) -> Iterator[Trials | Note]:
        first_bit, before, pending = self._bits, self._trials, self._maker.pending
        values = self._maker.update(bits.data, bits.spare)
        self._trials += len(values)
        self._bits += length_of(bits)
        if len(values):
            yield Trials(values, bits.time)
        for failure in self._tests.update(bits.data, bits.spare):
            if self._presumes_fair or failure.test != "fips":
                trial = before + 1 + max(0, pending + failure.bit - first_bit) // self._size
                yield to_note(Alarm(trial, failure.test, "health", failure.message), bits.time)
        if abs(bits.time - self._summarised) >= SUMMARY_SECONDS:
            yield self.summary(bits.time)
