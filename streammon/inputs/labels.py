"""The labels of a session's values: its participant, and each value's run and condition."""

from typing import NamedTuple

from streammon.core.notes import RunEnd, RunStart, parse
from streammon_drivers.readings import ALL_SOURCES, Reading, Source


class RunLabel(NamedTuple):
    run: int | None
    condition: str | None


class RunLabels:
    """Follows a session's items, and tells which run each source is in."""

    def __init__(self, condition: str | None, name_controls: bool = True) -> None:
        """`condition`: that of the whole session, if it has one.

        `name_controls`: a control run's condition says so, as it does in `analyze`.
        """
        self._outside, self._name_controls = RunLabel(None, condition), name_controls
        self._runs: dict[str, RunLabel] = {}

    def follow(self, name: str, item: Source | Reading) -> None:
        match parse(item):
            case RunStart(run, condition, control, remote=False):
                if control and self._name_controls:
                    condition = f"{condition} ({control} control)"
                self._runs[name] = RunLabel(run, condition)
            case RunEnd():
                self._runs.pop(name, None)

    def of(self, name: str) -> RunLabel:
        return self._runs.get(name) or self._runs.get(ALL_SOURCES) or self._outside
