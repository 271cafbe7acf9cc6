"""Rows that a file holds twice, as from overlapping downloads or a logger that was run twice."""

import math
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from streammon.formats.grid import Flags
from streammon.formats.timeline.rows import Rows, RowStore, join

Keys = NDArray[np.uint64]

CHANCE = 0.005
"""Rows that are alike with a smaller probability than this are copies."""
_CHUNKS_SEARCHED = 3
_ROWS_AHEAD = 64
"""Enough of the next chunk to judge a copy that begins at the end of this one."""
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def find_repeats(store: RowStore) -> Iterator[tuple[Rows, Flags]]:
    """Each chunk, with the rows that repeat earlier ones in time and values, beyond chance."""
    spans: list[tuple[float, float]] = []
    for chunk, following in pairwise(chain(store, [store.chunk(0)[:0]])):
        repeats, ahead = np.zeros(len(chunk), bool), following[following.dated][:_ROWS_AHEAD]
        rows = join([chunk[chunk.dated], ahead])
        low, high = (rows.times.min(), rows.times.max()) if len(rows) else (math.inf, -math.inf)
        overlapping = [n for n, span in enumerate(spans) if span[0] <= high and low <= span[1]]
        own_times = chunk.times[chunk.dated]
        spans.append((own_times.min(initial=2**62), own_times.max(initial=-(2**62))))
        earlier = [
            part[(part.times >= low) & (part.times <= high)]
            for part in map(store.chunk, overlapping[-_CHUNKS_SEARCHED:])
        ]
        searched = join([*earlier, rows])
        if (np.diff(searched.times) <= 0).any():
            own = slice(len(searched) - len(rows), len(searched) - len(ahead))
            repeats[chunk.dated] = _repeats(searched)[own]
        yield chunk, repeats


def _repeats(rows: Rows) -> Flags:
    values = _keys(np.nan_to_num(rows.values, nan=-1).view(np.uint64))
    keys = _keys(np.column_stack([rows.times.view(np.uint64), values]))
    chance = _chance_of_a_match(rows, values)
    repeats = _doubled(rows, keys, chance)
    repeats[~repeats] = _overlapping(rows[~repeats], keys[~repeats], chance)
    return repeats


def _chance_of_a_match(rows: Rows, values: Keys) -> float:
    """The probability that two rows which are no copies have the same values, or pulse times."""
    moves = np.diff(rows.times) != 0
    if not rows.values.shape[1]:
        steps = np.abs(np.diff(rows.times))[moves]
        return float(np.gcd.reduce(steps) / np.median(steps)) if len(steps) else 1.0
    shares = np.unique(values, return_counts=True)[1] / len(values)
    return max(float(shares @ shares), np.sum(moves & (np.diff(values) == 0)) / max(1, moves.sum()))


def _doubled(rows: Rows, keys: Keys, chance: float) -> Flags:
    """Rows that are the row before again. Rows that merely share a stamp are seldom alike."""
    same, ties = np.append(False, np.diff(keys) == 0), int(np.sum(np.diff(rows.times) == 0))
    lengths = np.diff(np.flatnonzero(np.append(~same, True)))
    if (copies := int(np.gcd.reduce(lengths))) > 1 and len(lengths) >= 10 and chance < 0.9:
        return np.asarray(np.arange(len(rows)) % copies > 0)
    is_evident = same.sum() >= 0.9 * ties and chance ** same.sum() < CHANCE
    return same if is_evident and rows.values.shape[1] else np.zeros(len(rows), bool)


def _overlapping(rows: Rows, keys: Keys, chance: float) -> Flags:
    """Rows after a step back in time that run through earlier rows again."""
    stretch = np.cumsum(np.append(0, np.diff(rows.times) < 0))
    if not stretch[-1]:
        return np.zeros(len(rows), bool)
    matched = _seen_before(keys + _occurrence(keys, stretch))
    if rows.values.shape[1]:
        stamps = _keys(rows.times.view(np.uint64)[:, None])
        comparable = matched | _seen_before(stamps + _occurrence(stamps, stretch))
    else:
        comparable = matched | (rows.times < np.maximum.accumulate(rows.times))
        comparable &= rows.times > np.minimum.accumulate(rows.times) - matched
    matches, compared = np.bincount(stretch, matched), np.bincount(stretch, comparable)
    is_copy = (matches >= 0.9 * compared) & (chance**matches < CHANCE)
    return np.asarray(matched & is_copy[stretch])


def _keys(columns: Keys) -> Keys:
    """A hash of each row."""
    keys = np.zeros(len(columns), np.uint64)
    for column in columns.T:
        keys = (keys ^ column ^ (column >> np.uint64(32))) * _MIXER
        keys ^= keys >> np.uint64(29)
    return keys


def _occurrence(keys: Keys, stretch: NDArray[np.intp]) -> Keys:
    """How often each key has already occurred in its own stretch."""
    order, places = np.lexsort((keys, stretch)), np.arange(len(keys))
    is_first = np.append(True, (np.diff(keys[order]) != 0) | (np.diff(stretch[order]) != 0))
    counts = np.empty(len(keys), np.uint64)
    counts[order] = places - np.maximum.accumulate(places * is_first)
    return counts


def _seen_before(keys: Keys) -> Flags:
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return np.asarray(first[inverse] < np.arange(len(keys)))
