"""A frame: the snapshots that the screen shows at one moment."""

from collections.abc import Sequence
from dataclasses import dataclass

from streammon.live.view import EngineView
from streammon.monitor.group.network import LiveNetwork
from streammon.monitor.snapshot import Snapshot, Summary


@dataclass(frozen=True, eq=False)
class Frame:
    names: Sequence[str]
    chosen: int
    snapshot: Snapshot
    summary: Summary
    listed: dict[int, Summary]
    """The sources that the visible page has room to list, by their place in `names`."""
    alarmed: Sequence[str]
    """The sources with an open alarm of high severity."""
    network: LiveNetwork | None

    def differs_from(self, other: "Frame | None") -> bool:
        return (
            other is None
            or self.snapshot is not other.snapshot
            or len(self.names) != len(other.names)
            or bool(self.listed or other.listed)
        )


def fetch(engine: EngineView, chosen: int, listed: range) -> Frame | None:
    """Fetch a frame, or None while blind or without a source. Call it on a thread: it may wait."""
    names = engine.names
    if not names:
        return None
    snapshot, summary = engine.snapshot(names[chosen]), engine.summary(names[chosen])
    if not (snapshot and summary):
        return None
    others = {place: other for place in listed if (other := engine.summary(names[place]))}
    return Frame(
        names, chosen, snapshot, summary, others, engine.alarmed_sources(), engine.network()
    )
