"""Keeps a device going: a failure becomes one break, and it is opened again for ever."""

import logging
import threading
import time
from collections.abc import Callable, Iterator

from streammon_drivers.driver import Driver
from streammon_drivers.errors import DeviceError, StreammonError, Terminated
from streammon_drivers.readings import Break, Data, Reading, Source

log = logging.getLogger(__name__)

FIRST_PAUSE = 0.1
LONGEST_PAUSE = 5.0
STOP_SECONDS = 1.0
"""A program that was told to stop has not failed if we are told the same within this time."""
SETTLED_SECONDS = 30.0
"""A failure this soon after the last gets no new message, and the pauses stay long."""


def readings(
    driver: Driver, stop: threading.Event, stall: Callable[[], str | None] = lambda: None
) -> Iterator[Reading]:
    """An open driver's readings, until they end or `stop` is set. Closes the driver.

    `stall` gives the cause if the process has stood still since its last call. That is a break.
    """
    outage = _Outage()
    try:
        yield from driver.held_readings()
        while not stop.is_set():
            try:
                arrived = driver.read()
            except EOFError:
                return
            except (DeviceError, OSError) as error:
                if isinstance(error, Terminated) and stop.wait(STOP_SECONDS):
                    return
                cause = str(error).rstrip(".")
                if not driver.reconnects:
                    raise DeviceError(f"{cause}.") from error
                cause = stall() or cause
            else:
                cause = stall() or ""
                # What a device sent around a stall has gaps and wrong times, so it starts afresh.
                if not (cause and driver.reconnects):
                    if any(isinstance(reading, Data) for reading in arrived):
                        outage.ends()
                    yield from [Break(cause, time.time()), *arrived] if cause else arrived
                    continue
            driver.close()
            if outage.begins(cause):
                yield Break(cause, time.time())
            _reopen(driver, outage, stop)
            stall()  # one during the outage is part of its break
    finally:
        driver.close()


def wait_for(driver: Driver, stop: threading.Event) -> Source | None:
    """Open a driver whose device is absent, as soon as it is there. None if stopped first."""
    return _reopen(driver, _Outage(), stop)


class _Outage:
    """The time from a failure until data flows again. Opening alone does not end it."""

    def __init__(self) -> None:
        self._out = False
        self._ended: float | None = None
        self._pause = FIRST_PAUSE

    def begins(self, cause: str) -> bool:
        if self._out:
            return False
        self._out = True
        if self._ended is None or time.monotonic() - self._ended > SETTLED_SECONDS:
            self._pause = FIRST_PAUSE
            log.warning("%s; trying again until it is back.", cause)
        return True

    def ends(self) -> None:
        if self._out:
            self._out, self._ended = False, time.monotonic()

    def next_pause(self) -> float:
        pause, self._pause = self._pause, min(2 * self._pause, LONGEST_PAUSE)
        return pause


def _reopen(driver: Driver, outage: _Outage, stop: threading.Event) -> Source | None:
    while not stop.wait(outage.next_pause()):
        try:
            return driver.open()
        except (StreammonError, OSError) as error:
            log.debug("%s", error)
    return None
