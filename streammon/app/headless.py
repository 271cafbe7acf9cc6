"""The view without a screen: log lines, and on request a JSON snapshot a line."""

import errno
import logging
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from streammon.core.jsonable import jsonable, to_json
from streammon.core.notes import RunStart, alarm_in, parse
from streammon.core.platforms import READER_GONE
from streammon.live.pipeline import RecordedItem
from streammon.live.view import EngineView
from streammon.report.live import NETWORK, closing_lines, network_lines, progress_line
from streammon.report.timeline import alarm_place
from streammon_drivers.errors import DeviceError
from streammon_drivers.readings import Break
from streammon_drivers.units import format_duration

SNAPSHOT_SECONDS = 1.0
BUSY_SHARE = 0.2
"""Snapshots of many sources come less often, to take no more than this share of the time."""
PROGRESS_SECONDS = (10, 3600)
"""The wait for a progress line doubles from the first of these to the second."""
SOURCES_IN_PROGRESS = 10

log = logging.getLogger(__name__)


def log_event(recorded: RecordedItem) -> None:
    if alarm := recorded.alarm:
        where = alarm_place(alarm, recorded.source)
        log.warning("%s: alarm at %s. %s", recorded.name or NETWORK, where, alarm.message)
    elif isinstance(start := parse(recorded.item), RunStart):
        log.info("%s: %s", recorded.name, start.title)
    elif over := alarm_in(recorded.item):
        name, where = recorded.name or NETWORK, alarm_place(over, recorded.source)
        log.info("%s: the alarm at %s has ended. %s", name, where, over.ending)
    elif isinstance(recorded.item, Break):
        log.info("%s: break (%s)", recorded.name, recorded.item.cause)


def follow(engine: EngineView, as_json: bool, extra: Callable[[], dict[str, Any]]) -> None:
    """Log progress, and print JSON lines if asked, until the engine finishes."""
    while not engine.names and not engine.finished.wait(0.01):
        pass
    patience, longest = PROGRESS_SECONDS
    progress_due, pause = time.monotonic() + patience, 0.0
    while not engine.finished.wait(pause):
        started, work = time.monotonic(), time.thread_time()
        if as_json:
            _say_json(engine, final=False, **extra())
        if started >= progress_due:
            patience = min(2 * patience, longest)
            progress_due = started + patience
            for name in engine.names[:SOURCES_IN_PROGRESS]:
                if summary := engine.summary(name):
                    log.info("%s%s", progress_line(summary), _time_left(engine))
        pause = max(SNAPSHOT_SECONDS, (time.thread_time() - work) / BUSY_SHARE)


def _time_left(engine: EngineView) -> str:
    return "" if (left := engine.seconds_left) is None else f"; {format_duration(left)} left"


def print_final(engine: EngineView, as_json: bool, **extra: Any) -> None:
    if as_json:
        _say_json(engine, final=True, **extra)
        return
    for name in engine.names:
        if snapshot := engine.snapshot(name):
            say(engine, "\n".join(closing_lines(snapshot)))
    if network := engine.network():
        say(engine, "\n".join(network_lines(network)))


def _say_json(engine: EngineView, **extra: Any) -> None:
    if network := engine.network():
        extra["network"] = jsonable(network)
    for name in engine.names:
        say(engine, _json_line(engine, name, **extra))


def _json_line(engine: EngineView, name: str, **extra: Any) -> str:
    snapshot = jsonable(engine.snapshot(name))
    if snapshot is None:
        progress = engine.progress(name)
        snapshot = {"name": name, "breaks": progress.breaks, "source": progress.source}
        snapshot |= {"trials": progress.trials, "active_alarms": progress.active_alarms}
        snapshot["blind"] = True
    labels = {"participant": engine.settings.participant, "condition": engine.settings.condition}
    if engine.seconds_left is not None:
        extra["seconds_left"] = engine.seconds_left
    return to_json({"schema": 1, **snapshot, **labels, "recording": engine.recording, **extra})


def say(engine: EngineView, text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())  # or Python fails again at exit
        # A reader that leaves, as `head` does, ends the run. A closed terminal (EIO) does not.
        if error.errno in READER_GONE:
            engine.stop()
        elif error.errno != errno.EIO:
            failure = DeviceError(f"Standard output is cut short ({error.strerror}): make room.")
            engine.failures.append(failure)
            if not engine.finished.is_set():
                log.error("%s Monitoring goes on.", failure)
