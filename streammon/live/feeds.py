"""Feeds fill a ring. A device, a replay and a fleet of stations are all feeds."""

import asyncio
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

from streammon.live.ring import Ring
from streammon.monitor.snapshot import Snapshot
from streammon_drivers.readings import Item, Reading, Source
from streammon_drivers.reconnect import readings
from streammon_drivers.registry import create_driver


class Monitored(Protocol):
    """What a feed may ask of the engine that it fills."""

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
    """One driver. Call `open` first, so that a wrong port fails before anything is recorded."""

    source: Source

    def __init__(self, name: str, spec: str, trial_bits: int) -> None:
        self.name, self.spec = name, spec
        self.driver = create_driver(spec, trial_bits)
        self.stages: list[Stage] = []

    def open(self) -> None:
        self.source = self.driver.open()
        self.waits = self.driver.waits

    def items(self, stop: threading.Event) -> Iterator[Item]:
        yield self.name, self.source
        stream = readings(self.driver, stop)
        for stage in self.stages:
            stream = stage(stream, stop)
        for reading in stream:
            yield self.name, reading
