"""A frame: the snapshots that the screen shows at one moment."""

from collections.abc import Sequence
from dataclasses import dataclass

from streammon.live.engine import Engine
from streammon.monitor.snapshot import Snapshot, Summary


@dataclass(frozen=True, eq=False)
class Frame:
    names: Sequence[str]
    chosen: int
    snapshot: Snapshot
    summary: Summary
    listed: dict[int, Summary]
    """The sources that the visible page has room to list, by their place in `names`."""

    def differs_from(self, other: "Frame | None") -> bool:
        return (
            other is None
            or self.snapshot is not other.snapshot
            or len(self.names) != len(other.names)
            or bool(self.listed or other.listed)
        )


def fetch(engine: Engine, chosen: int, listed: range) -> Frame | None:
    """Fetch a frame, or None without a source. Takes the engine's lock: call it on a thread."""
    names = engine.names
    if not names:
        return None
    snapshot, summary = engine.snapshot(names[chosen]), engine.summary(names[chosen])
    return Frame(names, chosen, snapshot, summary, {i: engine.summary(names[i]) for i in listed})
