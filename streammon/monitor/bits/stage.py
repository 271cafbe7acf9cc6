"""Turns raw bits into trials, and runs the tests that need the bits themselves."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streammon.core.alarms import Alarm, Change, Ending
from streammon.core.dates import known_time
from streammon.core.notes import HealthNote, RawBitsNote, Recurrence, TypedNote, to_note
from streammon.monitor.bits.excerpts import ExcerptCutter
from streammon.monitor.settings import Settings
from streammon.stats.health import Health, HealthTests
from streammon.stats.health.results import HealthFailure
from streammon.stats.rawbits.results import RawBits
from streammon.stats.rawbits.suite import Detection, FaultEnd, RawBitTests
from streammon.stats.trials import TrialMaker
from streammon_drivers.readings import Bits, Break, Note, Reading, Source, Trials, length_of

SUMMARY_SECONDS = 10
THREAD_BYTES = 1 << 19
"""A block of so many bytes is worth a second thread."""


class BitStage:
    """Makes what is recorded and monitored. A replay has no bits, so results travel as notes."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        trials: int = 0,
        health: Health | None = None,
        raw_bits: RawBits | None = None,
        open_channels: Collection[str] = (),
        excerpts: bool = False,
        spare_core: bool = True,
    ) -> None:
        """`trials`, `health`, `raw_bits` and `open_channels` are where a resumed session left off.

        `spare_core`: whether there is one for the raw-bit tests.
        """
        self._spare_core = spare_core
        self._size, self._settings = settings.null_for(source).bits, settings
        self._maker = TrialMaker(self._size)
        self._tests = HealthTests(source.bits_per_second, settings.claimed_entropy, health)
        self._raw_tests = RawBitTests(settings.presumes_fair, raw_bits, open_channels)
        self._trials, self._earlier_bits = trials, health.bits if health else 0
        self._cutter = ExcerptCutter(self._earlier_bits // 8) if excerpts else None
        self._bits = 0
        """Bits are counted from the first that this stage was given."""
        self._origin = -trials * self._size
        """The bit at which trial 1 would have begun, had there been no break."""
        self._loose = np.empty(0, np.uint8)
        """The bits of an unfinished byte."""
        self._alarm_trials: dict[tuple[str, int], int] = {}
        self._summarised, self._noted = -math.inf, raw_bits

    def bits_needed(self, trials: int) -> int:
        return max(0, trials * self._size - self._maker.pending)

    def process(self, reading: Reading) -> Iterator[Reading | Change]:
        """Bits become trials, notes and alarms. All else passes, and no trial spans a break."""
        if isinstance(reading, Bits):
            yield from self._take(reading)
            return
        if isinstance(reading, Break):
            self._maker.cut()
            self._tests.cut()
            self._origin = self._bits - self._trials * self._size
        yield reading

    def keep_excerpt(self, alarm: Alarm) -> None:
        """Keep the bits around an alarm that the latest trials raised."""
        if self._cutter:
            self._cutter.around(alarm, (self._origin + alarm.trial * self._size) // 8)

    def finish(self, time: float) -> Iterator[Note | Change]:
        """The stream has ended: the alarms on its last bits, and the final results."""
        found = list(self._raw_alarms(self._raw_tests.finish(), latest=max(1, self._trials)))
        excerpts = self._cutter.take(final=True) if self._cutter else []
        return _dated([*self._results(), *found, *excerpts], time)

    def _take(self, bits: Bits) -> Iterator[Trials | Note | Change]:
        data = self._whole_bytes(bits)
        with self._raw_testing(data) as raw_changes:
            values = self._maker.update(bits.data, bits.spare)
            self._trials += len(values)
            self._bits += length_of(bits)
            if self._cutter:
                self._cutter.add(data)
            failing = self._tests.failing.keys()
            failures = self._tests.update(bits.data, bits.spare)
            if len(values):
                yield Trials(values, bits.time)
            alarms = list(self._raw_alarms(raw_changes()))
        notes: list[TypedNote | Change] = [*self._raw_result()] if alarms else []
        notes += [*self._health_alarms(failures), *alarms]
        is_due = abs(bits.time - self._summarised) >= SUMMARY_SECONDS
        if is_due or failing != self._tests.failing.keys():
            self._summarised = bits.time
            notes += self._results()
        notes += self._cutter.take() if self._cutter else []
        yield from _dated(notes, bits.time)

    @contextmanager
    def _raw_testing(
        self, data: NDArray[np.uint8]
    ) -> Iterator[Callable[[], list[Detection | FaultEnd]]]:
        """Gives a function for the raw-bit tests' outcome. A large block is tested meanwhile."""
        if len(data) < THREAD_BYTES or not self._spare_core:
            yield lambda: self._raw_tests.update(data)
            return
        with ThreadPoolExecutor(1, "raw bits") as thread:
            yield thread.submit(self._raw_tests.update, data).result

    def _whole_bytes(self, bits: Bits) -> NDArray[np.uint8]:
        if not bits.spare and not len(self._loose):
            return bits.data
        single = np.append(self._loose, np.unpackbits(bits.data, count=length_of(bits)))
        whole = len(single) // 8 * 8
        self._loose = single[whole:].copy()
        return np.packbits(single[:whole])

    def _trial_of(self, bit: int) -> int:
        return 1 + (bit - self._origin) // self._size

    def _health_alarms(self, failures: Iterable[HealthFailure]) -> Iterator[Alarm]:
        for failure in failures:
            bit = failure.bit - self._earlier_bits
            alarm = Alarm(self._trial_of(bit), failure.test, "health", failure.message)
            if self._settings.counts(alarm):
                self._alarm_trials[failure.test, failure.bit] = alarm.trial
                if self._cutter:
                    self._cutter.around(alarm, bit // 8)
                yield alarm

    def _raw_alarms(
        self, changes: Iterable[Detection | FaultEnd], latest: int | None = None
    ) -> Iterator[Change]:
        """`latest`: the trial of the alarms, if not the one in which their look fell."""
        for change in changes:
            if isinstance(change, Detection):
                trial = latest or self._trial_of(8 * change.position - 1)
                alarm = Alarm(trial, change.fault.channel, "health", change.fault.message)
                if self._cutter:
                    self._cutter.keep(alarm, change.example_start, change.example)
                yield alarm
            else:
                yield Ending(self._trial_of(8 * change.lasted - 1), change.channel, change.sentence)

    def _raw_result(self) -> Iterator[RawBitsNote]:
        if (result := self._raw_tests.result) is not self._noted:
            self._noted = result
            yield RawBitsNote(result)

    def _results(self) -> Iterator[TypedNote]:
        yield HealthNote(self._tests.result())
        yield from self._raw_result()
        for failure, count in self._tests.recurrences():
            trial = self._alarm_trials[failure.test, failure.bit]
            yield Recurrence(failure.test, trial, count, failure.message)


def _dated(made: Iterable[TypedNote | Change], time: float) -> Iterator[Note | Change]:
    for each in made:
        if isinstance(each, Change):
            yield replace(each, time=known_time(time))
        else:
            yield to_note(each, time)
