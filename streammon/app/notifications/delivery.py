"""Delivers notices to one destination on its own thread, at a limited rate and with retries."""

import logging
import threading
import time
from collections import deque

from streammon.app.notifications.destinations import DeliveryError, Destination
from streammon.app.notifications.notice import Notice, combined
from streammon.core.notation import counted

BURST, REFILL_SECONDS = 10, 60.0
"""So many deliveries may come at once, and then one in so many seconds. The rest are combined."""
FIRST_PAUSE, LONGEST_PAUSE, MOST_TRIES = 1.0, 300.0, 20
"""The pause after a failure doubles, so a notice is given up after about an hour."""
MOST_WAITING = 1000

log = logging.getLogger(__name__)


class DeliveryQueue:
    def __init__(self, destination: Destination) -> None:
        self._destination = destination
        self._waiting: deque[Notice] = deque()
        self._last: Notice | None = None
        self._changed = threading.Condition()
        self._closing = self._cancelled = False
        self._undelivered = 0
        self._allowance, self._refilled = float(BURST), time.monotonic()
        self._thread = threading.Thread(target=self._run, name="notifications", daemon=True)
        self._thread.start()

    def add(self, notice: Notice) -> None:
        """Queue a notice, without waiting. Past the limit the oldest is dropped, and counted."""
        with self._changed:
            self._undelivered += 1
            self._waiting.append(notice)
            if len(self._waiting) > MOST_WAITING:
                self._waiting.popleft()
            self._changed.notify()

    def close(self, last: Notice) -> None:
        """Send what is waiting now, whatever the rate, and then this notice on its own."""
        with self._changed:
            self._undelivered += 1
            self._last, self._closing = last, True
            self._changed.notify()

    def finish(self, deadline: float) -> None:
        """After `close`: wait until that monotonic time at most, and log what was not delivered."""
        self._thread.join(max(0, deadline - time.monotonic()))
        self._cancelled = True
        self._destination.cancel()
        if self._undelivered:
            missed = counted(self._undelivered, "notice")
            log.error("%s: %s never got through.", self._destination.name, missed)

    def _run(self) -> None:
        while not self._cancelled and (notices := self._next()):
            if self._deliver(combined(notices)):
                with self._changed:
                    self._undelivered -= len(notices)

    def _next(self) -> list[Notice]:
        """Wait for what is to be sent next: one notice, or all if the rate allows no more."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closing)
            self._changed.wait_for(lambda: self._closing, (1 - self._refill()) * REFILL_SECONDS)
            if not self._waiting:
                last, self._last = self._last, None
                return [last] if last else []
            self._allowance = self._refill() - 1
            count = 1 if self._allowance >= 1 else len(self._waiting)
            return [self._waiting.popleft() for _ in range(count)]

    def _refill(self) -> float:
        before, self._refilled = self._refilled, time.monotonic()
        self._allowance = min(BURST, self._allowance + (self._refilled - before) / REFILL_SECONDS)
        return self._allowance

    def _deliver(self, notice: Notice) -> bool:
        name = self._destination.name
        for tries in range(MOST_TRIES):
            try:
                self._destination.send(notice)
            except Exception as error:  # a service's own code can raise anything
                if self._cancelled:
                    return False
                if not tries:
                    cause = error if isinstance(error, DeliveryError) else type(error).__name__
                    log.warning("%s failed (%s); trying again.", name, cause)
                self._pause(min(LONGEST_PAUSE, FIRST_PAUSE * 2**tries))
                if self._cancelled:
                    return False
            else:
                if tries:
                    log.info("%s got through at try %d.", name, tries + 1)
                return True
        log.error("%s failed %d times, so this is given up: %s", name, MOST_TRIES, notice.title)
        return False

    def _pause(self, seconds: float) -> None:
        """The end of the run cuts a pause short, and keeps later ones short."""
        with self._changed:
            if self._closing:
                self._changed.wait(FIRST_PAUSE)
            else:
                self._changed.wait_for(lambda: self._closing, seconds)
