"""Passes a source's data on request only, and the notes that mark the ends of its runs."""

import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from streammon.kinds.streams import kind_of
from streammon.live.feeds import DriverFeed
from streammon.live.pace import TrialSampler
from streammon.monitor.settings import Settings
from streammon_drivers.readings import Break, Data, Note, Reading

QUEUED_READINGS = 64
PATIENCE_SECONDS = 8.0
"""The silence after which a generator counts as missing. It outlasts a reconnection's pause."""
PULSE_PATIENCE_SECONDS = 120.0
BETWEEN_TRIALS = "no trial was asked for"


@dataclass
class _Request:
    trials: int
    start: float
    """The monotonic time of the first tick."""
    cancelled: bool = False


class RunGate:
    """A stage of a feed that discards all data but the trials that are requested.

    The source is read on a thread of its own, which a silent device blocks. A run can begin and
    end all the same, since its notes join the data in a queue. Any thread may call the methods.
    """

    def __init__(
        self, feed: DriverFeed, settings: Settings, nap: float, on_served: Callable[[], None]
    ) -> None:
        """`nap`: the seconds between two reads of a generator while no trial is requested."""
        self.name, self.source, self.kind = feed.name, feed.source, kind_of(feed.source)
        self.ended = False
        """The source has run out, given out or been stopped."""
        self.ran_out = False
        self.broken = False
        """No data has come since the latest break."""
        self.made = 0
        """The trials that have passed."""
        self.boundaries = 0
        """The starts and ends of runs that have passed."""
        self.aborted = False
        """Whether the latest run was aborted."""
        self._feed, self._settings, self._nap, self._on_served = feed, settings, nap, on_served
        self._passed: queue.Queue[Reading | Exception | None] = queue.Queue(QUEUED_READINGS)
        self._lock = threading.Lock()
        self._requests: deque[_Request] = deque()
        self._requested = threading.Event()
        self._run: Mapping[str, Any] | None = None
        self._made_before_run = self._made_before_cut = 0
        self._waiting_since = math.inf
        feed.stages.append(self._pass)
        feed.in_runs = True

    @property
    def busy(self) -> bool:
        """Whether it owes trials, and may still make them."""
        return bool(self._requests) and not self.ended

    @property
    def silence(self) -> float:
        """The seconds for which the source has been read without giving data."""
        return max(0.0, time.monotonic() - self._waiting_since)

    @property
    def patience(self) -> float:
        """The silence after which the source counts as missing."""
        if self.kind.is_timed and not self.broken:
            return PULSE_PATIENCE_SECONDS
        return PATIENCE_SECONDS + 3 * (self.kind.period_of(self.source) or 0)

    def begin(self, labels: Mapping[str, Any]) -> None:
        """Start a run. `labels`: the data of its `run-start`, with the planned `trials` or None."""
        with self._lock:
            self.aborted = self.ended
            if not self.ended:
                self._run, self._made_before_run = labels, self.made
                self._put_boundary("run-start", labels)

    def request(self, trials: int, start: float) -> None:
        """Ask for trials made after the monotonic time `start`."""
        with self._lock:
            self._requests.append(_Request(trials, start))
        self._requested.set()

    def cancel(self, cause: str | None = None) -> None:
        """Withdraw the requests, so that no more data pass. A `cause` is recorded as a break."""
        with self._lock:
            while self._requests:
                self._requests.pop().cancelled = True
            if cause and not self.ended:
                self._passed.put(Break(cause, time.time()))

    def end(self, error: str | None = None) -> None:
        """End the run, if one is open. It is aborted if it lacks trials or ends in an `error`."""
        self.cancel()
        with self._lock:
            self._end_run(error)

    def _end_run(self, error: str | None = None, cut_off: bool = False) -> None:
        labels, self._run = self._run, None
        if labels is None:
            return
        planned = labels["trials"]
        is_short = cut_off if planned is None else self.made - self._made_before_run < planned
        self.aborted, self._made_before_cut = is_short or error is not None, self.made
        data = {key: labels[key] for key in ("run", "control", "practice")}
        data["aborted"] = self.aborted
        if error:
            data["error"] = error
        self._put_boundary("run-end", data)

    def _put_boundary(self, kind: str, data: Mapping[str, Any]) -> None:
        self.boundaries += 1
        self._passed.put(Note(kind, data, time.time()))

    def _pass(self, readings: Iterator[Reading], stop: threading.Event) -> Iterator[Reading]:
        threading.Thread(target=self._read, args=(readings, stop), name="gate", daemon=True).start()
        while (passed := self._passed.get()) is not None:
            if isinstance(passed, Exception):
                raise passed
            yield passed

    def _read(self, readings: Iterator[Reading], stop: threading.Event) -> None:
        sampler, failure = TrialSampler(self._feed, self._timed(readings), self._settings), None
        try:
            while not (sampler.ended or stop.is_set()):
                self._requested.clear()
                with self._lock:
                    request = self._requests[0] if self._requests else None
                if request:
                    self._serve(request, sampler, stop)
                    continue
                for reading in sampler.idle(self._requested, self._nap):
                    self._passed.put(reading)
            self.ran_out = not stop.is_set()
            for _ in readings:  # once stopped, this only closes the driver
                pass
        except Exception as error:
            failure = error
        with self._lock:
            self._end_run(cut_off=True)
            self.ended = True
            self._passed.put(failure)
        self._on_served()

    def _serve(self, request: _Request, sampler: TrialSampler, stop: threading.Event) -> None:
        def cancelled() -> bool:
            return request.cancelled or stop.is_set()

        with self._lock:
            # Pulses were discarded since the last request, and no interval may span those.
            if self.kind.is_timed and self.made > self._made_before_cut:
                self._made_before_cut = self.made
                self._passed.put(Break(BETWEEN_TRIALS, time.time()))
        before = self.made
        for reading in sampler.draw(request.trials, request.start, cancelled):
            with self._lock:
                if not isinstance(reading, Data):
                    self._passed.put(reading)
                elif not request.cancelled:
                    self.made = before + sampler.made
                    self._passed.put(reading)
        with self._lock:
            if not request.cancelled:
                self._requests.popleft()
        self._on_served()

    def _timed(self, readings: Iterator[Reading]) -> Iterator[Reading]:
        """The same readings, with `silence` and `broken` kept up to date."""
        self._waiting_since = time.monotonic()
        for reading in readings:
            if isinstance(reading, Data):
                self._waiting_since, self.broken = math.inf, False
            elif isinstance(reading, Break):
                self.broken = True
            yield reading
            self._waiting_since = min(self._waiting_since, time.monotonic())
