"""The paper's randomisation test: two fitted lines, and permutations of their labels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.stats.intermittency.factorial import Floats, scales, second_moments
from streammon.stats.intermittency.result import UNDEFINED, PublishedIntermittency

NULLS = 10
SHIFTS = (0, 1)
PERMUTATIONS = 10
FEWEST_SCALES = 3
"""The fewest points of a curve. Two lines through fewer would leave no residual."""


def published_test(
    counts: NDArray[Any], nulls: NDArray[Any], rng: np.random.Generator
) -> tuple[tuple[float, ...], PublishedIntermittency]:
    """The mean β of equation 11 over `nulls` and shifts, and the p of equation 12."""
    betas, exceeded = [], []
    for shift in SHIFTS:
        ln_bins = np.log((len(counts) - shift) // scales(len(counts)))
        data, *others = second_moments(np.vstack([counts, nulls]), shift)
        for null in others:
            usable = (data > 0) & (null > 0)
            if len(set(ln_bins[usable])) < FEWEST_SCALES:
                continue
            labels = np.tile(np.repeat([0.0, 1.0], usable.sum()), (1 + PERMUTATIONS, 1))
            labels[1:] = rng.permuted(labels[1:], axis=1)
            ln_moments = np.log(np.concatenate([data[usable], null[usable]]))
            beta, wald = _fits(np.tile(ln_bins[usable], 2), ln_moments, labels)
            betas.append(beta[0])
            exceeded.append(np.abs(wald[1:]) > np.abs(wald[0]) * (1 + 1e-9))
    if not betas:
        return UNDEFINED, PublishedIntermittency()
    p = np.concatenate(exceeded).mean(axis=0)
    return tuple(np.mean(betas, axis=0).tolist()), PublishedIntermittency(tuple(p.tolist()))


def _fits(x: Floats, y: Floats, labels: Floats) -> tuple[Floats, Floats]:
    """Least-squares coefficients and their Wald statistics, for each row of labels."""
    design = np.stack(np.broadcast_arrays(1.0, x, labels, x * labels), axis=-1)
    inverse = np.linalg.inv(design.mT @ design)
    beta = np.matvec(inverse, np.matvec(design.mT, y))
    variance = ((y - np.matvec(design, beta)) ** 2).sum(axis=1, keepdims=True) / (len(y) - 4)
    errors = np.sqrt(variance * np.diagonal(inverse, axis1=1, axis2=2))
    return beta, beta / np.maximum(errors, 1e-150)
