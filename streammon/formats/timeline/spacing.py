"""The usual time from row to row, of which a file may have several in turn."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streammon.formats.grid import Floats
from streammon.formats.timeline.rows import SECOND, Rows, with_steps

MAX_SPACINGS = 6
_BURST_SECONDS = 0.02
"""Rows closer together than this, between far longer steps, were stamped as one batch."""
_RUN = 8
"""The length of a run of equal steps. Two such runs show a further spacing."""


@dataclass(frozen=True, slots=True)
class Spacing:
    seconds: float | None
    """None if the times do not show it."""
    longest: float = np.inf
    """The longest step that is no gap."""
    is_regular: bool = False
    shares_stamps: bool = False
    """Whether rows share stamps, so that `seconds` is only their average."""


def spacing_of(steps: Floats) -> Spacing:
    steps = steps[steps >= 0]
    if not steps.any():
        return Spacing(None)
    if np.median(steps) < _BURST_SECONDS < np.quantile(steps, 0.98) / 10:
        steps = np.where(steps < _BURST_SECONDS, 0, steps)
    moving = steps[steps > 0]
    usual = float(np.median(steps))
    if len(moving) <= 8 * (len(steps) - len(moving)):  # Rows share stamps that lack their seconds.
        first, last = np.flatnonzero(steps)[[0, -1]]
        tick = float(np.median(moving))
        whole_ticks = steps[first:last][steps[first:last] <= 2 * tick]
        usual = float(whole_ticks.mean()) if len(whole_ticks) else 0.0
        return Spacing(
            _rounded(usual) if usual else None, 1.5 * max(usual, tick), shares_stamps=True
        )
    tick = float(np.gcd.reduce(np.rint(steps * 1e6).astype(np.int64))) / 1e6
    near = steps[np.abs(steps - usual) <= 1.01 * tick]
    # Rounded times take turns around the period: 1 s and 2 s, or 0.01 h and 0.02 h.
    takes_turns = tick <= 1 and len(near) >= 20 and np.mean(near != usual) > 0.2
    if len(near) > len(steps) / 2 and (usual > 1.9 * tick or takes_turns):
        usual = float(near.mean())
        return Spacing(_rounded(usual), max(1.5 * usual, float(near.max())), True)
    share = float(np.mean(np.abs(steps - usual) <= 0.25 * usual))
    return Spacing(_rounded(usual), 1.5 * usual, share >= 0.5 or len(steps) < 10)


def spacings_of(chunks: Iterable[Rows]) -> list[Spacing]:
    """The spacing of rows that have a value, or each of several if the logger's was changed."""
    usual, sustained = Spacing(None), dict[float, int]()
    for _, steps in with_steps(rows[~np.isnan(rows.values[:, 0])] for rows in chunks):
        usual = usual if usual.seconds else spacing_of(steps)
        runs = steps[: len(steps) // _RUN * _RUN].reshape(-1, _RUN)
        even = runs[(runs.min(axis=1) > 0) & (np.ptp(runs, axis=1) <= 0.1 * runs.min(axis=1))]
        for step, count in zip(
            *np.unique(even.mean(axis=1).round(2), return_counts=True), strict=True
        ):
            sustained[step] = sustained.get(step, 0) + count
    found = [usual]
    for step in sorted(sustained, key=sustained.__getitem__, reverse=True):
        is_new = all(one.seconds and not 1 / 1.4 < step / one.seconds < 1.4 for one in found)
        if (
            is_new
            and step > (_BURST_SECONDS if usual.shares_stamps else 0)
            and sustained[step] > 1
            and len(found) < MAX_SPACINGS
        ):
            found.append(Spacing(_rounded(step), 1.5 * step, True))
    return found


def rows_spaced(
    chunks: Iterable[Rows], spacings: list[Spacing], wanted: Spacing
) -> Iterator[tuple[Rows, Floats]]:
    """The rows that were logged at one of the `spacings`, with the steps between them."""

    def own(rows: Rows, steps: Floats) -> Rows:
        if len(spacings) > 1 and len(rows):
            usual = np.log([spacing.seconds or 1 for spacing in spacings])
            around = np.pad(np.log(np.fmax(steps, 1e-9)), 2, "reflect")
            local = np.median(sliding_window_view(around, 5), axis=1)
            rows = rows[np.abs(local[:, None] - usual).argmin(axis=1) == spacings.index(wanted)]
        return rows

    filled = (_without_other_rows(rows, spacings) for rows in chunks)
    return with_steps(own(rows, steps) for rows, steps in with_steps(filled))


def thinned(
    chunks: Iterable[tuple[Rows, Floats]], apart: float, wait: float
) -> Iterator[tuple[Rows, Floats]]:
    """One row with a value every `apart` seconds or more, from `wait` seconds after the start."""

    def kept() -> Iterator[Rows]:
        due, clock = wait, 0.0
        for rows, steps in chunks:
            elapsed = clock + np.cumsum(np.fmax(0, steps))  # A step back takes no time.
            filled, clock = np.flatnonzero(rows.values[:, 0] >= 0), elapsed.max(initial=clock)
            times, used = elapsed[filled], []
            while (row := int(times.searchsorted(due))) < len(times):
                used.append(row)
                due = times[row] + apart
            yield rows[filled[used]]

    return with_steps(kept())


def _without_other_rows(rows: Rows, spacings: list[Spacing]) -> Rows:
    """Leave out empty rows between two that are one step apart: they are some other record's."""
    filled = ~np.isnan(rows.values[:, 0])
    if filled.all() or not filled.any() or not spacings[0].is_regular:
        return rows
    across = np.diff(rows.times[filled]) / SECOND
    is_whole = np.concatenate([[False], across <= spacings[0].longest * 0.85, [False]])
    return rows[filled | ~is_whole[np.cumsum(filled)]]


def _rounded(seconds: float) -> float:
    """A computer's stamps wander around the counter's round period."""
    rounded = float(f"{seconds:.2g}") if seconds < 10 else float(round(seconds))
    return rounded if abs(rounded - seconds) < 0.03 * seconds else seconds
