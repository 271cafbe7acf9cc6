"""A kind of input, and the faults that any series of values can have."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from streammon.recording.writer import SessionWriter


@dataclass(frozen=True)
class Files:
    """Data that are no single array. `write(folder)` saves them."""

    write: Callable


@dataclass(frozen=True)
class With:
    """Data that need options of their own."""

    data: Any
    options: dict


@dataclass(frozen=True)
class Kind:
    """Each source takes a random generator, and gives an array, `Files` or `With`."""

    name: str
    healthy: dict[str, Callable]
    faulty: dict[str, Callable]
    options: dict = field(default_factory=dict)


def part(x, start, stop):
    """Flags for the stretch between two shares of a series' length."""
    place = np.arange(len(x)) / len(x)
    return (start <= place) & (place < stop)


def table(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    text = "\n".join([header, *rows, ""])
    return Files(lambda folder: (folder / "log.csv").write_text(text, encoding="utf-8"))


def session(items):
    def write(folder):
        writer = SessionWriter.create(folder / "session.sqlite", {})
        for item in items:
            writer.append(*item)
        writer.close()

    return Files(write)


OF_ORDER = {
    "constant": lambda x: np.full_like(x, x[0]),
    "sorted": lambda x: np.sort(x)[::-1],
    "sorted in tens": lambda x: np.sort(x.reshape(-1, 10)).ravel(),
    "each value twice": lambda x: x[: len(x) // 2].repeat(2),
    "a tenth, looped": lambda x: np.resize(x[: len(x) // 10], len(x)),
    "stored twice": lambda x: np.resize(x[: len(x) // 2], len(x)),
    "a short loop": lambda x: np.resize(x[:37], len(x)),
    "held for a tenth": lambda x: np.where(part(x, 0.4, 0.5), x[len(x) * 4 // 10], x),
    "every other value 7 late": lambda x: np.where(np.arange(len(x)) % 14 < 7, x, np.roll(x, 7)),
}


def misordered(draw):
    """Each fault of order, applied to a healthy series."""
    return {name: lambda rng, fault=fault: fault(draw(rng)) for name, fault in OF_ORDER.items()}
