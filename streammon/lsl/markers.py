"""Records the markers of another program's stream as marks, each at its own time."""

import logging
import math
import threading
import time
from collections.abc import Callable
from typing import Any

from streammon.core.notes import MAX_MARK_LENGTH
from streammon.lsl.library import clock_offset, load_pylsl

SEARCH_SECONDS = 2.0
"""The log says that a stream is absent if it is not found within this."""
CONNECT_SECONDS = 2.0
POLL_SECONDS = 0.1
MOST_A_SECOND = 1000
FURTHEST_SECONDS = 3600.0
"""A stamp further than this from its arrival is not on LSL's clock."""

log = logging.getLogger(__name__)


class MarkerInlet:
    """Follows the stream of one name on its own thread, and waits for it whenever it is absent."""

    def __init__(self, name: str, mark: Callable[[str, float], None], own_uid: str) -> None:
        """`mark` takes a text and its Unix time. `own_uid`: our own stream's, which would echo."""
        self._pylsl, self._name, self._mark, self._own_uid = load_pylsl(), name, mark, own_uid
        self._stop = threading.Event()
        self._warned: set[str] = set()
        self._second = self._in_second = self._dropped = 0
        self._thread = threading.Thread(target=self._run, name="lsl markers", daemon=True)
        self._thread.start()

    def finish(self) -> None:
        self._stop.set()
        self._thread.join(2 * CONNECT_SECONDS)
        if self._dropped:
            log.warning("LSL markers that were not recorded: %s.", f"{self._dropped:,}")

    def _run(self) -> None:
        while (info := self._find()) is not None:
            try:
                self._follow(info)
            except RuntimeError:  # all of pylsl's errors: the stream is lost, or does not answer
                self._warn_once("is lost; waiting for it to return.")

    def _find(self) -> Any:
        """The stream once it is there, or None if stopped first."""
        # It lists all streams, since LSL would take a name as part of a query.
        resolver, began = self._pylsl.ContinuousResolver(), time.monotonic()
        while not self._stop.wait(POLL_SECONDS):
            for info in resolver.results():
                if info.name() != self._name or info.uid() == self._own_uid:
                    continue
                if not info.nominal_srate() or info.channel_format() == self._pylsl.cf_string:
                    return info
                self._warn_once("sends measurements at a fixed rate: name a stream of markers.")
            if time.monotonic() - began > SEARCH_SECONDS and not self._warned:
                self._warn_once("is not there; waiting for it.")
        return None

    def _follow(self, info: Any) -> None:
        inlet = self._pylsl.StreamInlet(info, recover=False, as_numpy=True)
        correction = inlet.time_correction(CONNECT_SECONDS)
        inlet.open_stream(CONNECT_SECONDS)
        log.info("Recording the markers of the LSL stream %s.", self._name)
        self._warned.clear()
        while not self._stop.is_set():
            sample, stamp = inlet.pull_sample(POLL_SECONDS)
            if sample is not None:
                self._take(sample.tolist(), stamp + correction - clock_offset())
            else:
                correction = inlet.time_correction(CONNECT_SECONDS)

    def _take(self, sample: list[bytes | float], when: float) -> None:
        second = math.floor(time.monotonic())
        self._in_second = self._in_second + 1 if second == self._second else 1
        self._second = second
        if self._in_second > MOST_A_SECOND:
            self._dropped += 1
            self._warn_once(f"sends over {MOST_A_SECOND:,} markers a second. The rest are lost.")
            return
        if not abs(when - time.time()) < FURTHEST_SECONDS:
            self._warn_once("is not stamped by LSL's clock, so markers get their time of arrival.")
            when = time.time()
        text = " ".join(map(_as_text, sample))
        if len(text) > MAX_MARK_LENGTH:
            self._warn_once(f"sends long markers, which are cut to {MAX_MARK_LENGTH:,} characters.")
        self._mark(text[:MAX_MARK_LENGTH], when)

    def _warn_once(self, what: str) -> None:
        if what not in self._warned:
            self._warned.add(what)
            log.warning("The LSL stream %s %s", self._name, what)


def _as_text(value: bytes | float) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value).removesuffix(".0")
