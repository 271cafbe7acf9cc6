"""A converter's faults, as its histogram shows them: clipping, stuck bits and missing codes.

Each is judged by the neighbouring codes' counts, so no shape of the noise is presumed.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from streammon.stats.samples.histogram import CodeHistogram

PREDICTED = 30
"""A fault needs so many samples where none should be, or none where so many should be."""
PILE_UP = 2.5
"""An end code may hold this many times what its neighbours predict."""
LEAST_CLIPPED = 1e-3
"""The share of samples from which clipping is a fault. Any normal noise clips now and then."""
LIKE_PILES = 4
"""Once one end clips, the other is named too if it holds a quarter as many."""
LEAST_BITS_TO_CLIP = 3
NAMED = 5


def faults_of(histogram: CodeHistogram) -> dict[str, str]:
    """A sentence for each fault, by its alarm's channel. It takes a stated width."""
    if not histogram.limits or not histogram.samples:
        return {}
    faults = {}
    if piles := _piled_up(histogram):
        at_ends = histogram.edges[:, 0]
        ends = [end for end in (0, 1) if LIKE_PILES * at_ends[end] >= at_ends[piles].min()]
        share = sum(histogram.edges[end, 0] for end in ends) / histogram.samples
        codes = " or ".join(f"{histogram.limits[end]:,}" for end in ends)
        remedy = "lower the gain" if len(ends) == 2 else "lower the gain, or move the offset"
        faults["clipping"] = (
            f"The converter clips, with {100 * share:.3g}% of the samples at {codes}: {remedy}."
        )
    if stuck := stuck_bits(histogram):
        levels = _listed([f"bit {bit} at {min(1, histogram.ones[bit])}" for bit in stuck])
        faults["stuck_bit"] = (
            f"The converter has {'stuck bits' if stuck[1:] else 'a stuck bit'}, {levels}: check "
            "its wiring, and its stated width."
        )
    elif len(missing := missing_codes(histogram)):
        named = _listed([str(code) for code in missing.tolist()])
        faults["missing_codes"] = (
            f"The converter has missing codes: it never gives {named}, though it often gives "
            "their neighbours."
        )
    return faults


def missing_codes(histogram: CodeHistogram) -> NDArray[np.int64]:
    """The codes that never came, between two that each came `PREDICTED` times."""
    if histogram.shift:
        return np.empty(0, np.int64)
    codes = histogram.lowest + np.flatnonzero(histogram.counts)
    codes = codes[~np.isin(codes, histogram.limits or ())]  # A pile at an end predicts nothing.
    frequent = histogram.counts[codes - histogram.lowest] >= PREDICTED
    gaps = np.flatnonzero(frequent[:-1] & frequent[1:] & (np.diff(codes) > 1))
    runs = [np.arange(codes[gap] + 1, codes[gap + 1]) for gap in gaps]
    return np.concatenate(runs) if runs else np.empty(0, np.int64)


def stuck_bits(histogram: CodeHistogram) -> list[int]:
    """The bits that never change, though the noise reaches the codes that would change them."""
    stuck: list[int] = []
    varying = [bit for bit, ones in enumerate(histogram.ones) if 0 < ones < histogram.samples]
    shift = max(histogram.shift, min(varying, default=0))
    for bit in range(histogram.width):
        if bit in varying or not varying:
            continue
        if bit < shift + 2:
            above = min((other for other in varying if other > bit), default=histogram.width)
            predicted = _between_blocks(histogram, max(shift, above if bit < shift else bit + 1))
        else:
            predicted = _beyond_edges(histogram, shift, bit)
        if predicted >= PREDICTED:
            stuck.append(bit)
    return stuck


def _between_blocks(histogram: CodeHistogram, shift: int) -> float:
    """For a low bit: between two neighbouring blocks of codes lie as many samples as in one."""
    blocks = histogram.coarser(shift)
    return int(np.minimum(blocks[:-1], blocks[1:]).sum())


def _beyond_edges(histogram: CodeHistogram, shift: int, bit: int) -> float:
    """For a high bit: the samples due just beyond the places where it would change."""
    assert histogram.limits
    counts = histogram.coarser(shift)
    bins = (histogram.lowest >> shift) + np.arange(len(counts))
    block = 1 << bit - shift
    low, high = (limit >> shift for limit in histogram.limits)
    predicted = 0.0
    for inwards, at_an_end in (bins % block, bins - low < 4), (~bins % block, high - bins < 4):
        near = [int(counts[(inwards == depth) & ~at_an_end].sum()) for depth in range(4)]
        predicted += min(near) * min(1, near[0] / max(1, near[1])) ** 2
    return predicted


def _piled_up(histogram: CodeHistogram) -> list[int]:
    """The ends, 0 for the low and 1 for the high, that hold far more than their neighbours."""
    if histogram.width < LEAST_BITS_TO_CLIP:
        return []
    ends = []
    for end, (count, *neighbours) in enumerate(histogram.edges.tolist()):
        level = max(neighbours)
        rise = (neighbours[0] + 1) / (max(neighbours[1:]) + 1)
        most = PILE_UP * (level + 4 * math.sqrt(level)) * max(1, rise)
        if count >= max(most + PREDICTED, LEAST_CLIPPED * histogram.samples):
            ends.append(end)
    return ends


def _listed(names: Sequence[str]) -> str:
    shown = list(names[:NAMED])
    if len(names) > NAMED:
        shown.append(f"{len(names) - NAMED:,} more")
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if shown[1:] else shown[0]
