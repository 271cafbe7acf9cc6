"""Chooses the alarms and ends that `--min-severity high` tells of."""

from streammon.core.alarms import Alarm
from streammon.live.view import EngineView

Key = tuple[int, str]


class SeverityFilter:
    """An open alarm's severity is revised with its size, so a drift can turn into news.

    The end of every alarm that was told is told too, whatever its severity by then.
    """

    def __init__(self, view: EngineView) -> None:
        self._view = view
        self._withheld: dict[str, set[Key]] = {}
        self._told: dict[str, set[Key]] = {}
        """Each source's open alarms."""

    def passes(self, name: str, alarm: Alarm) -> bool:
        """Whether to tell of a new alarm, or of one that is over."""
        key, is_severe = (alarm.trial, alarm.channel), alarm.severity == "high"
        withheld, told = self._withheld.setdefault(name, set()), self._told.setdefault(name, set())
        was_told = key in told
        withheld.discard(key)
        told.discard(key)
        if alarm.is_episode and not alarm.is_over:
            (told if is_severe else withheld).add(key)
        return is_severe or was_told

    def escalated(self, name: str) -> list[Alarm]:
        """A source's withheld alarms that have become severe."""
        if not (withheld := self._withheld.get(name)):
            return []
        active = self._view.progress(name).active_alarms
        return [a for a in active if a.severity == "high" and (a.trial, a.channel) in withheld]
