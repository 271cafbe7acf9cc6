"""Keeps a device going: a failure becomes one break, and it is opened again for ever."""

import logging
import threading
import time
from collections.abc import Iterator

from streammon_drivers.driver import Driver
from streammon_drivers.errors import DeviceError, StreammonError
from streammon_drivers.readings import Break, Data, Reading

log = logging.getLogger(__name__)

FIRST_PAUSE = 0.1
LONGEST_PAUSE = 5.0
SETTLED_SECONDS = 30.0
"""A failure this soon after the last gets no new message, and the pauses stay long."""


def readings(driver: Driver, stop: threading.Event) -> Iterator[Reading]:
    """An open driver's readings, until they end or `stop` is set. Closes the driver."""
    outage = _Outage()
    try:
        while not stop.is_set():
            try:
                arrived = driver.read()
            except EOFError:
                return
            except (DeviceError, OSError) as error:
                cause = str(error).rstrip(".")
                if not driver.reconnects:
                    raise DeviceError(f"{cause}.") from error
                driver.close()
                if outage.begins(cause):
                    yield Break(cause, time.time())
                _reopen(driver, outage, stop)
            else:
                if any(isinstance(reading, Data) for reading in arrived):
                    outage.ends()
                yield from arrived
    finally:
        driver.close()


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


def _reopen(driver: Driver, outage: _Outage, stop: threading.Event) -> None:
    while not stop.wait(outage.next_pause()):
        try:
            driver.open()
        except (StreammonError, OSError) as error:
            log.debug("%s", error)
        else:
            return
