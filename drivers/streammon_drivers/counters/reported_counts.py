"""Independent counts from a counter's live reports, wherever they come from.

The first reports are held until they show their spacing, and whether they are counts, a total, a
rate or a rolling sum. Then they are all passed on.
"""

import logging
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from threading import Event

from streammon_drivers.counters.first_reports import UNITS, Report, Sample
from streammon_drivers.counters.recovery import RATE_ONLY, CountRecovery
from streammon_drivers.counters.reports import BARE, values_in
from streammon_drivers.decoding import Moment, assemble
from streammon_drivers.driver import IDLE_SECONDS
from streammon_drivers.errors import DeviceError, InputError, StreammonError
from streammon_drivers.options import Options
from streammon_drivers.readings import Break, Reading, Source
from streammon_drivers.units import format_duration

log = logging.getLogger(__name__)

OPTIONS = ("field", "unit", "period")
SECOND_LOOKS = (500, 2000)
"""After so many reports the first judgement is checked."""
MOST_HELD = 5000
HINT_SECONDS, LONGEST_WAIT = 10.0, 900.0
"""Waits for a first count: before a warning, and in all (three of Tasmota's usual periods)."""


class ReportedCounts:
    """Turns reports into counts. It reads the options `field`, `unit` and `period`."""

    def __init__(self, options: Options, if_silent: str, named_unit: str | None = None) -> None:
        """`if_silent` is advice. `named_unit`: what a bare number is, by the name of its topic."""
        self._if_silent = if_silent
        self._field, self._bare = options.text("field"), named_unit or BARE
        self._unit = options.choice("unit", UNITS, None)
        self._period = options.duration("period", 0.01, 86_400, None)
        self._reports: list[Report] = []
        self._ready: list[Reading] = []
        self._example = ""
        """The latest report without a count."""
        self._recovery: CountRecovery | None = None
        self._spacing: float | None = None
        self._key, self._last = BARE, math.inf

    def add(self, text: str, now: Moment) -> None:
        """Take one line or message. One without a count is the device's other output."""
        values = values_in(text, self._field)
        if BARE in values:
            values = {self._bare: values[BARE]}
        if not values:
            self._example = text
        elif not self._recovery:
            self._reports.append(Report(values, now))
        elif self._key in values:
            self._ready += self._convert(values[self._key], now)
            if len(self._reports) < SECOND_LOOKS[-1]:
                self._reports.append(Report(values, now))
                self._look_again()

    def interrupt(self) -> None:
        """The device may have restarted, so its total is new, and its rolling sum still filling."""
        if self._recovery:
            scheme = self._recovery.scheme
            filling = scheme.every if scheme.every > 1 else 0
            self._recovery, self._last = CountRecovery(replace(scheme, first=filling)), math.inf

    def take(self) -> list[Reading]:
        ready, self._ready = self._ready, []
        return ready

    def describe(self, opened: Source, listen: Callable[[], object], stop: Event) -> Source:
        """Call `listen`, which adds what arrives, until the counts can be described."""
        name, started, told, warned = opened.description, Moment.now().steady, False, False
        while not (stop.is_set() or self.has_enough(now := Moment.now())):
            try:
                listen()
                while Moment.now().steady - now.steady < IDLE_SECONDS:
                    listen()
            except DeviceError as error:
                if not self._reports:
                    raise DeviceError(f"{error}, before it had sent a count.") from None
                break  # The next read fails again, and reconnects.
            waited = now.steady - (self._reports[-1].time.steady if self._reports else started)
            if waited > LONGEST_WAIT:
                break
            if not told and now.steady - started > 3:
                told = True
                log.info(
                    "%s: results begin once its first reports have shown what they hold. "
                    "Stating unit= and period= makes that sooner.",
                    name,
                )
            if not warned and waited > HINT_SECONDS and self._example and not self._reports:
                warned = True
                log.warning("%s", self._no_count(name))
        return self.decide(opened)

    def has_enough(self, now: Moment) -> bool:
        return len(self._reports) >= MOST_HELD or self._sample().is_enough(now)

    def decide(self, opened: Source) -> Source:
        """Judge the reports so far, and pass them on."""
        name = opened.description
        sample = self._sample()
        if not sample.values:
            raise self._no_count(name)
        if sample.is_irregular:
            raise InputError(
                f"{name} reports at irregular times, so its values cover no fixed period. "
                "For a line for each pulse, use pulses:PORT,as=lines."
            )
        self._key, self._spacing = sample.key, sample.spacing
        try:
            scheme = sample.scheme()
        except InputError as error:
            advice = re.sub(r"--(unit|period) ?(cp[ms])?", r"\1=\2", str(error))
            raise InputError(f"{name}: {advice}") from None
        self._recovery = CountRecovery(scheme)
        for report in self._reports:
            if self._key in report.values:
                self._ready += self._convert(report.values[self._key], report.time)
        what = scheme.how or f"each value is the count of {format_duration(scheme.period)}"
        log.info("%s: reading its %s; %s.", name, self._field or self._key, what)
        if scheme.assumed:
            log.warning("The rate assumes that %s. If not, add unit= and period=.", scheme.assumed)
        if scheme.rate_only:
            log.warning("Only the rate and its trend can be given, since %s.", scheme.how)
        details = {"field": self._field or self._key, "recovery": what}
        details |= {RATE_ONLY: scheme.how} if scheme.rate_only else {}
        details |= {"assumed": scheme.assumed} if scheme.assumed else {}
        return replace(opened, period=scheme.period, details={**opened.details, **details})

    def _sample(self) -> Sample:
        return Sample.of(self._reports, self._unit, self._period)

    def _no_count(self, name: str) -> StreammonError:
        if not self._example:
            return DeviceError(f"{name} has sent no report: {self._if_silent}.")
        return InputError(
            f"{name} sends no count that is recognised, as in {self._example[:80]!a}: "
            "add field= with the count's label, its JSON key, or its place in the line."
        )

    def _convert(self, value: float, now: Moment) -> list[Reading]:
        return assemble("counts", self._counts(value, now), now)

    def _counts(self, value: float, now: Moment) -> Iterator[int | Break]:
        assert self._recovery
        scheme = self._recovery.scheme
        # A lost report of a rolling sum loses nothing: the next one covers its pulses.
        usual = scheme.period if scheme.every > 1 else self._spacing or math.inf
        if now.steady - self._last > max(1.5 * usual, usual + 0.5):
            self.interrupt()
            yield Break("reports are missing", now.unix)
        self._last = now.steady
        for count in self._recovery.feed([value])[0].tolist():
            cause = "the total restarted" if scheme.is_total else f"{value:g} is no possible value"
            yield Break(cause, now.unix, 1) if math.isnan(count) else int(count)

    def _look_again(self) -> None:
        if len(self._reports) not in SECOND_LOOKS or not self._recovery:
            return
        try:
            before, now = self._recovery.scheme, self._sample().scheme()
        except InputError:
            return  # Each impossible value has been a break.
        if len({(s.period, s.every, s.is_total, s.rate_only) for s in (before, now)}) > 1:
            unit = "total" if now.is_total else "cps" if self._key == "cps" else "cpm"
            unit = unit if now.how or self._key == "cpm" else "counts"
            remedy = f"Start again with unit={unit},period={now.period:g}s."
            log.warning(
                "The first reports were misjudged: %s. The tests of this source are unreliable. %s",
                now.how or "the values are counts",
                "Only its rate can be used." if now.rate_only else remedy,
            )
