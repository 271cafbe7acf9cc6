"""Feeds fill a ring. A device, a replay and a fleet of stations are all feeds."""

import asyncio
import logging
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol

from streammon.live.ring import Ring
from streammon.live.stalls import StallDetector, StallFollower
from streammon.monitor.snapshot import Snapshot
from streammon_drivers.driver import Driver
from streammon_drivers.errors import InputError, StreammonError
from streammon_drivers.readings import Item, Reading, Source
from streammon_drivers.reconnect import readings, wait_for
from streammon_drivers.registry import create_driver

log = logging.getLogger(__name__)


class Monitored(Protocol):
    """What a feed may ask of the engine that it fills."""

    stalls: StallDetector

    @property
    def feeds(self) -> Sequence["Feed"]: ...

    @property
    def names(self) -> list[str]: ...

    def snapshot(self, name: str) -> Snapshot: ...


class Feed(ABC):
    waits = False
    """Whether nothing is lost when the engine is slow, as with a file."""
    live = True
    """Whether the data arrives now, so that silence or a falling rate is a fault."""
    in_runs = False
    """Whether it sends data only between a `run-start` and its `run-end`."""
    on_request = False
    """Whether it sends a trial only when a program asks, so that silence in a run is no fault."""

    def prepare(self, engine: Monitored) -> None:  # noqa: B027
        """Called before `run`, when a resumed session's sources are already known."""

    @abstractmethod
    async def run(self, ring: Ring, stop: threading.Event) -> None:
        """Write each source's announcement and readings, until they end or `stop` is set."""


class ThreadFeed(Feed):
    """Reads on a thread of its own, so that no redraw or disk can delay a device."""

    @abstractmethod
    def items(self, stop: threading.Event) -> Iterator[Item]: ...

    async def run(self, ring: Ring, stop: threading.Event) -> None:
        loop = asyncio.get_running_loop()
        ended: asyncio.Future[Exception | None] = loop.create_future()
        write = ring.put if self.waits else ring.offer

        def read() -> None:
            failure = None
            try:
                for name, item in self.items(stop):
                    write(name, item)
            except Exception as error:
                failure = error
            loop.call_soon_threadsafe(ended.set_result, failure)

        threading.Thread(target=read, name="feed", daemon=True).start()
        if error := await ended:
            raise error


Stage = Callable[[Iterator[Reading], threading.Event], Iterator[Reading]]
"""Reshapes a driver's readings on the reader thread, as pacing does. It gets the stop signal."""


class DriverFeed(ThreadFeed):
    """Reads one driver. Call `open` first, so that a wrong port fails before any recording."""

    source: Source

    def __init__(self, name: str, spec: str, trial_bits: int, driver: Driver | None = None) -> None:
        self.name, self.spec = name, spec
        self.driver = driver or create_driver(spec, trial_bits)
        self._described = not self.driver.listens_first
        self.waits = self.driver.waits
        self.stages: list[Stage] = []
        self.recorded: Source | None = None
        """The source of a resumed session that it continues."""
        self.absent: str | None = None
        """Why its device cannot be opened, until it appears. Meanwhile it has no `source`."""
        self._stall: Callable[[], str | None] = lambda: None

    def open(self, wait: bool = False) -> None:
        """Open the driver. With `wait`, an absent device is no error, and is opened later."""
        try:
            source = self.driver.open()
        except StreammonError as error:
            if not (wait and self.driver.reconnects):
                raise
            self.absent = str(error)
            log.warning("Waiting for %s. %s", self.name, error)
        else:
            self._opened(source)

    def describe(self, stop: threading.Event) -> None:
        """Complete `source`, for a driver that must first listen to its device."""
        if self._described:
            return
        try:
            source, self._described = self.driver.describe(self.source, stop), True
        except BaseException:
            self.driver.close()
            raise
        # A period that is measured does not come out quite the same twice.
        if self.recorded and math.isclose(source.period, self.recorded.period, rel_tol=0.02):
            source = replace(source, period=self.recorded.period)
        self._opened(source)

    def prepare(self, engine: Monitored) -> None:
        if not self.waits:
            self._stall = StallFollower(engine.stalls).news

    def items(self, stop: threading.Event) -> Iterator[Item]:
        if self.recorded and (self.absent or not self._described):
            yield self.name, self.recorded  # so that its silence raises an alarm
        if self.absent:
            if (source := wait_for(self.driver, stop)) is None:
                return
            self._opened(source)
            self._stall()
            log.info("%s is there now: %s", self.name, source.description)
        self.describe(stop)
        yield self.name, self.source
        stream = readings(self.driver, stop, self._stall)
        for stage in self.stages:
            stream = stage(stream, stop)
        for reading in stream:
            yield self.name, reading

    def _opened(self, source: Source) -> None:
        self.source, self.waits, self.absent = source, self.driver.waits, None
        recorded = self.recorded if self.recorded and self._described else source
        for what, before, now in (
            ("kind of data", recorded.kind, source.kind),
            ("trial size", recorded.trial_bits, source.trial_bits),
            ("counting period", recorded.period, source.period),
            ("simulation", recorded.simulated, source.simulated),
        ):
            if before != now:
                self.driver.close()
                raise InputError(
                    f"{self.spec} cannot continue the session's source {self.name}, since its "
                    f"{what} differs ({now}, not {before}). Record a new session."
                )


def absent_among(feeds: Sequence[Feed]) -> dict[str, str]:
    """The sources whose device has not appeared, each with the reason."""
    return {f.name: f.absent for f in feeds if isinstance(f, DriverFeed) and f.absent}
