"""Runs a driver as the monitor does, and feeds a decoder as a port does."""

import threading

from streammon_drivers.decoding import Moment
from streammon_drivers.readings import Break, Data, array_of
from streammon_drivers.reconnect import readings
from streammon_drivers.registry import create_driver
from tests.mosquitto import wait_for

PATIENCE = 60


def values(stream):
    return [value for r in list(stream) if isinstance(r, Data) for value in array_of(r).tolist()]


def breaks(stream):
    return [reading for reading in list(stream) if isinstance(reading, Break)]


def stretches(stream):
    """The values between breaks. Adjacent breaks count as one."""
    found = [[]]
    for reading in list(stream):
        if isinstance(reading, Break) and (found[-1] or len(found) == 1):
            found.append([])
        found[-1] += values([reading])
    return found


def fed(decoder, *steps):
    """Each step is (seconds, bytes). The line is silent before the first."""
    readings = decoder.feed(b"", Moment(0.0, 0.0))
    for seconds, data in steps:
        readings += decoder.feed(data, Moment(seconds, seconds))
    return readings


def read_all(spec, trial_bits=200):
    driver = create_driver(spec, trial_bits)
    driver.open()
    return list(readings(driver, threading.Event()))


class Watch:
    """A supervised driver on a thread. Leaving the context checks that it stops cleanly."""

    def __init__(self, spec, trial_bits=200):
        self.driver = create_driver(spec, trial_bits) if isinstance(spec, str) else spec
        self.readings, self.error, self.size = [], None, 0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self.source = self.driver.describe(self.driver.open(), self._stop)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join(PATIENCE)
        assert not self._thread.is_alive()
        if self.error:
            raise self.error

    def until(self, size):
        """Wait until it has so many bytes, trials, pulses or counts."""
        wait_for(lambda: self.size >= size or self.error)

    def more(self, count=2):
        self.until(self.size + count)

    def _run(self):
        try:
            for reading in readings(self.driver, self._stop):
                self.readings.append(reading)
                self.size += len(array_of(reading)) if isinstance(reading, Data) else 0
        except Exception as error:
            self.error = error
