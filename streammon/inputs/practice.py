"""Takes an experiment's practice runs out of a session's items."""

from collections import Counter
from collections.abc import Iterable, Iterator

from streammon.core.notes import RunEnd, RunStart, parse
from streammon_drivers.readings import Bits, Data, Item, Note, Source, length_of


def without_practice(items: Iterable[Item], left_out: Counter[str]) -> Iterator[Item]:
    """`left_out` counts each source's values. Practice lasts until the first real run starts."""
    practising: set[str] = set()
    for name, item in items:
        note = parse(item) if isinstance(item, Note) else None
        if isinstance(note, RunStart):
            (practising.add if note.practice else practising.discard)(name)
        if name not in practising or isinstance(item, Source):
            yield name, item
        elif isinstance(item, Data) and not isinstance(item, Bits):
            left_out[name] += length_of(item)
        elif isinstance(note, RunEnd) and note.remote:  # a station may go on to other work
            practising.remove(name)
