"""A search for one spike or hole among values, which assumes next to nothing of their shape.

A spike is a window of neighbouring values that is denser than both of its flanks, and a hole is
thinner than both. Edges, poles and long tails are neither, since the density only rises or only
falls there. Windows hold whole distinct values, so they are never finer than a grid.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.intermittency.factorial import Floats

MAX_CELLS = 1 << 14
LARGEST_SHARE = 0.3
"""Of the values, in a window of several cells. More is the body of the distribution."""
FLANK = 4
"""A flank has this many times its window's cells, and the stretch beyond it twice as many again."""
SHORTEST_FLANK = 24
EXTRAPOLATION = 1.5
"""A density that changes by a factor towards a window may change by this power of it within."""
SMALLEST_PILE = 5
"""The fewest copies of a far value that count. Fewer may be the end of a long tail."""
_SAME = 1e-5
"""Values closer than this share of their interquartile range differ only by rounding error."""


def spike_or_hole_p(ordered: Floats) -> float:
    """A conservative p for the clearest spike or hole in sorted values, by Bonferroni's rule."""
    edges, below = _cells(ordered)
    cells = len(edges) - 1
    sizes = [1 << k for k in range((max(cells, 0) // 4).bit_length())]
    smallest = 1.0
    for size in sizes:
        starts = np.arange(1, cells - size, max(1, size // 4))
        if size > 1:
            starts = starts[below[starts + size] - below[starts] <= LARGEST_SHARE * len(ordered)]
        flank = max(FLANK * size, SHORTEST_FLANK)
        left = _against_flank(edges, below, starts, starts + size, -flank)
        right = _against_flank(edges, below, starts + size, starts, flank)
        searched = 2 * len(sizes) * len(starts)
        smallest = (searched * np.maximum(left, right)).min(initial=smallest)
    return float(smallest)


def _cells(ordered: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """Edges halfway between distinct values, and the number of values below each.

    The least and the greatest value get no cell, so that a pile at a bound is no spike. But one
    that lies further from the others than they spread, such as a code for "no reading", gets one.
    """
    low, high = np.quantile(ordered, [0.25, 0.75])
    below = 1 + np.flatnonzero(np.diff(ordered) > (high - low) * min(_SAME, 4 / len(ordered)))
    if len(below) < 2:
        return np.empty(0), below[:0]
    first, last = ordered[below[0]], ordered[below[-1] - 1]
    below = below[np.linspace(0, len(below) - 1, min(len(below), MAX_CELLS)).astype(np.intp)]
    edges = (ordered[below - 1] + ordered[below]) / 2
    spread = last - first
    if first - ordered[0] > spread and below[0] >= SMALLEST_PILE:
        edges = np.concatenate([[ordered[0] - spread, ordered[0]], edges[1:]])
        below = np.insert(below, 0, 0)
    if ordered[-1] - last > spread and len(ordered) - below[-1] >= SMALLEST_PILE:
        edges = np.concatenate([edges[:-1], [ordered[-1], ordered[-1] + spread]])
        below = np.append(below, len(ordered))
    return edges, below


def _against_flank(
    edges: Floats,
    below: NDArray[np.intp],
    border: NDArray[np.intp],
    other_end: NDArray[np.intp],
    reach: int,
) -> Floats:
    """The binomial p that each window is denser (row 0) or thinner (row 1) than one flank.

    The flank runs `reach` cells from the window's `border`, but stays clear of the thin tails.
    """
    side, end = np.sign(reach), below[0 if reach < 0 else -1]
    stops = [border]
    for times, share in ((1, 0.3), (3, 0.6)):
        furthest = np.searchsorted(below, below[border] + share * (end - below[border]))
        steps = np.minimum(times * abs(reach), np.abs(furthest - border))
        steps = np.maximum(steps, np.abs(stops[-1] - border) + 1)
        stops.append(np.clip(border + side * steps, 0, len(edges) - 1))
    ends = np.array([other_end, *stops])
    cells = np.abs(stops[1] - border)
    count, beside, beyond = np.abs(np.diff(below[ends], axis=0))
    width, beside_width, beyond_width = np.abs(np.diff(edges[ends], axis=0))
    with np.errstate(all="ignore"):  # at an end of the values, nothing lies beyond the flank
        slope = np.nan_to_num(beside / beside_width * beyond_width / beyond, nan=1) ** EXTRAPOLATION
        # A grid that was rounded again, or changes its step, misplaces up to a cell of values.
        odds_against = beside_width / width
        slack = 1 + (1 - cells / beside) * (odds_against + 1) / cells
        most = 1 / (1 + odds_against / (slack * np.maximum(slope, 1)))
        least = 1 / (1 + odds_against * slack / np.minimum(slope, 1))
    tails = special.betainc(count, beside + 1, most), special.betainc(beside, count + 1, 1 - least)
    return np.nan_to_num(tails, nan=1)
