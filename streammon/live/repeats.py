"""Recognises an input that starts over, such as a file, so that a resumed run counts it once."""

import logging
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.notes import Repeat, parse, to_note
from streammon.core.slicing import after, first
from streammon.stats.trials import TrialMaker
from streammon_drivers.readings import Bits, Data, Reading, Source, array_of, length_of

OPENING = 256
"""A stream that opens with the same this many values as the recorded one is that stream again."""
LEAST_OPENING = 16

log = logging.getLogger(__name__)


@dataclass
class RecordedStream:
    """How much is recorded of a source's latest stream, such as a file, and how it began."""

    trial_bits: int
    length: int = 0
    opening: NDArray[Any] = field(default_factory=lambda: np.empty(0, np.int64))
    _announced: bool = False

    def follow(self, item: Source | Reading) -> None:
        if isinstance(item, Source):
            self._announced = True
        elif isinstance(parse(item), Repeat):
            self._announced = False
        elif isinstance(item, Data) and not isinstance(item, Bits):
            if self._announced:
                self._announced, self.length, self.opening = False, 0, self.opening[:0]
            self.length += length_of(item)
            if room := OPENING - len(self.opening):
                self.opening = np.append(self.opening, array_of(item)[:room])

    def without_repeat(self, readings: Iterator[Reading], _: threading.Event) -> Iterator[Reading]:
        """Pass over what is recorded already, if the input is a file that starts over."""
        held, repeats = self._compare(readings)
        readings = chain(held, readings)
        if repeats:
            log.info("The input starts over; passing the %s values recorded.", f"{self.length:,}")
            yield to_note(Repeat(self.length), time.time())
            yield from self._pass_recorded(readings)
        yield from readings

    def _compare(self, readings: Iterator[Reading]) -> tuple[list[Reading], bool]:
        held: list[Reading] = []
        if len(self.opening) < LEAST_OPENING or not np.ptp(self.opening):
            return held, False
        maker, expected = TrialMaker(self.trial_bits), self.opening
        for reading in readings:
            held.append(reading)
            if not isinstance(reading, Data):
                continue
            start = first(reading, OPENING * self.trial_bits)
            values = (
                maker.update(start.data, start.spare)
                if isinstance(start, Bits)
                else array_of(start)
            )[: len(expected)]
            if not np.array_equal(values, expected[: len(values)]):
                break
            if not len(expected := expected[len(values) :]):
                return held, True
        return held, False

    def _pass_recorded(self, readings: Iterator[Reading]) -> Iterator[Reading]:
        passed = 0
        for reading in readings:
            if isinstance(reading, Data):
                left = self.length * (self.trial_bits if isinstance(reading, Bits) else 1) - passed
                passed += length_of(reading)
                if length_of(reading) > left:
                    yield after(reading, left)
                    return
