"""Short readings joined across the breaks between them, so that many gaps cost no time.

A monitor takes about as long for ten values as for ten thousand.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from streammon.core.slicing import concatenated
from streammon_drivers.readings import ALL_SOURCES, Break, Numbers, length_of

MOST_VALUES, MOST_PIECES = 1 << 17, 1 << 13

T = TypeVar("T")


@dataclass
class Gapped:
    """Readings of one source, and the breaks between them."""

    pieces: list[Numbers] = field(default_factory=list)
    breaks: list[tuple[int, Break]] = field(default_factory=list)
    """Each with the index of the piece that follows it."""
    length: int = 0

    @cached_property
    def joined(self) -> Numbers:
        return concatenated(self.pieces)


def across_breaks(
    items: Iterable[tuple[str, T]],
) -> Iterator[tuple[str, T | Gapped | Numbers | Break]]:
    """Join each source's data and breaks, up to the next item of another kind that concerns it."""
    held: dict[str, Gapped] = {}
    for name, item in items:
        gapped = held.get(name)
        if isinstance(item, Numbers):
            gapped = gapped or held.setdefault(name, Gapped())
            gapped.pieces.append(item)
            gapped.length += length_of(item)
            if gapped.length >= MOST_VALUES or len(gapped.pieces) >= MOST_PIECES:
                yield from _released(name, held.pop(name))
        elif isinstance(item, Break) and gapped:
            gapped.breaks.append((len(gapped.pieces), item))
        else:
            for each in list(held) if name == ALL_SOURCES else held.keys() & {name}:
                yield from _released(each, held.pop(each))
            yield name, item
    for name, gapped in held.items():
        yield from _released(name, gapped)


def _released(name: str, gapped: Gapped) -> Iterator[tuple[str, Gapped | Numbers | Break]]:
    """Breaks that no data follow come on their own, and so do data without a break among them."""
    trailing: list[Break] = []
    while gapped.breaks and gapped.breaks[-1][0] == len(gapped.pieces):
        trailing.append(gapped.breaks.pop()[1])
    data: list[Gapped | Numbers] = [gapped] if gapped.breaks else [*gapped.pieces]
    for item in [*data, *reversed(trailing)]:
        yield name, item
