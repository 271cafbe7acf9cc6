"""Sets up the run of `watch`, which may record a plan of events first, and may be blind."""

import logging
import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streammon.app.options import RunOptions
from streammon.app.programs import confirm_program, log_program
from streammon.app.runner import Runner
from streammon.app.sessions import EVENT_PLAN, engine_for, session_to_resume
from streammon.core.dates import Zone
from streammon.core.notes import PlanNote, to_note
from streammon.live.engine import Engine
from streammon.live.feeds import DriverFeed
from streammon.live.pace import is_stored
from streammon.recording.session import Session, is_session
from streammon_drivers.errors import InputError
from streammon_drivers.readings import ALL_SOURCES
from streammon_drivers.registry import command_of

if TYPE_CHECKING:
    from streammon.experiment.plan_file import EventPlanFile

BLIND, MARKS = "blind", "planned_marks"
"""Keys among a session's settings."""

log = logging.getLogger(__name__)


def watch_runner(
    specs: Sequence[str], options: RunOptions, plan: Path | None, blind: bool
) -> Runner:
    """A session that is resumed keeps its plan, and stays blind."""
    written, resumed = _read(plan) if plan else None, _resumed_settings(specs, options)
    kept = dict(resumed or {})
    if written:
        if resumed is not None and resumed.get(EVENT_PLAN) != written.sha256:
            raise InputError(
                "The session was not recorded under this plan, whose hash any edit changes. Leave "
                "out --plan, or record a new session."
            )
        specs, options = specs or _planned_source(written, options), _under(written, options)
        kept |= {EVENT_PLAN: written.sha256, MARKS: written.plan.marks}
    if blind or (written and written.plan.controls.blind):
        kept[BLIND] = True
    engine = engine_for(specs, options, extra=kept)
    if kept.get(BLIND):
        engine.blind_while(lambda: not engine.finished.is_set())
    runner = Runner(
        engine,
        options,
        outlives_terminal=True,
        has_event_plan=EVENT_PLAN in kept,
        planned_marks=kept.get(MARKS, ()),
    )
    if written and resumed is None:
        _record(written, engine)
        log.info("Plan SHA-256: %s", written.sha256)
        runner.warnings = list(_warnings(written, engine.is_blind()))
    return runner


def _read(path: Path) -> "EventPlanFile":
    from streammon.experiment.plan_file import EventPlanFile, read_any_plan  # slow to import

    if isinstance(written := read_any_plan(path), EventPlanFile):
        return written
    raise InputError(f"{path} has runs, not events: conduct it with streammon experiment.")


def _resumed_settings(specs: Sequence[str], options: RunOptions) -> Mapping[str, Any] | None:
    """What the session that is to go on has recorded of its plan, if there is such a session."""
    if not (options.resume and is_session(path := session_to_resume(options, specs)[0])):
        return None
    try:
        settings = Session(path).settings
    except InputError:  # resuming explains it, or sets the file aside
        return None
    return {key: settings[key] for key in (EVENT_PLAN, MARKS, BLIND) if key in settings}


def _planned_source(written: "EventPlanFile", options: RunOptions) -> list[str]:
    if not (spec := written.plan.source):
        return []
    if command := command_of(spec):
        if options.has_screen:
            confirm_program(command, "a source on the command line")
        log_program("The plan", command)
    return [spec]


def _under(written: "EventPlanFile", options: RunOptions) -> RunOptions:
    if options.no_record or options.keep:
        flag = "--keep" if options.keep else "--no-record"
        raise InputError(f"A plan's result comes from the whole recording: leave out {flag}.")
    planned = written.plan.model_dump(include={"trial_bits", "pace"}, exclude_unset=True)
    for name, value in planned.items():
        if options.stated.get(name, value) != value:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"The plan has {name} = {value:g}: leave out {flag}.")
    return replace(options, stated={**options.stated, **planned})


def _record(written: "EventPlanFile", engine: Engine) -> None:
    """Put the plan on the disk before any data."""
    devices = [feed for feed in engine.feeds if isinstance(feed, DriverFeed) and not feed.absent]
    note = {
        "id": secrets.token_hex(8),
        "sha256": written.sha256,
        "rehearsal": any(feed.source.simulated for feed in devices),
        "stored": any(map(is_stored, devices)),
        **written.without_secrets(),
    }
    engine.accept(ALL_SOURCES, to_note(PlanNote(note), time.time()))
    engine.flush()


def _warnings(written: "EventPlanFile", is_blind: bool) -> Iterator[str]:
    yield from written.plan.warnings
    if written.plan.marks and not is_blind:
        yield "Events between marks are exploratory unless you add --blind."
    for event in written.plan.events:
        if isinstance(start := event.ends[0].at, datetime):
            when = Zone().span(moment := Zone(0).unix_time(start))
            if moment < time.time():
                yield f"The event {event.name!r} began at {when}, before this recording."
            elif Zone().unix_time(start) != moment:
                yield f"The plan's times are UTC: the event {event.name!r} begins at {when}."
