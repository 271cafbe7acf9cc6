"""Takes the episodes that the ranks found out of the rank table, once they are over.

Otherwise healthy values would be ranked among faulty ones, and raise alarms of their own. Values
are ranked in bulk, so the table is looked at only at trials that are fixed in advance.
"""

import numpy as np
from numpy.typing import NDArray

from streammon.monitor.alarms.statistical import AlarmTracker
from streammon.stats.evidence.detector import PATTERN_BLOCK, STEP

Tables = list[NDArray[np.int64]]
QUIET_SHARE, ALARMED_SHARE = 16, 256
"""The next look comes after this fraction of the trials so far."""


class RankTableKeeper:
    def __init__(self) -> None:
        self.due = PATTERN_BLOCK
        """The trial of the next look."""
        self._clean: Tables = []
        self._started = self._copied = 0
        """The trials at which the table was last empty, and at which it was last seen clean."""

    def look(self, tables: Tables, tracker: AlarmTracker) -> None:
        """Copy the tables while nothing is suspect, and go back to that copy after an episode."""
        now, evidence = self.due, tracker.evidence()
        if tracker.new_baseline > self._started:  # a jump has emptied the tables
            self._clean = []
            self._started = self._copied = tracker.new_baseline
        if tracker.ranks_disturbed and not evidence.alarmed:
            # What has outlasted the clean past is the new level.
            if not self._clean or now - self._copied > self._copied - self._started:
                self._clean, self._started = [np.zeros_like(table) for table in tables], now
            for table, clean in zip(tables, self._clean, strict=True):
                table[:] = clean
            self._copied = now
            tracker.start_afresh(self._started)
        elif evidence.level < 1:
            self._clean, self._copied = [table.copy() for table in tables], now
        step, share = (STEP, ALARMED_SHARE) if evidence.alarmed else (PATTERN_BLOCK, QUIET_SHARE)
        self.due += step * (1 + now // (share * step))
