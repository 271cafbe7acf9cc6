"""Delivers notices to one destination, at a limited rate.

Each delivery has a thread of its own, on which it is retried, so one that fails holds up no other.
"""

import logging
import threading
import time
from collections import deque
from dataclasses import replace

from streammon.app.notifications.destinations import DeliveryError, Destination
from streammon.app.notifications.notice import Notice, combined
from streammon.core.notation import counted
from streammon_drivers.units import format_duration

BURST, REFILL_SECONDS = 10, 60.0
"""So many deliveries may come at once, and then one in so many seconds. The rest are combined."""
FIRST_PAUSE, LONGEST_PAUSE, MOST_TRIES = 1.0, 300.0, 20
"""The pause after a failure doubles, so a notice is given up after about an hour."""
MOST_WAITING = 1000
TURN_SECONDS = 1.5
"""To keep their order, a notice waits this long at most for the first try of the one before."""
LATE_SECONDS = 60.0
"""A notice that is later than this says so, since later ones may have overtaken it."""

log = logging.getLogger(__name__)


class DeliveryQueue:
    def __init__(self, destination: Destination) -> None:
        self._destination = destination
        self._waiting: deque[Notice] = deque()
        self._last: Notice | None = None
        self._changed = threading.Condition()
        self._closing = self._cancelled = False
        self._undelivered = self._under_way = 0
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
            self._changed.notify_all()

    def close(self, last: Notice) -> None:
        """Send what is waiting now, whatever the rate, and then this notice on its own."""
        with self._changed:
            self._undelivered += 1
            self._last, self._closing = last, True
            self._changed.notify_all()

    def finish(self, deadline: float) -> None:
        """After `close`: wait until that monotonic time at most, and log what was not delivered."""
        self._thread.join(max(0, deadline - time.monotonic()))
        with self._changed:
            self._changed.wait_for(lambda: not self._under_way, deadline - time.monotonic())
            self._cancelled = True
        self._destination.cancel()
        if self._undelivered:
            missed = counted(self._undelivered, "notice")
            log.error("%s: %s never got through.", self._destination.name, missed)

    def _run(self) -> None:
        while not self._cancelled and (notices := self._next()):
            # A program may look only at the first of a batch, so no alarm lies behind an end.
            first_bad = next((i for i, notice in enumerate(notices) if notice.is_bad), 0)
            for batch in filter(None, (notices[:first_bad], notices[first_bad:])):
                self._begin(batch)

    def _begin(self, notices: list[Notice]) -> None:
        def deliver() -> None:
            arrived = self._deliver(combined(notices), tried)
            with self._changed:
                self._under_way -= 1
                if arrived:
                    self._undelivered -= len(notices)
                self._changed.notify_all()

        tried = threading.Event()
        with self._changed:
            self._under_way += 1
        threading.Thread(target=deliver, name="notice", daemon=True).start()
        tried.wait(TURN_SECONDS)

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

    def _deliver(self, notice: Notice, tried: threading.Event) -> bool:
        name, begun = self._destination.name, time.monotonic()
        for tries in range(MOST_TRIES):
            try:
                self._destination.send(_with_delay(notice, time.monotonic() - begun))
            except Exception as error:  # a service's own code can raise anything
                tried.set()
                if self._cancelled:
                    return False
                if not tries:
                    cause = error if isinstance(error, DeliveryError) else type(error).__name__
                    log.warning("%s failed (%s); trying again: %s", name, cause, notice.title)
                self._pause(min(LONGEST_PAUSE, FIRST_PAUSE * 2**tries))
                if self._cancelled:
                    return False
            else:
                tried.set()
                if tries:
                    log.info("%s got through at try %d.", name, tries + 1)
                return True
        log.error("%s failed %d times, so this is given up: %s", name, MOST_TRIES, notice.title)
        return False

    def _pause(self, seconds: float) -> None:
        """The end of the run cuts a pause short, and keeps later ones short."""
        with self._changed:
            if self._closing:
                self._changed.wait_for(lambda: self._cancelled, FIRST_PAUSE)
            else:
                self._changed.wait_for(lambda: self._closing, seconds)


def _with_delay(notice: Notice, seconds: float) -> Notice:
    if seconds < LATE_SECONDS:
        return notice
    remark = f"This notice comes {format_duration(seconds)} late, so it may be out of date."
    return replace(notice, text=f"{notice.text}\n{remark}")
