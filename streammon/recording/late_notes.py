"""Reads late notes in their place among the data.

A first launch records its data while the statistics are compiled, and their alarms only afterwards.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress

from streammon.core.slicing import after, first
from streammon.recording.chain import Chunk
from streammon.recording.records import MALFORMED, Kind, LateNote, decode_late
from streammon_drivers.readings import Bits, Data, Reading, Source, length_of


class LateNotes:
    """Puts each late note where it belongs among its source's values."""

    def __init__(self, chunks: Iterable[Chunk]) -> None:
        self._waiting: dict[str, deque[tuple[int, LateNote]]] = defaultdict(deque)
        self._values: Counter[str] = Counter()
        for chunk in chunks:
            if chunk.kind == Kind.LATE_NOTE:
                with suppress(*MALFORMED):  # the reader refuses it in its own place
                    self._waiting[chunk.name].append((chunk.number, decode_late(chunk.payload)))

    def placed_among(
        self, chunk: Chunk, items: list[Source | Reading]
    ) -> Iterator[Source | Reading]:
        """A chunk's items, with the notes that belong among them."""
        name, waiting = chunk.name, self._waiting[chunk.name]
        if chunk.kind == Kind.LATE_NOTE:
            # It is still waiting only if the values before it were damaged.
            while waiting and waiting[0][0] <= chunk.number:
                yield waiting.popleft()[1].note
            return
        for item in items:
            if waiting and isinstance(item, Data) and not isinstance(item, Bits):
                yield from self._cut_at_notes(name, item)
            else:
                yield item

    def _cut_at_notes(self, name: str, reading: Data) -> Iterator[Reading]:
        waiting, start = self._waiting[name], self._values[name]
        self._values[name] += length_of(reading)
        while waiting and waiting[0][1].after <= self._values[name]:
            _, late = waiting.popleft()
            if (count := late.after - start) > 0:
                yield first(reading, count)
                reading, start = after(reading, count), late.after
            yield late.note
        if length_of(reading):
            yield reading
