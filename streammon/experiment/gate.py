"""Lets a source's data through during runs only, between notes that mark them exactly."""

import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from streammon.live.feeds import DriverFeed
from streammon.live.pace import TrialSampler
from streammon.monitor.settings import Settings
from streammon_drivers.readings import Note, Reading


@dataclass(frozen=True)
class RunRequest:
    """A request for one run of one source."""

    labels: Mapping[str, Any]
    """The data of its `run-start`, with `run` and the planned `trials`."""
    trials: int
    """Fewer than planned where the session has a limit."""
    start: float
    """The monotonic time of the first tick."""
    cancelled: threading.Event


class RunGate:
    """A stage of a feed that passes data during runs only. It works on the reader thread."""

    def __init__(self, feed: DriverFeed, settings: Settings) -> None:
        self.name = feed.name
        self.ended = False
        """The source has run out, given out or been stopped."""
        self.ran_out = False
        self._feed, self._settings = feed, settings
        self._request: RunRequest | None = None
        self._requested = threading.Event()
        feed.stages.append(self._pass)
        feed.in_runs = True

    def open_for(self, request: RunRequest) -> None:
        self._request = request
        self._requested.set()

    def _pass(self, readings: Iterator[Reading], stop: threading.Event) -> Iterator[Reading]:
        sampler, served = TrialSampler(self._feed, readings, self._settings), None
        try:
            while not (sampler.ended or stop.is_set()):
                self._requested.clear()
                request = self._request
                if request is None or request is served or request.cancelled.is_set():
                    yield from sampler.idle(self._requested)
                else:
                    served = request
                    yield from _run(sampler, request, stop)
            self.ran_out = not stop.is_set()
        finally:
            self.ended = True


def _run(sampler: TrialSampler, request: RunRequest, stop: threading.Event) -> Iterator[Reading]:
    def end(aborted: bool) -> Note:
        which = {key: request.labels[key] for key in ("run", "control", "practice")}
        return Note("run-end", which | {"aborted": aborted}, time.time())

    def cancelled() -> bool:
        return request.cancelled.is_set() or stop.is_set()

    yield Note("run-start", request.labels, time.time())
    try:
        made = yield from sampler.draw(request.trials, request.start, cancelled)
    except Exception:
        yield end(aborted=True)
        raise
    yield end(aborted=made < request.labels["trials"])
