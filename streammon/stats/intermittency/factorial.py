"""Scaled factorial moments of bin counts: equations 1 to 4 of the paper."""

import math
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon.stats.kernels.jit import compiled
from streammon_drivers.errors import InputError

FEWEST_BINS = 30
"""The number of bins at which joining them stops."""

Floats = NDArray[np.float64]
Averaging = Literal["horizontal", "vertical", "mixed"]


def factorial_moment(counts: ArrayLike, order: int = 2, kind: Averaging = "horizontal") -> float:
    """F_q of one histogram (the single-event moment), or of a matrix with a run in each row.

    Counts are scaled by their run's mean (horizontal), their bin's mean (vertical) or the grand
    mean (mixed). A run or bin with no counts has no scale, and is left out of the average.

    >>> factorial_moment([4, 0, 2, 2])
    1.0
    """
    return _moment(_checked(counts, order, kind), order, kind)


def moment_curve(
    counts: ArrayLike, order: int = 2, kind: Averaging = "horizontal"
) -> tuple[NDArray[np.int64], Floats]:
    """M and F_q as k = 2, 3, … neighbouring bins are joined, down to M = 30.

    Bins left over at the end are dropped. Fewer than 60 bins give an empty curve.
    """
    runs = _checked(counts, order, kind)
    edges, widths = _running_totals(runs), scales(runs.shape[1])
    moments = [_moment(np.diff(edges[:, ::k]), order, kind) for k in widths]
    return runs.shape[1] // widths, np.array(moments)


def scales(bins: int) -> NDArray[np.int64]:
    """The numbers of neighbouring bins that are joined: the paper's k."""
    return np.arange(2, bins // FEWEST_BINS + 1)


def second_moments(histograms: NDArray[Any], shift: int = 0, factorial: bool = True) -> Floats:
    """The single-event F₂ of each row at each of `scales`, starting at bin `shift`.

    For a smooth density, which has no counting noise to take out, `factorial` is false.
    """
    rows, widths = (
        np.array(histograms[:, shift:], np.float64, order="C"),
        scales(histograms.shape[1]),
    )
    moments = np.empty((len(rows), len(widths)))
    _second_moments(rows, widths, float(factorial), np.zeros(rows.shape[1] + 1), moments)
    return moments


@compiled
def _second_moments(
    rows: Floats, widths: NDArray[np.int64], factorial: float, edges: Floats, moments: Floats
) -> None:
    bins = rows.shape[1]
    for row in range(len(rows)):
        total = 0.0
        for i in range(bins):
            total += rows[row, i]
            edges[i + 1] = total
        for column in range(len(widths)):
            k = widths[column]
            squares = total = 0.0
            for i in range(1, bins // k + 1):
                edge = edges[np.uint64(i * k)]
                squares += (edge - total) ** 2
                total = edge
            moments[row, column] = bins // k * (squares - factorial * total) / max(total, 1.0) ** 2


def _running_totals(rows: NDArray[Any]) -> Floats:
    totals = np.zeros((len(rows), rows.shape[1] + 1))
    np.cumsum(rows, axis=1, out=totals[:, 1:])
    return totals


def _moment(runs: Floats, order: int, kind: Averaging) -> float:
    if not runs.any():
        return math.nan
    axis = {"horizontal": 1, "vertical": 0, "mixed": None}[kind]
    means = np.broadcast_to(runs.mean(axis=axis, keepdims=True), runs.shape)
    enough = runs >= order
    counts, scale = runs[enough], means[enough]
    terms = np.ones_like(counts)
    for taken in range(order if len(counts) else 0):
        terms *= (counts - taken) / scale
    return float(terms.sum() / np.count_nonzero(means))


def _checked(counts: ArrayLike, order: int, kind: str) -> Floats:
    if kind not in get_args(Averaging):
        raise InputError(f"A factorial moment is horizontal, vertical or mixed, not {kind!r}.")
    if not isinstance(order, int | np.integer) or order < 1:
        raise InputError(f"The order of a factorial moment is a whole number from 1, not {order}.")
    try:
        runs = np.atleast_2d(np.asarray(counts, dtype=np.float64))
    except (TypeError, ValueError):
        raise InputError("Counts must be numbers, with as many bins in every run.") from None
    if runs.ndim != 2 or not (np.isfinite(runs) & (runs >= 0) & (runs == np.floor(runs))).all():
        raise InputError("Counts must be whole numbers from 0, with a run in each row.")
    return runs
