"""Follows one remote source's sequence: a gap becomes a break, and a repeat is dropped."""

from collections import deque
from dataclasses import dataclass

from streammon.mqtt.decode import About, Envelope, Received, Refused
from streammon_drivers.readings import Break, Source

LOST = "messages from the station were lost"
RESTARTED = "the station restarted"
REMEMBERED_SESSIONS = 8
TAKEOVER_SECONDS = 60.0
"""A process that was replaced is heard again only when its successor is silent this long."""
MAX_PULSE_SPAN = 50 * 365 * 86_400 * 10**9
"""Nanoseconds of all intervals together. Far more would overflow the statistics' sums."""
FIXED = ("kind", "trial_bits", "period", "resolution", "dead_time", "simulated")
"""What a source cannot change without making its monitor's numbers wrong."""


class Duplicate(Exception):
    """A message that has been seen before."""


@dataclass(slots=True)
class _Position:
    """What the next message of one of the station's processes should say."""

    session: str
    sequence: int
    offset: int


class SequenceTracker:
    def __init__(self, station: str, source: Source | None = None, trials: int = 0) -> None:
        """`source` and `trials`: where a resumed session left off."""
        self.lost_messages = 0
        self._station, self._source, self._trials = station, source, trials
        self._about: About | None = None
        self._positions: deque[_Position] = deque(maxlen=REMEMBERED_SESSIONS)
        self._last_pulse: int | None = None
        self._span = 0
        self._heard = 0.0

    def follow(self, message: Envelope, now: float) -> list[Source | Received]:
        """The items that a message stands for. If it raises, nothing has changed."""
        known = next((p for p in self._positions if p.session == message.session), None)
        gap = self._gap_before(message, known, now)
        announcement = self._announcement(message.about)
        run_ends = message.note and message.note.kind == "run-end"
        last_pulse = None if gap or message.pause or run_ends else self._last_pulse
        span = self._span_with(message.pulses, last_pulse) if message.pulses else self._span
        reading = message.reading(self._trials)

        if known:
            self.lost_messages += message.sequence - known.sequence
            self._positions.remove(known)
        values = len(message.values)
        self._positions.append(
            _Position(message.session, message.sequence + 1, message.offset + values)
        )
        self._trials += values - bool(message.pulses and last_pulse is None)
        self._last_pulse = message.pulses[-1] if message.pulses else last_pulse
        self._span = span
        self._source, self._about, self._heard = announcement or self._source, message.about, now
        return [item for item in (announcement, gap, reading) if item]

    def _gap_before(self, message: Envelope, known: _Position | None, now: float) -> Break | None:
        if known is None:
            return Break(RESTARTED, message.when) if self._positions else None
        if message.sequence < known.sequence:
            raise Duplicate
        replaced = known is not self._positions[-1]
        if replaced and now - self._heard < TAKEOVER_SECONDS:
            raise Refused("two stations have this name: give each its own --station")
        lost = message.offset - known.offset
        if lost < 0 or (lost and message.sequence == known.sequence):
            raise Refused("its offset contradicts its sequence number")
        if replaced or message.sequence > known.sequence:
            return Break(LOST, message.when, lost)
        return None

    def _span_with(self, pulses: list[int], last_pulse: int | None) -> int:
        start = pulses[0] if last_pulse is None else last_pulse
        if pulses[0] < start:
            raise Refused("pulse times fall")
        if (span := self._span + pulses[-1] - start) > MAX_PULSE_SPAN:
            raise Refused("pulse times span more than 50 years")
        return span

    def _announcement(self, about: About) -> Source | None:
        if about == self._about:
            return None
        source = about.source(self._station)
        for field in FIXED if self._source else ():
            before, now = getattr(self._source, field), getattr(source, field)
            if before != now:
                raise Refused(
                    f"its {field} has changed from {before} to {now}: give the source a new name= "
                    "at the station, or start a new session here"
                )
        return source
