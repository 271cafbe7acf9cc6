"""Jumps of a counter's rate, found in the counts themselves, from their onset to their end.

Ranks say little of a jump: a hundredfold count is merely the highest so far. So sliding windows of
1, 2, 4 … rows are tested against the baseline before them, for a change by more than `DRIFT`. A row
is a count, or the timed pulses of about a second. Episodes stay out of the baseline.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.counter.level import DRIFT, SILENT_SECONDS, Level, log_evidence
from streammon.stats.evidence.spending import share_of_look
from streammon.stats.kernels.jit import compiled, inlined

FIRST_ROWS, FEWEST_ROWS, FIRST_PULSES = 30, 10, 150
"""The baseline starts from so many rows, or from the fewest if at their median they hold enough."""
FAR = 12.0
"""The log evidence against their median by which one of them is left out."""
USUAL_WINDOW, LONGEST_WINDOW, ENOUGH_PULSES = 64, 512, 256
"""Rows, and pulses. A window is longer than usual only while it expects fewer than enough."""
FURTHER = 10.0
"""The factor beyond an episode's announced rate that is a new jump."""
END_EVIDENCE, END_PULSES, END_SECONDS = 10.0, 5, 60.0
"""An episode ends on this log evidence, once the baseline would give so many pulses or seconds."""
QUARTER_EVIDENCE = math.log(100)
"""It also takes this log evidence that under a quarter of the jump is left."""
STILL_OFF = 3.0
"""The log evidence by which a rate that has come part of the way back is not yet the baseline."""
NEW_BASELINE_SECONDS = 3600.0
ROW_NANOSECONDS, ROW_PULSES = 10**9, 1024
"""A row of pulses ends at either. Shorter ones would take ringing, or batches, for jumps."""

_TESTS = 2 * LONGEST_WINDOW.bit_length()
PULSES, TIME, TRIALS = range(3)
Totals = NDArray[np.int64]
"""Along the last axis: the pulses, the time and the trials up to the end of a row."""


@dataclass(frozen=True)
class Jump:
    """The rate has left the baseline, or has gone much further within an episode."""

    trial: int
    onset: int
    """The first trial at the new rate."""
    before: Level
    after: Level

    @property
    def is_rise(self) -> bool:
        return self.after.cpm > self.before.cpm


@dataclass(frozen=True)
class Settled:
    """The baseline holds from here on: after an episode, or after wild first rows."""

    trial: int
    baseline: Level
    is_new: bool
    """Whether the data before it are to be forgotten."""
    last: int = 0
    """The episode's last trial."""
    during: Level | None = None


@dataclass
class _Episode:
    rising: bool
    baseline: Totals
    announced: Totals
    onset: Totals
    marks: Totals
    """Where the present level began, and the last row that looked like it."""


class JumpDetector:
    """Takes counts per `period` of seconds, or without a period intervals in nanoseconds.

    A source that drifts by less than `DRIFT` ever gives a jump with probability at most `alpha`.
    """

    def __init__(self, period: float | None, alpha: float) -> None:
        self._timed, self._unit = period is None, period or 1e-9
        self._log_alpha = math.log(alpha)
        self._rows: Totals = np.zeros((1, 3), np.int64)
        self._dropped = self._trials = self._sum = 0
        self._tested = self._first = 0
        """The latest row that was tested, and the row after which windows may start."""
        self._excluded: Totals | None = None
        """What the totals hold besides the baseline. None until there is one."""
        self._episode: _Episode | None = None

    @property
    def during(self) -> Level | None:
        """The rate over the whole of the open episode so far."""
        episode = self._episode
        return self._level(episode.marks[1] - episode.onset) if episode else None

    def update(self, values: NDArray[np.int64]) -> list[Jump | Settled]:
        self._rows = np.concatenate([self._rows, self._new_rows(values)])
        events: list[Jump | Settled] = []
        for count in FEWEST_ROWS, FIRST_ROWS:
            if self._excluded is None and len(self._rows) > count:
                events += self._start_baseline(count)
        while self._excluded is not None and self._tested < len(self._rows) - 1:
            episode = self._episode
            events += self._follow(episode) if episode else self._watch(self._excluded)
        if (old := len(self._rows) - LONGEST_WINDOW - 1) > 0:
            self._rows, self._dropped = self._rows[old:].copy(), self._dropped + old
            self._tested, self._first = self._tested - old, max(0, self._first - old)
        return events

    def _new_rows(self, values: NDArray[np.int64]) -> Totals:
        sums = self._sum + np.cumsum(values, dtype=np.int64)
        trials = self._trials + 1 + np.arange(len(values))
        if len(values):
            self._sum, self._trials = int(sums[-1]), int(trials[-1])
        if not self._timed:
            return np.column_stack([sums, trials, trials])
        ends = np.zeros(len(values), np.bool_)
        _mark_row_ends(values, trials, sums, self._rows[-1], ends)
        return np.column_stack([trials[ends], sums[ends], trials[ends]])

    def _start_baseline(self, count: int) -> list[Settled]:
        """Leave out the first rows that lie far from their median: the first may be a spike."""
        rows = np.diff(self._rows[: count + 1], axis=0)
        if count < FIRST_ROWS and count * np.median(rows[:, PULSES]) < FIRST_PULSES:
            return []
        self._tested = self._first = count
        median = float(np.median(rows[:, PULSES] / rows[:, TIME]))
        far = [
            log_evidence(pulses, time, 100 * (median * time + 1), 100 * time, DRIFT) > FAR
            or log_evidence(pulses, time, 100 * median * time, 100 * time, 1 / DRIFT) < -FAR
            for pulses, time, _ in rows.astype(np.float64).tolist()
        ]
        self._excluded = rows[far if not all(far) else []].sum(axis=0)
        totals = self._rows[count]
        baseline = self._level(totals - self._excluded)
        return [Settled(int(totals[TRIALS]), baseline, is_new=False)] if any(far) else []

    def _watch(self, excluded: Totals) -> list[Jump]:
        before = self._find(len(self._rows), excluded, grows=True, rise=DRIFT, fall=1 / DRIFT)
        return [] if before is None else [self._begin(before, before - excluded)]

    def _follow(self, episode: _Episode) -> list[Jump | Settled]:
        baseline, marks = episode.baseline, episode.marks
        rate = (baseline[PULSES] + 0.5) / baseline[TIME]
        confirmed = min(END_PULSES / rate, END_SECONDS / self._unit)
        lasting = float(min(baseline[TIME], NEW_BASELINE_SECONDS / self._unit))
        end, is_new = _find_end(
            self._rows, self._tested + 1, baseline, episode.onset, marks, episode.rising,
            confirmed, lasting, int(self._timed), SILENT_SECONDS / self._unit,
        )  # fmt: skip
        rise, fall = (FURTHER, 0.0) if episode.rising else (0.0, 1 / FURTHER)
        before = self._find(end, -episode.announced, grows=False, rise=rise, fall=fall)
        if before is not None:
            return [self._begin(before, baseline)]
        if end == len(self._rows):
            return []
        now, during = self._rows[end], self._level(marks[1] - episode.onset)
        baseline = now - marks[0] if is_new else baseline
        self._excluded, self._episode, self._tested, self._first = now - baseline, None, end, end
        trial, last = int(now[TRIALS]), int(marks[1, TRIALS])
        return [Settled(trial, self._level(baseline), is_new, last, during)]

    def _find(
        self, stop: int, excluded: Totals, grows: bool, rise: float, fall: float
    ) -> Totals | None:
        """Test the rows up to `stop`, or up to a jump: then return the totals before its onset."""
        self._tested, onset = _find_jump(
            self._rows[:stop], self._tested + 1, self._first, excluded, grows, rise, fall,
            self._dropped, self._log_alpha,
        )  # fmt: skip
        return None if onset < 0 else self._rows[onset].copy()

    def _begin(self, onset: Totals, baseline: Totals) -> Jump:
        now, self._first = self._rows[self._tested], self._tested
        before = self._level(baseline)
        if earlier := self._episode:
            is_measured = onset[TIME] > earlier.onset[TIME]
            before = self._level(onset - earlier.onset if is_measured else earlier.announced)
        jump = Jump(int(now[TRIALS]), int(onset[TRIALS]) + 1, before, self._level(now - onset))
        self._episode = _Episode(jump.is_rise, baseline, now - onset, onset, np.array([onset, now]))
        return jump

    def _level(self, totals: Totals) -> Level:
        return Level(int(totals[PULSES]), int(totals[TIME]) * self._unit)


@compiled
def _mark_row_ends(
    intervals: NDArray[np.int64],
    pulses: NDArray[np.int64],
    times: NDArray[np.int64],
    last_row: Totals,
    ends: NDArray[np.bool_],
) -> None:
    """A row ends only with the first pulse of a tick, so a coarse clock makes no jump."""
    counted, start = last_row[PULSES], last_row[TIME]
    for i in range(len(times)):
        is_full = times[i] - start >= ROW_NANOSECONDS or pulses[i] - counted >= ROW_PULSES
        if is_full and intervals[i]:
            ends[i], counted, start = True, pulses[i], times[i]


@compiled
def _find_jump(
    rows: Totals,
    start: int,
    first: int,
    excluded: Totals,
    grows: bool,
    rise: float,
    fall: float,
    dropped: int,
    log_alpha: float,
) -> tuple[int, int]:
    """The first row whose window shows a jump and the row before its onset, or (the last, −1).

    A window's baseline is the totals before it, if it `grows`, less `excluded`. A factor of 0 is
    not tested. Row j gets the share of alpha that the e-detector gives to its block j.
    """
    for row in range(start, len(rows)):
        direction, window = 0, 1
        longest = min(row - first, LONGEST_WINDOW)
        while window <= longest and not direction:
            pulses, time, base_pulses, base_time = _window(rows, row, window, excluded, grows)
            expected = base_pulses * time / base_time
            if window > USUAL_WINDOW and expected > ENOUGH_PULSES:
                break
            sign = 1 if pulses > expected else -1
            factor = rise if sign > 0 else fall
            # The evidence is at most excess²/expected, which spares most rows the logarithms.
            excess = sign * (pulses - factor * expected)
            if factor and excess > 0 and excess * excess > 8 * factor * expected:
                share = share_of_look(dropped + row - 1)
                found = sign * log_evidence(pulses, time, base_pulses, base_time, factor)
                direction = sign if found > math.log(_TESTS / share) - log_alpha else 0
            window *= 2
        if direction:
            best, onset = -math.inf, row - 1
            for window in range(1, longest + 1):
                pulses, time, base_pulses, base_time = _window(rows, row, window, excluded, grows)
                found = direction * log_evidence(pulses, time, base_pulses, base_time, 1.0)
                if found > best:
                    best, onset = found, row - window
            return row, onset
    return len(rows) - 1, -1


@inlined
def _window(
    rows: Totals, row: int, window: int, excluded: Totals, grows: bool
) -> tuple[float, float, float, float]:
    """The pulses and the time of the window that ends with `row`, and those of its baseline."""
    before = row - window
    return (
        float(rows[row, PULSES] - rows[before, PULSES]),
        float(rows[row, TIME] - rows[before, TIME]),
        float(grows * rows[before, PULSES] - excluded[PULSES]),
        float(grows * rows[before, TIME] - excluded[TIME]),
    )


@compiled
def _find_end(
    rows: Totals,
    start: int,
    baseline: Totals,
    onset: Totals,
    marks: Totals,
    rising: bool,
    confirmed: float,
    lasting: float,
    silent_pulses: int,
    silent_time: float,
) -> tuple[int, bool]:
    """The row that ends an episode, or len(rows), and whether its level is the new baseline.

    This is Page's CUSUM of the baseline against the episode's level; it moves the `marks`. A level
    is the new baseline once it is `lasting`. A dead counter's episode needs only pulses to end.
    """
    base_pulses, base_time = float(baseline[PULSES]), float(baseline[TIME])
    usual = (base_pulses + 0.5) / base_time
    sign, factor = (1, DRIFT) if rising else (-1, 1 / DRIFT)
    for row in range(start, len(rows)):
        level = (marks[1, PULSES] - marks[0, PULSES] + 0.5) / (marks[1, TIME] - marks[0, TIME])
        pulses = float(rows[row, PULSES] - marks[1, PULSES])
        time = float(rows[row, TIME] - marks[1, TIME])
        back = pulses * math.log(usual / level) + (level - usual) * time
        moved = back > END_EVIDENCE and time >= confirmed
        if moved and sign * log_evidence(pulses, time, base_pulses, base_time, factor) < STILL_OFF:
            counted, lasted = marks[1, PULSES] - onset[PULSES], marks[1, TIME] - onset[TIME]
            quarter = 1 + (counted / lasted / usual - 1) / 4
            left = sign * log_evidence(pulses, time, base_pulses, base_time, quarter)
            if left < -QUARTER_EVIDENCE or (counted <= silent_pulses and lasted >= silent_time):
                return row, False
            if time >= lasting and pulses > 0:
                for part in range(3):
                    marks[0, part] = marks[1, part]
                return row, True
        elif moved or back <= 0:
            for part in range(3):
                if moved:
                    marks[0, part] = marks[1, part]
                marks[1, part] = rows[row, part]
            # A dead counter never becomes the baseline.
            is_counting = rows[row, PULSES] > rows[row - 1, PULSES]
            if rows[row, TIME] >= onset[TIME] + lasting and is_counting:
                return row, True
    return len(rows), False
