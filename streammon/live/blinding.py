"""The filter between the engine and its views, which lets only progress out of a blind session.

It lists what may pass, so a new result or kind of note is hidden unless it is added here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from streammon.core.notes import Alarm, AlarmEnd, Display, Mark, PlanNote, RunEnd, RunStart, parse
from streammon.live.watchdog import FLOW_CHANNELS
from streammon_drivers.readings import Break, Reading, Source

T = TypeVar("T")
PROGRESS_KEYS = frozenset({"name", "source", "kind", "simulated", "sources", "trials", "breaks"})


@dataclass(frozen=True)
class Blinding:
    """Pass results through it after reading them, in case blinding began meanwhile."""

    active: Callable[[], bool] = lambda: False

    def hides(self, item: Source | Reading) -> bool:
        return self.active() and reveals_results(item)

    def results(self, results: T) -> T | None:
        """The results, or None while blind."""
        return None if self.active() else results

    def json(self, results: Mapping[str, Any]) -> dict[str, Any]:
        """The JSON of a snapshot or summary; while blind, only its progress and `blind`."""
        if not self.active():
            return dict(results)
        return {key: results[key] for key in results if key in PROGRESS_KEYS} | {"blind": True}


def reveals_results(item: Source | Reading) -> bool:
    """Whether an item says anything of the data's values."""
    match parse(item):
        case Alarm(channel=channel) | AlarmEnd(Alarm(channel=channel)):
            return channel not in FLOW_CHANNELS
        case Mark() | Display() | PlanNote() | RunStart(remote=False) | RunEnd(remote=False):
            return False
    return not isinstance(item, Source | Break)
