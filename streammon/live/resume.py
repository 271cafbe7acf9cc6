"""Continues a recorded session: from its checkpoint, or else from all of its data."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from streammon.live.checkpoints import Saved, unpack
from streammon.live.engine import Engine
from streammon.live.feeds import DriverFeed
from streammon.live.state import StateError
from streammon.recording.series import SessionSeries, series_ending_in, warn_of_damage
from streammon.recording.session import Session
from streammon.recording.writer import SessionWriter
from streammon_drivers.readings import Break, Source

RESUMED = "the monitor was not running"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Past:
    """What a session holds: the sources as of its latest usable checkpoint, and all after that."""

    saved: Saved
    rest: SessionSeries

    @property
    def sources(self) -> dict[str, Source]:
        saved = {monitor.name: monitor.source for monitor, _ in self.saved.sources}
        return self.rest.sources | saved


def past_of(session: Session) -> Past:
    later: list[Session] = []
    told: set[str] = set()
    for file in _latest_first(session):
        if (checkpoint := file.checkpoint) and checkpoint.state:
            try:
                saved, rest = unpack(checkpoint.state), file.since(checkpoint.tip)
                if rest.damage:
                    raise StateError("it does not lead on to the file's hash")
            except StateError as error:
                if str(error) not in told:  # after an upgrade, it is so in every file
                    log.info("The checkpoint in %s is of no use: %s.", file.path, error)
                told.add(str(error))
            else:
                known = [monitor.name for monitor, _ in saved.sources]
                return Past(saved, SessionSeries([rest, *later], known=known))
        later.insert(0, file)
    return Past(Saved(), SessionSeries(later))


def _latest_first(session: Session) -> Iterator[Session]:
    """The files of its series. The folder is searched only if more than the session is needed."""
    yield session
    yield from reversed(series_ending_in(session).files[:-1])


def resume(
    engine: Engine, past: Past, writer: SessionWriter, wait: bool, cause: str = RESUMED
) -> None:
    """Bring a new engine to where the session ended, open its feeds, and record through `writer`.

    `wait`: for a device that is absent. `cause`: of the break that is recorded.
    """
    if not past.saved.sources:
        log.info("Reading %s again, to go on from its numbers.", past.rest.path)
        if remark := past.rest.remark:
            log.warning("%s", remark)
    engine.restore(past.saved)
    for name, item in past.rest.items(joined=True):
        engine.accept(name, item)
    warn_of_damage(past.rest)
    feeds = [feed for feed in engine.feeds if isinstance(feed, DriverFeed)]
    for feed in feeds:
        feed.recorded = past.sources.get(feed.name)
        feed.open(wait)
        if feed.waits and feed.name in engine.streams:
            # A copy, since the engine goes on counting while the feed compares.
            feed.stages.insert(0, replace(engine.streams[feed.name]).without_repeat)
    engine.record(writer)
    for name in engine.names:
        engine.accept(name, Break(cause, time.time()))
