"""Sends each source's trials, and the session's notes as markers, each stamped with its time."""

import logging
import queue
import socket
import threading
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.alarms import Alarm
from streammon.core.notes import AlarmEnd, Mark, RunEnd, RunStart, parse
from streammon.kinds.streams import kind_of
from streammon.live.pipeline import RecordedItem
from streammon.live.view import EngineView
from streammon.lsl.library import clock_offset, load_pylsl
from streammon_drivers.readings import Bits, Break, Data, Note, Pulses, Source

MARKERS = "streammon-markers"
HEAD_START_SECONDS = 10.0
"""A new stream keeps its samples this long for an inlet that is still looking for it."""
MOST_WAITING = 1_000_000
"""The most samples that wait for a stream's first inlet, and for a slow one."""
POLL_SECONDS = 0.05
CLOSING_SECONDS = 0.5
"""The time that liblsl gets to send the last samples."""

log = logging.getLogger(__name__)


class _Stream:
    """An outlet with one channel and no fixed rate."""

    def __init__(self, name: str, source: Source | None, station: str) -> None:
        """Without a `source` it is the stream of markers."""
        pylsl = load_pylsl()
        kind, number_format = ("Trials", "double64") if source else ("Markers", "string")
        # The same ID in the next session lets a recorder carry on with it.
        info = pylsl.StreamInfo(name, kind, 1, 0, number_format, f"{name}@{station}")
        if source:
            recorded = kind_of(source).recorded_as
            info.set_channel_labels(["interval" if recorded.is_timed else recorded.unit])
            info.desc().append_child_value("source", source.description)
            info.desc().append_child_value("simulated", str(source.simulated).lower())
        self.outlet = pylsl.StreamOutlet(info, max_buffered=MOST_WAITING // 100)
        self._waiting: list[tuple[Any, list[float]]] = []
        self._samples = 0
        self._held_until = time.monotonic() + HEAD_START_SECONDS

    def add(self, samples: Any, stamps: list[float]) -> None:
        self._waiting.append((samples, stamps))
        self._samples += len(stamps)

    def send(self) -> None:
        is_new = time.monotonic() < self._held_until and self._samples < MOST_WAITING
        if is_new and not self.outlet.have_consumers():
            return
        for samples, stamps in self._waiting:
            self.outlet.push_chunk(samples, stamps)
        self._waiting, self._held_until = [], 0.0


class Outlets:
    """Create it before the engine runs. It hears only what blinding lets out."""

    def __init__(self, view: EngineView, station: str | None, live: bool) -> None:
        """Unless `live`, as in a replay, everything is stamped with the time of its sending."""
        self._station, self._live = station or socket.gethostname(), live
        self._markers = _Stream(MARKERS, None, self._station)
        self.marker_uid = str(self._markers.outlet.get_info().uid())
        self._streams: dict[str, _Stream] = {}
        self._queue: queue.SimpleQueue[RecordedItem | None] = queue.SimpleQueue()
        self._queued = self._taken = self._dropped = 0
        self._thread = threading.Thread(target=self._run, name="lsl", daemon=True)
        self._thread.start()
        view.listen(self._enqueue)

    def finish(self) -> None:
        self._queue.put(None)
        self._thread.join()
        if self._dropped:
            log.warning("Trials that came too fast for LSL: %s.", f"{self._dropped:,}")

    def _enqueue(self, recorded: RecordedItem) -> None:
        trials = _trials_in(recorded)
        if trials and self._queued - self._taken > MOST_WAITING:
            self._dropped += trials
        elif not isinstance(recorded.item, Bits):
            self._queued += trials
            self._queue.put(recorded)

    def _run(self) -> None:
        try:
            while self._send_next():
                pass
            streams = self._markers, *self._streams.values()
            for stream in streams:
                stream.send()
            if any(stream.outlet.have_consumers() for stream in streams):
                time.sleep(CLOSING_SECONDS)
        except RuntimeError as error:
            log.error("Sending over LSL failed, and monitoring goes on without it: %s", error)
        self._streams.clear()
        del self._markers  # pylsl closes an outlet when nothing refers to it

    def _send_next(self) -> bool:
        """Send the next item, or else what the streams have kept. Returns False at the end."""
        try:
            if (recorded := self._queue.get(timeout=POLL_SECONDS)) is None:
                return False
            self._send(recorded)
        except queue.Empty:
            pass
        for stream in (self._markers, *self._streams.values()):
            stream.send()
        return True

    def _send(self, recorded: RecordedItem) -> None:
        name, item = recorded.name, recorded.item
        source = item if isinstance(item, Source) else recorded.source
        if source and name not in self._streams:
            self._streams[name] = _Stream(f"streammon-{name}", source, self._station)
        if isinstance(item, Data) and recorded.result and _trials_in(recorded):
            values = recorded.result.block.unranked.astype(np.float64)
            stamps = self._stamps(_times(item, len(values)))
            values = values / 1e9 if isinstance(item, Pulses) else values
            self._streams[name].add(values.reshape(-1, 1), stamps)
            self._taken += len(values)
        elif isinstance(item, Note | Break) and (text := _marker_text(name, item)) is not None:
            self._markers.add(
                [[text.encode(errors="replace")]], self._stamps(np.array([item.time]))
            )

    def _stamps(self, times: NDArray[np.float64]) -> list[float]:
        known = np.isfinite(times) & self._live
        stamps: list[float] = (np.where(known, times, time.time()) + clock_offset()).tolist()
        return stamps


def _trials_in(recorded: RecordedItem) -> int:
    return len(recorded.result.trials) if recorded.result else 0


def _times(reading: Data, trials: int) -> NDArray[np.float64]:
    """The Unix times of a reading's last values: their own if it has them, else its arrival."""
    if not isinstance(reading, Bits) and reading.times is not None:
        return reading.times[-trials:]
    if isinstance(reading, Pulses):
        ages = (reading.nanoseconds[-1] - reading.nanoseconds[-trials:]) / 1e9
        return np.asarray(reading.time - ages)
    return np.full(trials, reading.time)


def _marker_text(name: str, item: Note | Break) -> str | None:
    """A mark's own text. Any other marker is its kind, its source, and what happened."""
    match parse(item) or item:
        case Mark(text):
            return str(text)
        case RunStart() as start:
            return f"run-start {name}: {start.title}"
        case RunEnd(run, aborted, practice=practice):
            ending = "was aborted" if aborted else "is over"
            return f"run-end {name}: {'Practice run' if practice else 'Run'} {run} {ending}"
        case Alarm(channel=channel, message=message):
            return f"alarm {name}: {channel}: {message}"
        case AlarmEnd(alarm):
            return f"alarm-end {name}: {alarm.channel}: {alarm.ending}"
        case Break(cause):
            return f"break {name}: {cause}"
    return None
