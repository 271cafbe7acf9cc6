"""Logs that keep a row only when its value changes, as Home Assistant's do."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from streammon.core.notation import counted
from streammon.formats.datafile import DataFile
from streammon.formats.grid import Floats
from streammon.formats.timeline.rows import SECOND, Rows, RowStore, join, with_steps

LEVEL = 1e-6
"""Rows are restored only if a full log would lack equal neighbours less often than this."""
OUTAGE_LEVEL = 1e-3
"""A value that stands for so long that this is the chance of it in the whole log is a gap."""
_FEWEST_STANDS = 10
"""The rows of one value from which its own chance of being repeated is estimated."""


def with_unchanged_rows(file: DataFile, store: RowStore) -> RowStore:
    """The rows with the repeats that their logger left out, if the evidence is beyond doubt."""
    if not len(store) or any((np.diff(rows.values[:, 0]) == 0).any() for rows in store):
        return store
    first, steps = next(with_steps(store))
    values, stands = first.values[:-1, 0], steps[1:]
    known = ~np.isnan(values) & (stands > 0)
    values, stands = values[known], stands[known]
    if _chance_of_no_repeat(values) >= LEVEL or not (period := _period(stands)):
        return store
    limits = _longest_stands(values, np.rint(stands / period))
    restored = 0

    def filled() -> Iterator[Rows]:
        nonlocal restored
        last = first[:0]
        for chunk in store:
            rows = join([last, chunk])
            last, rows, seconds = rows[-1:], rows[:-1], next(with_steps([rows]))[1][1:]
            slots = np.rint(seconds / period)
            longest = [limits.get(value, limits[math.inf]) for value in rows.values[:, 0].tolist()]
            is_whole = (slots >= 1) & (slots <= longest) & ~np.isnan(rows.values[:, 0])
            times = np.where(is_whole, slots, 1).astype(np.intp)
            restored += int(times.sum()) - len(rows)
            copies = rows[np.repeat(np.arange(len(rows)), times)]
            place = np.arange(len(copies)) - np.repeat(np.cumsum(times) - times, times)
            yield replace(copies, times=copies.times + place * round(period * SECOND))
        yield last

    full = RowStore(file, filled())
    if not restored:
        return store
    file.note(f"{counted(restored, 'unchanged row')} restored")
    file.warn(
        "No row equals the one before, so the log keeps only changes. "
        f"Each missing row is taken for a repeat: {restored:,} were restored."
    )
    return full


def _chance_of_no_repeat(values: Floats) -> float:
    """The probability that a full log of these values would have no equal neighbours."""
    counts = np.unique(values, return_counts=True)[1]
    match = float(counts @ (counts - 1)) / max(1, len(values) * (len(values) - 1))
    return float((1 - match) ** (len(values) - 1)) if len(counts) > 1 else 1.0


def _period(stands: Floats) -> float | None:
    """The shortest usual step, if nearly all steps are whole multiples of it."""
    period = float(np.median(stands[stands <= 1.4 * np.quantile(stands, 0.05)]))
    multiples = stands / period
    return period if np.mean(np.abs(multiples - np.rint(multiples)) < 0.25) >= 0.9 else None


def _longest_stands(values: Floats, slots: Floats) -> dict[float, float]:
    """For how many periods each value may stand. Rare values share the entry for infinity."""

    def longest(own: Floats) -> float:
        usual = np.minimum(own, 5 * np.quantile(own, 0.75))  # An outage must not sway it.
        stay = max(0.05, 1 - 1 / (float(usual.mean()) + 2 * float(usual.std()) / len(own) ** 0.5))
        return 1 + math.log(OUTAGE_LEVEL / len(slots)) / math.log(stay)

    slots = np.maximum(1, slots)
    distinct, counts = np.unique(values, return_counts=True)
    common = distinct[counts >= _FEWEST_STANDS].tolist()
    return {math.inf: longest(slots)} | {value: longest(slots[values == value]) for value in common}
