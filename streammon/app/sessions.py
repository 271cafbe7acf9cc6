"""Sets up an engine with its recording: a new session, or one that goes on."""

import logging
import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import Any

from streammon import __version__
from streammon.app.notifications.destinations import destinations
from streammon.app.options import RunOptions
from streammon.app.rotation import rotation_of
from streammon.app.sources import feeds_for, kinds_of, log_configured_programs, open_feeds
from streammon.live.engine import Engine
from streammon.live.feeds import DriverFeed
from streammon.live.pace import set_pace
from streammon.live.resume import RESUMED, past_of, resume
from streammon.live.warm_up import warm_up_kinds, warm_up_or_compile
from streammon.monitor.settings import Settings
from streammon.recording.continuation import prepare_to_resume
from streammon.recording.rotation import Rotation
from streammon.recording.session import Session, is_session
from streammon.recording.writer import SessionWriter
from streammon_drivers.errors import InputError

EVENT_PLAN = "event_plan"
"""The key among a session's settings of the hash of its plan of events."""

log = logging.getLogger(__name__)


def engine_for(
    specs: Sequence[str],
    options: RunOptions,
    plan: str | None = None,
    extra: Mapping[str, Any] | None = None,
) -> Engine:
    """An engine with its sources opened, and its session file too unless told otherwise.

    `plan`: the hash of an experiment's plan. An experiment does its own pacing.
    `extra`: what a new session records among its settings.
    """
    path = options.record
    if options.mqtt:
        # Imported now, so that no opened device waits for it.
        from streammon.app.publishing import check_options

        check_options(options)
    if options.http is not None:
        from streammon.web.station.access import Access

        Access(options.http).listen().close()
    destinations(options)  # likewise, and so that a mistake leaves no file
    log_configured_programs(specs, options.configured)
    rotation = rotation_of(options)
    if plan and rotation:
        raise InputError("An experiment's session is one file: leave out --rotate.")
    if options.resume:
        path, specs = session_to_resume(options, specs)
        if engine := _resumed_if_begun(path, specs, options, plan):
            return engine
    # A seed of its own, since two counters that shared one would come out correlated.
    settings = Settings(**{"seed": secrets.randbits(48), **options.stated})
    feeds = feeds_for(specs, settings, wait=(wait := _waits(options, plan)))
    compiled = None
    # Feedback cannot catch up, and a fleet's feed asks the monitors what it has missed.
    if plan or not all(isinstance(feed, DriverFeed) for feed in feeds):
        warm_up_kinds(kinds_of(feeds), settings)
    else:
        compiled = warm_up_or_compile(kinds_of(feeds), settings)
    open_feeds(feeds, wait)
    if not plan:
        set_pace(feeds, settings)
    engine = Engine(
        settings,
        feeds,
        trials=options.trials,
        seconds=options.seconds,
        compiled=compiled,
        checkpoints=not plan,
    )
    if compiled:
        log.info("Reading meanwhile; the statistics will catch up.")
    if not options.no_record:
        about = {"station": options.station, "plan": plan, **(extra or {})}
        start_recording(engine, path, about, rotation)
    return engine


def start_recording(
    engine: Engine, path: Path | None, extra: Mapping[str, Any], rotation: Rotation | None = None
) -> None:
    path = path or _unused_path()
    settings = {"version": __version__, **asdict(engine.settings), **extra}
    engine.record(SessionWriter.create(path, settings, rotation))
    log.info("Recording to %s", path)


def _waits(options: RunOptions, plan: str | None) -> bool:
    """Whether an absent device is waited for, as a service must after a reboot."""
    return (options.resume or bool(options.rotate)) and not plan


def _unused_path() -> Path:
    stem = time.strftime("streammon-%Y%m%d-%H%M%S")
    paths = (Path(f"{stem}-{n}.sqlite" if n > 1 else f"{stem}.sqlite") for n in count(1))
    return next(path for path in paths if not path.exists())


def session_to_resume(options: RunOptions, specs: Sequence[str]) -> tuple[Path, Sequence[str]]:
    if options.record:
        return options.record, specs
    # `--resume FILE` leaves the file among the sources.
    named = [spec for spec in specs if Path(spec).is_file() and is_session(Path(spec))]
    if len(named) != 1 or options.no_record:
        raise InputError("--resume needs the session to continue: add --record FILE.")
    return Path(named[0]), [spec for spec in specs if spec not in named]


def _resumed_if_begun(
    path: Path, specs: Sequence[str], options: RunOptions, plan: str | None
) -> Engine | None:
    """The engine of a session that exists, or None."""
    if options.rotate and path.is_symlink():
        raise InputError(f"--rotate renames files, and {path} is a link: name the file itself.")
    cause = prepare_to_resume(path, rotation_of(options)) or RESUMED
    return _resumed(path, specs, options, plan, cause) if path.exists() else None


def _resumed(
    path: Path, specs: Sequence[str], options: RunOptions, plan: str | None, cause: str
) -> Engine:
    session = Session(path)
    past = past_of(session)
    has_runs = session.settings.get("plan") or past.rest.notes("plan")
    if has_runs and not (plan or session.settings.get(EVENT_PLAN)):
        raise InputError(f"{path} is an experiment: continue it with streammon experiment.")
    settings = replace(Settings.from_json(session.settings), limit=options.stated.get("limit"))
    for name, value in options.stated.items():
        if value != (recorded := getattr(settings, name)):
            raise InputError(
                f"{path} was recorded with {name.replace('_', ' ')} {recorded}, not {value}. "
                "Leave that option out, or record a new session."
            )
    feeds = feeds_for(specs, settings, list(past.sources), wait := _waits(options, plan))
    warm_up_kinds(kinds_of(feeds), settings)
    engine = Engine(
        settings, feeds, trials=options.trials, seconds=options.seconds, checkpoints=not plan
    )
    writer = SessionWriter.resume(path, rotation_of(options))
    try:
        if writer.state.head != session.head:
            raise InputError(f"{path} was being recorded until just now: try again.")
        resume(engine, past, writer, wait, cause)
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
