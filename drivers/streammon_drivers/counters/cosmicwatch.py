"""The CosmicWatch muon detector. Nothing is ever sent: one sketch takes a delete command."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from streammon_drivers.decoding import Decoder, LineDecoder, Moment
from streammon_drivers.options import Options
from streammon_drivers.readings import Break, Source
from streammon_drivers.serial_driver import SerialDriver

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Model:
    baud: int
    event: str
    """Matches a line's event number, time and cumulative dead time."""
    unit: int
    """Of both times, in nanoseconds."""
    resolution: float | None


MODELS = {
    "v2": Model(9600, r"(\d+) (\d{1,10}) \d{1,4} [\d.]+ (\d{1,10}) -?[\d.]+", 10**6, 1e-3),
    "v3x": Model(
        115_200,
        r"(\d+)\t(\d{1,9}(?:\.\d+)?)\t[01]\t\d{1,4}\t[\d.]+\t(\d{1,9}(?:\.\d+)?)(?:\t.*)?",
        10**9,
        None,
    ),
}
ROUNDING = 10**6
"""Nanoseconds by which the difference of two rounded times can seem to fall."""
MOST_TEXT_LINES = 100
"""Lines in a row without an event that start-up text can explain."""


class Events(LineDecoder):
    """Pulses on the axis of live time: the detector's time less its dead time so far.

    Other lines are no break: start-up text has no fixed form, and a lost event shows by its number.
    """

    kind = "pulses"
    encoding = "latin-1"
    lost_per_line = None

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._event, self._unit = re.compile(model.event), model.unit
        self._previous: tuple[int, int] | None = None
        self._text_lines = 0

    def parse(self, line: str, now: Moment) -> Iterator[int | Break]:
        if event := self._event.fullmatch(line):
            self._text_lines = 0
            live = int((Decimal(event[2]) - Decimal(event[3])) * self._unit)
            if not self.joined_midway or event[1] == "1":  # Else its number may be cut short.
                yield from self._follow(int(event[1]), live, now)
            return
        self._text_lines += 1
        if self._text_lines == MOST_TEXT_LINES:
            log.warning("The CosmicWatch sends no events, but %a: check model=.", line[:60])

    def forget(self) -> None:
        self._previous = None

    def _follow(self, number: int, live: int, now: Moment) -> Iterator[int | Break]:
        if self._previous:
            last_number, last_live = self._previous
            if number <= last_number or live < last_live - ROUNDING:
                yield Break("the detector restarted", now.unix)
            elif missing := number - last_number - 1:
                yield Break("missing events", now.unix, missing)
            else:
                live = max(live, last_live)
        self._previous = number, live
        yield live


class CosmicWatch(SerialDriver):
    title = "CosmicWatch"
    kind = "pulses"

    def __init__(self, options: Options) -> None:
        self._version = options.choice("model", MODELS, "v2")
        self.baud = MODELS[self._version].baud
        super().__init__(options)

    def start(self) -> tuple[Source, Decoder]:
        model = MODELS[self._version]
        details = {"model": self._version, "times": "live time"}
        source = self.source(
            clock="device", resolution=model.resolution, dead_time=0.0, details=details
        )
        return source, Events(model)
