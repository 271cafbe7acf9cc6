"""Gathers the generators' trials into rows, and tells which seconds are closed.

A second closes once every generator that is waited for has passed it. Whom to wait for is decided
by a live run's clock and recorded in `Waiting` notes, so a replay makes the same rows.
"""

import math
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from streammon.core.notes import Waiting, parse
from streammon.kinds.streams import StreamInfo
from streammon.monitor.group.member import FirstTrials
from streammon.stats.null import Null
from streammon.stats.ranking import RANKED, LevelRanker, stream_of
from streammon.stats.seconds import FAIR_SCORE, NO_ROWS, SecondRows, z_scores
from streammon_drivers.readings import Break, Note, Trials

GRACE = 10
"""Seconds that a row stays open for a generator that is no longer waited for."""
OPENING = 5
"""No row closes within so many seconds of the first, while the generators announce themselves."""
ALONE = 600
"""Seconds that a lone generator's rows stay open, in case others join with a backlog."""
MOST_OPEN = 1_000_000
"""With more rows open, as where a file's device ends early, the older half are closed."""


@dataclass
class Member:
    null: Null
    ranker: LevelRanker | None
    """For bits that are not fair, whose Z is not sub-Gaussian."""
    first_trials: FirstTrials = field(default_factory=FirstTrials)
    waited: bool = True
    closed: float = -math.inf
    """Its trials up to this second are late, and all of them while it is not waited for."""
    counted: int = 0
    late: int = 0

    @property
    def holds_rows(self) -> bool:
        return self.waited and not self.first_trials.is_control


class Alignment:
    def __init__(self, seed: int) -> None:
        self.members: dict[str, Member] = {}
        self.closed = -math.inf
        """The latest second that is closed."""
        self._seed = seed
        self._passed: Counter[float] = Counter()
        """How many of those that hold rows open have come to each second."""
        self._not_waited = 0
        self._first = math.inf
        self._open = NO_ROWS
        self._fresh: dict[Null, tuple[list[int], list[int], list[int]]] = {}
        """The seconds, trials and ranked trials that are in no row yet."""

    def announce(self, name: str, stream: StreamInfo) -> None:
        if name not in self.members:
            null, ranker = stream.null, None
            if null.p != 0.5:
                ranker = LevelRanker(null.bits + 1, stream_of(self._seed, f"network {name}"))
            self.members[name] = Member(null, ranker)
            self._passed[-math.inf] += 1

    def notice(self, name: str, item: Break | Note) -> None:
        member = self.members[name]
        held, waited = member.holds_rows, member.waited
        member.first_trials.notice(item)
        if isinstance(note := parse(item), Waiting):
            member.waited = note.waited
            member.closed = -math.inf if note.closed is None else note.closed
        self._not_waited += waited - member.waited
        if member.holds_rows and not held:
            self._passed[member.first_trials.latest] += 1
        elif held and not member.holds_rows:
            self._leave(member.first_trials.latest)

    def add(self, name: str, reading: Trials, trials: NDArray[np.uint16], by_row: bool) -> int:
        """Take a reading whose `trials` are as tested. Returns how many enter a row."""
        member = self.members[name]
        before = member.first_trials.latest
        seconds, picked = member.first_trials.pick(reading, trials, by_row)
        late = len(seconds)
        if member.waited:
            late = bisect_right(seconds, max(member.closed, self.closed))
        member.late += late
        if counted := len(seconds) - late:
            member.counted += counted
            self._first = min(self._first, seconds[late])
            fresh = self._fresh.setdefault(member.null, ([], [], []))
            fresh[0].extend(seconds[late:])
            fresh[1].extend(picked[late:])
            if member.ranker:
                fresh[2].extend(member.ranker.update(picked[late:]).tolist())
        if member.holds_rows and member.first_trials.latest > before:
            self._passed[member.first_trials.latest] += 1
            self._leave(before)
        return counted

    def take_closed(self, everything: bool = False) -> SecondRows:
        """The rows that have closed since the last call, or all that there are."""
        parts = [self._open]
        for null, (seconds, trials, ranked) in self._fresh.items():
            parts.append(SecondRows.of_device(seconds, trials, null))
            if ranked:
                parts[-1].sums[:, FAIR_SCORE] = z_scores(np.array(ranked), RANKED)
        rows, self._fresh = SecondRows.merged(parts), {}
        if len(rows) > MOST_OPEN:
            self.closed = max(self.closed, int(rows.seconds[-MOST_OPEN // 2]))
        count = len(rows) if everything else np.searchsorted(rows.seconds, self.closed, "right")
        self._open = rows[np.arange(count, len(rows))]
        return rows[:count]

    def _leave(self, second: float) -> None:
        """One generator no longer holds that second open."""
        self._passed[second] -= 1
        if self._passed[second]:
            return
        del self._passed[second]
        if self._passed and (slowest := min(self._passed)) >= self._first + OPENING:
            lag = ALONE if len(self.members) == 1 else GRACE if self._not_waited else 1
            self.closed = max(self.closed, slowest - lag)
