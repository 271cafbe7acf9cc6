"""What waits to be written. It is bounded, and what finds no room becomes a counted break."""

from collections import Counter, deque
from dataclasses import dataclass, field
from itertools import islice

from streammon.core.notation import counted
from streammon.recording.records import DATA_KINDS, SPARE_OF, Kind, encode
from streammon.recording.store import Entry
from streammon_drivers.readings import Break, Data, Reading, Source, length_of

DATA_LIMIT = 64 << 20
"""Bytes. With raw bits, nearly three minutes of the fastest serial generator."""
NOTE_LIMIT = DATA_LIMIT + (16 << 20)
"""Breaks and notes are small and tell what happened, so they are kept for longer."""
CHUNK_BYTES = 64 << 10
"""A chunk takes no further reading past this size, which bounds what one flipped bit costs."""
SPARE_DISTANCE = 64 << 10
ENTRY_OVERHEAD = 200
"""What Python needs to hold a chunk."""


@dataclass(slots=True)
class _Waiting:
    name: str
    kind: Kind
    records: bytearray


@dataclass(slots=True)
class _Loss:
    name: str
    time: float
    amounts: Counter[Kind] = field(default_factory=Counter)


class Backlog:
    """A queue of chunks, not thread-safe. `peek` gives the oldest, and `remove` forgets them."""

    def __init__(self, trial_bits: int | None) -> None:
        self.bytes = 0
        self.added = self.removed = 0
        """Chunks so far."""
        self.lost: Counter[Kind] = Counter()
        self._trial_bits = trial_bits
        self._queue: deque[_Waiting | _Loss] = deque()
        self._growing: _Waiting | None = None
        self._losses: dict[str, _Loss] = {}
        self.sources: dict[str, Source] = {}
        self._spares: list[Entry] = []
        self._since_spared = 0

    def __bool__(self) -> bool:
        return bool(self._queue)

    def holds_items(self) -> bool:
        """Whether it holds anything but spare copies."""
        spare = SPARE_OF.values()
        return any(isinstance(each, _Loss) or each.kind not in spare for each in self._queue)

    def add(self, name: str, item: Source | Reading, kind: Kind, record: bytes) -> None:
        if isinstance(item, Source):
            self.sources[name] = item
            self.plan_spare(name, kind, record)
        elif self.bytes >= (DATA_LIMIT if kind in DATA_KINDS else NOTE_LIMIT):
            self._lose(name, item, kind)
            return
        if kind in DATA_KINDS:
            self._losses.pop(name, None)
        self._put(name, kind, record)
        self._since_spared += len(record)
        if self._spares and self._since_spared >= SPARE_DISTANCE:
            self.add_spares()

    def plan_spare(self, name: str, kind: Kind, record: bytes) -> None:
        if not self._spares:
            self._since_spared = 0
        self._spares.append((name, SPARE_OF[kind], record))

    def add_spares(self) -> None:
        spares, self._spares = self._spares, []
        for spare in spares:
            self._put(*spare)

    def seal(self) -> int:
        """End the growing chunk, so that later items go into later ones. Returns `added`."""
        self._growing = None
        return self.added

    def peek(self, most_bytes: int, most_chunks: int | None = None) -> list[Entry]:
        """The oldest chunks, which take no further records or losses from here on."""
        entries: list[Entry] = []
        for waiting in islice(self._queue, most_chunks):
            if isinstance(waiting, _Loss):
                if self._losses.get(waiting.name) is waiting:
                    del self._losses[waiting.name]
                entries.append((waiting.name, *encode(self._as_break(waiting))))
            else:
                if waiting is self._growing:
                    self._growing = None
                entries.append((waiting.name, waiting.kind, bytes(waiting.records)))
            most_bytes -= _weight(waiting)
            if most_bytes <= 0:
                break
        return entries

    def remove(self, count: int) -> None:
        for _ in range(count):
            self.bytes -= _weight(self._queue.popleft())
        self.removed += count

    def _put(self, name: str, kind: Kind, record: bytes) -> None:
        last = self._growing
        if last and last.name == name and last.kind == kind and len(last.records) < CHUNK_BYTES:
            last.records += record
            self.bytes += len(record)
        else:
            waiting = _Waiting(name, kind, bytearray(record))
            self._enqueue(waiting)
            if kind in DATA_KINDS:
                self._growing = waiting

    def _enqueue(self, waiting: _Waiting | _Loss) -> None:
        self._growing = None
        self._queue.append(waiting)
        self.bytes += _weight(waiting)
        self.added += 1

    def _lose(self, name: str, reading: Reading, kind: Kind) -> None:
        if name not in self._losses:
            self._losses[name] = _Loss(name, reading.time)
            self._enqueue(self._losses[name])
        amount = length_of(reading) if isinstance(reading, Data) else 1
        kind = Kind.NOTE if kind == Kind.LATE_NOTE else kind
        self._losses[name].amounts[kind] += amount
        self.lost[kind] += amount

    def _as_break(self, loss: _Loss) -> Break:
        cause = f"the disk was full or too slow: {in_words(loss.amounts)} not recorded"
        return Break(cause, loss.time, self._in_own_units(loss))

    def _in_own_units(self, loss: _Loss) -> int | None:
        """The loss in what the source sends, so in bits for a generator's trials."""
        source = self.sources.get(loss.name)
        if source is None:
            return None
        if source.kind == "bits" and loss.amounts[Kind.TRIALS]:
            size = source.trial_bits or self._trial_bits
            return loss.amounts[Kind.TRIALS] * size if size else None
        return sum(loss.amounts[kind] for kind in DATA_KINDS)


def in_words(amounts: Counter[Kind]) -> str:
    """Such as "1,200 trials and 3 notes"."""
    return " and ".join(
        counted(amount, kind.name.lower().removesuffix("s")) for kind, amount in amounts.items()
    )


def _weight(waiting: _Waiting | _Loss) -> int:
    return ENTRY_OVERHEAD + (len(waiting.records) if isinstance(waiting, _Waiting) else 0)
