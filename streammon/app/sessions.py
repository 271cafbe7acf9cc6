"""Sets up an engine with its recording: a new session, or one that goes on."""

import logging
import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from streammon import __version__
from streammon.app.options import RunOptions
from streammon.app.sources import log_configured_programs, open_feeds, ready_feeds
from streammon.live.engine import Engine
from streammon.live.pace import set_pace
from streammon.live.resume import resume
from streammon.monitor.settings import Settings
from streammon.recording.session import Session, is_session
from streammon.recording.writer import SessionWriter
from streammon_drivers.errors import InputError

log = logging.getLogger(__name__)


def engine_for(specs: Sequence[str], options: RunOptions, plan: str | None = None) -> Engine:
    """An engine with its sources opened, and its session file too unless told otherwise.

    `plan`: the hash of an experiment's plan. An experiment does its own pacing.
    """
    path = options.record
    if options.mqtt:
        # Imported now, so that no opened device waits for it.
        from streammon.app.publishing import check_options

        check_options(options)
    log_configured_programs(specs, options.configured)
    if options.resume:
        path, specs = _session_to_resume(options, specs)
        if path.exists():
            return _resumed(path, specs, options, plan)
    # A seed of its own, since two counters that shared one would come out correlated.
    settings = Settings(**{"seed": secrets.randbits(48), **options.stated})
    feeds = ready_feeds(specs, settings)
    open_feeds(feeds)
    if not plan:
        set_pace(feeds, settings)
    engine = Engine(settings, feeds, trials=options.trials, seconds=options.seconds)
    if not options.no_record:
        start_recording(engine, path, {"station": options.station, "plan": plan})
    return engine


def start_recording(engine: Engine, path: Path | None, extra: Mapping[str, Any]) -> None:
    path = path or _unused_path()
    settings = {"version": __version__, **asdict(engine.settings), **extra}
    engine.writer = SessionWriter.create(path, settings)
    log.info("Recording to %s", path)


def _unused_path() -> Path:
    stem = time.strftime("streammon-%Y%m%d-%H%M%S")
    paths = (Path(f"{stem}-{n}.sqlite" if n > 1 else f"{stem}.sqlite") for n in count(1))
    return next(path for path in paths if not path.exists())


def _session_to_resume(options: RunOptions, specs: Sequence[str]) -> tuple[Path, Sequence[str]]:
    if options.record:
        return options.record, specs
    # `--resume FILE` leaves the file among the sources.
    named = [spec for spec in specs if Path(spec).is_file() and is_session(Path(spec))]
    if len(named) != 1 or options.no_record:
        raise InputError("--resume needs the session to continue: add --record FILE.")
    return Path(named[0]), [spec for spec in specs if spec not in named]


def _resumed(path: Path, specs: Sequence[str], options: RunOptions, plan: str | None) -> Engine:
    with Session(path) as session:
        if session.notes("plan") and not plan:
            raise InputError(f"{path} is an experiment: continue it with streammon experiment.")
        settings = Settings.from_json(session.settings)
        for name, value in options.stated.items():
            if value != (recorded := getattr(settings, name)):
                raise InputError(
                    f"{path} was recorded with {name.replace('_', ' ')} {recorded}, not {value}. "
                    "Leave that option out, or record a new session."
                )
        feeds = ready_feeds(specs, settings, list(session.sources))
        engine = Engine(settings, feeds, trials=options.trials, seconds=options.seconds)
        writer = SessionWriter.resume(path)
        try:
            resume(engine, session, writer)
            if not plan:
                set_pace(feeds, settings)
        except BaseException:
            writer.close()
            raise
    trials = min((engine.summary(name).trials for name in engine.names), default=0)
    log.info("Recording on in %s, after %s trials", path, f"{trials:,}")
    if options.trials is not None and trials >= options.trials:
        log.warning("--trials counts the whole session, so nothing is left to read.")
    return engine
