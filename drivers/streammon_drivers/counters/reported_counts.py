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

import numpy as np

from streammon_drivers.counters.first_reports import MANY, Report, Sample
from streammon_drivers.counters.names import UNITS
from streammon_drivers.counters.recovery import RATE_ONLY, CountRecovery, Scheme
from streammon_drivers.counters.reports import BARE, values_in
from streammon_drivers.decoding import HINT_SECONDS, Moment, assemble
from streammon_drivers.driver import IDLE_SECONDS
from streammon_drivers.errors import DeviceError, InputError, StreammonError
from streammon_drivers.options import Options
from streammon_drivers.readings import Break, Reading, Source
from streammon_drivers.units import format_duration

log = logging.getLogger(__name__)

OPTIONS = ("field", "unit", "period")
SECOND_LOOKS = (15, 60, 500, 2000)
"""After so many reports the first judgement is checked."""
CONTRADICTIONS = 3
"""It is also checked after every so many values that it makes impossible."""
MOST_HELD = 5000
LONGEST_WAIT = 900.0
"""For a first count: three of Tasmota's usual periods."""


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
        self._example, self._example_since = "", math.inf
        """The latest text without a count, and when the first came."""
        self._announced: Source | None = None
        self._heard = self._impossible = 0
        self._warned_of = ""
        self._chance = np.random.default_rng(0)
        self._recovery: CountRecovery | None = None
        self._spacing: float | None = None
        self._key, self._last = BARE, math.inf

    def add(self, text: str, now: Moment) -> None:
        """Take one line or message. One without a count is the device's other output."""
        values = values_in(text, self._field)
        if BARE in values:
            values = {self._bare: values[BARE]}
        if not values:
            self.note_unread(text, now)
        elif not self._recovery:
            self._reports.append(Report(values, now))
        elif self._key in values:
            self._reports = [*self._reports[-SECOND_LOOKS[-1] :], Report(values, now)]
            self._heard += 1
            self._ready += self._convert(values[self._key], now)
            if self._heard in SECOND_LOOKS or self._impossible >= CONTRADICTIONS:
                self._judge_again(now)

    @property
    def has_reports(self) -> bool:
        return bool(self._reports)

    def note_unread(self, text: str, now: Moment) -> None:
        """Keep what came and was no count, to show it if no count comes."""
        self._example, self._example_since = text, min(self._example_since, now.steady)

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
            if not (warned or self._reports) and now.steady - self._example_since > HINT_SECONDS:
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
        if sample.is_irregular and not self._period:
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
        self._recovery, self._heard = CountRecovery(scheme), len(self._reports)
        self._announced = replace(opened, period=scheme.period)
        self._reports = [report for report in self._reports if self._key in report.values]
        for report in self._reports:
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
        advice = "add field= with the count's label, its JSON key, or its place in the line"
        if not (self._example.isascii() and self._example.isprintable()):
            advice = "check the baud rate"
        elif self._example.isdecimal():
            advice = "end each number with a line end or a space"
        return InputError(
            f"{name} sends no count that is recognised, as in {self._example[:80]!a}: {advice}."
        )

    def _convert(self, value: float, now: Moment) -> list[Reading]:
        return assemble("counts", self._counts(value, now), now)

    def _counts(self, value: float, now: Moment) -> Iterator[int | Break]:
        assert self._recovery and self._announced
        scheme = self._recovery.scheme
        # A lost report of a rolling sum loses nothing: the next one covers its pulses.
        usual = scheme.period if scheme.every > 1 else self._spacing or math.inf
        if now.steady - self._last > max(1.5 * usual, usual + 0.5, 1.5 * (self._period or 0)):
            self.interrupt()
            yield Break("reports are missing", now.unix)
        self._last = now.steady
        for count in self._recovery.feed([value])[0].tolist():
            if math.isnan(count):
                self._impossible += 1
                cause = f"{value:g} is no possible value"
                yield Break("the total restarted" if scheme.is_total else cause, now.unix, 1)
            elif scheme.period > self._announced.period:
                # A source keeps its period. Thinned Poisson counts are those of a shorter one.
                yield int(self._chance.binomial(int(count), self._announced.period / scheme.period))
            else:
                yield int(count)

    def _judge_again(self, now: Moment) -> None:
        """Change the scheme if the reports since show another, or else say how to start again."""
        assert self._recovery and self._announced
        is_contradicted, self._impossible = self._impossible >= CONTRADICTIONS, 0
        reports = self._reports[-MANY:] if is_contradicted else self._reports
        values = [report.values[self._key] for report in reports]
        times = [report.time.steady for report in reports]
        try:
            found = Sample(self._key, values, times, self._unit, self._period).scheme()
        except InputError:
            return  # Each impossible value has been a break.
        before = self._recovery.scheme
        if math.isclose(found.period, self._announced.period, rel_tol=0.02):
            found = replace(found, period=self._announced.period)
        if _outline(found) == _outline(before):
            return
        what = found.how or f"each value is the count of {format_duration(found.period)}"
        if found.period >= self._announced.period and (is_contradicted or not found.rate_only):
            self._recovery = CountRecovery(replace(found, first=0))
            self._ready.append(Break(f"the first reports were misjudged: {what}", now.unix))
        if (outcome := self._outcome(found, self._announced.period)) != self._warned_of:
            self._warned_of = outcome
            log.warning("The first reports were misjudged: %s. %s", what, outcome)

    def _outcome(self, scheme: Scheme, announced: float) -> str:
        """The sentences that tell the user the effect of a changed scheme, and the remedy."""
        if scheme.rate_only:
            return "Only the rate of this source can be used, and not its tests."
        if scheme.period < announced:
            effect = "The tests of this source are unreliable."
        elif scheme.period > announced:
            effect = f"From now on a random {announced / scheme.period:.0%} of its pulses are used."
        else:
            effect = "They are read that way from now on."
        return f"{effect} For a clean series, start again with {self._options_for(scheme)}."

    def _options_for(self, scheme: Scheme) -> str:
        if scheme.is_total:
            unit = "total"
        elif self._key == "cps":
            unit = "cps"
        else:
            unit = "cpm" if scheme.how or self._key == "cpm" else "counts"
        return f"unit={unit},period={scheme.period:g}s"


def _outline(scheme: Scheme) -> tuple[float, ...]:
    return (
        scheme.period,
        round(math.log(scheme.scale), 1),
        scheme.every,
        scheme.is_total,
        scheme.rate_only,
    )
