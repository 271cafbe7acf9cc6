"""`watch` for Python: live snapshots, by the engine that the command runs."""

import math
import os
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from streammon.api.notebook import Snapshot, recast
from streammon.app.options import RunOptions
from streammon.app.runner import Runner
from streammon.app.watching import watch_runner
from streammon.core.option_values import PATH, SECONDS, SWITCH
from streammon.core.options import options_of, parse_options, refuse_unknown
from streammon.live.engine import TICK_SECONDS
from streammon.live.view import EngineView
from streammon.monitor.settings import Settings
from streammon_drivers.errors import InputError

_OPTIONS = options_of(RunOptions, Settings)


def watch(
    source: str | Sequence[str],
    *,
    every: float | str = 0.1,
    plan: str | os.PathLike[str] | None = None,
    blind: bool = False,
    **options: Any,
) -> Generator[Snapshot, None, None]:
    """Monitor a source, or several, and yield each one's snapshot when it has changed.

    That is at most once in `every` seconds, and a slow loop loses no data. The last snapshots
    are final. The options are the command's; `--for` is `duration`, and nothing is recorded
    without `record`. Leaving the loop, or `close()`, stops the run cleanly.

    >>> [snapshot.trials for snapshot in watch("sim,seed=1", trials=100)][-1]
    100
    """
    specs = [source] if isinstance(source, str) else source
    if not (isinstance(specs, list | tuple) and all(isinstance(spec, str) for spec in specs)):
        raise InputError(f'A source is text, such as "truerng" or "sim", not {source!r:.80}.')
    if not 0 < (pause := SECONDS.parsed("--every", every)) < math.inf:
        raise InputError(f"every takes a duration above zero, not {every!r}.")
    run = _run_options(options)
    if plan and run.no_record:
        raise InputError("A plan's result comes from the recording: give its file as record.")
    written = PATH.parsed("--plan", plan) if plan else None
    snapshots = _run(watch_runner(specs, run, written, SWITCH.parsed("--blind", blind)), pause)
    next(snapshots)  # so that the run starts, or fails to, in this call
    return snapshots


def _run_options(given: dict[str, Any]) -> RunOptions:
    refuse_unknown("watch", _OPTIONS, given)
    parsed = parse_options(_OPTIONS, given)
    seconds = parsed.get("seconds")
    if parsed.get("trials", 1) < 1 or not (seconds is None or 0 < seconds < math.inf):
        raise InputError("trials and duration must be above zero. Leave them out to run on.")
    parsed.setdefault("no_record", not parsed.keys() & {"record", "resume", "rotate"})
    return RunOptions.of(parsed | {"headless": True})


def _run(runner: Runner, pause: float) -> Generator[Any, None, None]:
    """Yields None once the engine has started, and then the snapshots."""
    engine = runner.view
    latest: dict[str, object] = {}
    with start(runner):
        yield None
        while not engine.finished.wait(pause):
            yield from _changed(engine, latest)
    yield from _changed(engine, latest)
    runner.raise_failure()


def _changed(engine: EngineView, latest: dict[str, object]) -> Iterator[Snapshot]:
    for name in engine.names:
        snapshot = engine.snapshot(name)
        if snapshot and snapshot is not latest.get(name):
            latest[name] = snapshot
            yield recast(snapshot, Snapshot)


def start(runner: Runner) -> ExitStack:
    """Start a runner. It stops when the result is closed, or at the latest with the program."""
    running, closed = ExitStack(), threading.Event()
    running.callback(closed.set)
    running.enter_context(runner.started())
    threading.Thread(target=_close_at_exit, args=(running, closed)).start()
    return running


def _close_at_exit(running: ExitStack, closed: threading.Event) -> None:
    """Close a run that the program leaves open. Python would wait for its threads for ever."""
    while not closed.wait(TICK_SECONDS):
        if not threading.main_thread().is_alive():
            running.close()
