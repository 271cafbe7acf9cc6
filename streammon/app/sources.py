"""From the sources on a command line to feeds, each with a name of its own."""

import os
from collections.abc import Sequence
from contextlib import suppress
from itertools import count

from streammon.app.programs import log_program
from streammon.live.feeds import DriverFeed, Feed
from streammon.monitor.settings import MIN_ENTROPY_RANGE, Settings
from streammon_drivers.errors import InputError
from streammon_drivers.readings import SourceKind
from streammon_drivers.registry import command_of, only_known_device
from streammon_drivers.spec import parse_spec

MAX_SOURCES = 64
"""Each has a thread and a ring. A fleet over MQTT counts as one."""
_BROKER_SCHEMES = ("mqtt://", "mqtts://")


def feeds_for(
    specs: Sequence[str], settings: Settings, recorded: Sequence[str] = (), wait: bool = False
) -> list[Feed]:
    """A feed for each source, not yet opened.

    `recorded`: the sources of a session being resumed. A lone one continues under its name.
    `wait`: an absent device is no error.
    """
    specs = specs or [only_known_device()]
    if len(specs) > MAX_SOURCES:
        raise InputError(f"One process reads at most {MAX_SOURCES} sources; start several.")
    if sum(spec.split(",")[0] == "-" for spec in specs) > 1:
        raise InputError("Standard input can be read only once: give - a single time.")
    feeds: list[Feed] = []
    names: list[str] = []
    for spec in specs:
        driver = None
        if spec.removeprefix("counts:").lower().startswith(_BROKER_SCHEMES):
            from streammon.mqtt import address, fleet, topic_counts

            if not address.names_topic(spec):
                feeds.append(fleet.FleetFeed(spec))
                continue
            driver = topic_counts.TopicCounts(spec)
            spec = driver.spec
        names.append(recorded[0] if len(specs) == len(recorded) == 1 else _name(spec, names))
        feeds.append(feed := DriverFeed(names[-1], spec, settings.trial_bits, driver))
        if (settings.min_entropy or 0) > 1 and feed.driver.kind == "bits":
            raise InputError(MIN_ENTROPY_RANGE)
        if not wait:
            _fail_early(feed)
    return feeds


def kinds_of(feeds: Sequence[Feed]) -> set[SourceKind]:
    return {feed.driver.kind if isinstance(feed, DriverFeed) else "trials" for feed in feeds}


def log_configured_programs(specs: Sequence[str], configured: Sequence[str]) -> None:
    for spec in specs:
        # An experiment adds a name to its control device.
        named = spec in configured or spec.rpartition(",name=")[0] in configured
        if named:
            with suppress(InputError):  # no driver reads it: a broker, or a mistake
                if command := command_of(spec):
                    log_program("The config file", command)


def open_feeds(feeds: Sequence[Feed], wait: bool) -> None:
    for feed in feeds:
        if isinstance(feed, DriverFeed):
            feed.open(wait)


def _fail_early(feed: DriverFeed) -> None:
    """Raise the error of a wrong path now, before a first launch takes time to compile."""
    target = parse_spec(feed.spec).target or ""
    if target.startswith("/dev/") and not os.access(target, os.R_OK):
        feed.open()
        feed.driver.close()


def _name(text: str, taken: Sequence[str]) -> str:
    spec = parse_spec(text)
    if given := spec.options.get("name"):
        if given in taken:
            raise InputError(f"Two sources are named {given}: give each a name= of its own.")
        return given
    stem = "stdin" if spec.driver == "-" else spec.driver
    candidates = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    return next(name for name in candidates if name not in taken)
