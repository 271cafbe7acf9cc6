"""Recovery of independent counts from what counters log: totals, rates and rolling sums.

`identify` judges from some rows how they came from counts, and `CountRecovery` undoes that, for a
whole file or row by row.

A rate is a count over some window, scaled. The window shows in the steps between the possible
values (CPM in steps of 4 were counted for 15 s), and an overlap of windows in how little
neighbouring rows differ.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon_drivers.counters.names import SECONDS_OF_RATE
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Source
from streammon_drivers.units import format_duration

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

RATE_ONLY = "rate_only"
"""In a source's `details`: why its counts give the rate and its trend, but allow no test."""
MAX_COUNT = 2**32 - 1
JUDGED_ROWS = 50_000

_WINDOWS = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1800, 3600)
"""Seconds, or rows, over which counters commonly count."""
_SLACK = 1.05
"""How far a computer's stamps may wander from a counter's period."""
_LATEST_TIMER, _MOST_WANDER = 0.1, 0.03
"""How late a counter's own timer may be: in seconds, and as a share of its period."""
_CHANCE_FACTOR = 1e-4
"""Whole values whose common factor is less likely than this were scaled by it."""


@dataclass(frozen=True, slots=True)
class Scheme:
    """How logged values relate to independent counts."""

    period: float
    """Seconds that each recovered count covers."""
    scale: float = 1.0
    """Counts in one unit of the values."""
    tolerance: float = 1e-6
    """How far the rounding of a value may put it from a whole count."""
    wander: float = 0.0
    """The share by which a value may be off besides, since it was divided by a measured time."""
    is_total: bool = False
    every: int = 1
    """Rows from each one that is used to the next."""
    first: int = 0
    """Rows passed over at the start, while a rolling sum fills."""
    rate_only: bool = False
    """The counts add up rightly, but do not scatter as the counter's own did."""
    how: str = ""
    """What is done to the values, as a clause. Empty if they are counts already."""
    assumed: str = ""
    """What the rate rests on that neither the data nor the user stated, as a clause."""


def identify(
    values: ArrayLike,
    spacing: float | None = None,
    per: float | None = None,
    period: float | None = None,
    is_total: bool = False,
    unit: str | None = None,
) -> Scheme:
    """Find the scheme of successive `values`, with NaN for a break. With few, it trusts the unit.

    `spacing` is the seconds from row to row. `per` (60 for CPM, 1 for CPS) and `is_total` are what
    the values' name says, which their evidence can overrule. Nothing overrules what the user says:
    their `unit`, one of `names.UNITS`, and the seconds that a row covers, `period`.

    >>> identify([0, 60, 0, 120, 60], spacing=1, per=60).how
    'each value is 60 times the count of 1 s'
    """
    rows = np.asarray(values, float)[:JUDGED_ROWS]
    if unit in ("counts", "total"):
        return _as_they_are(period or spacing, is_total=unit == "total")
    if unit:
        return replace(_of_rates(rows, spacing, SECONDS_OF_RATE[unit], period), assumed="")
    if per is None:
        if is_total or _keeps_rising(rows):
            return _as_they_are(period or spacing, is_total=True)
        return _of_plain_numbers(rows, spacing, period)
    if _is_misnamed_total(rows, spacing):
        scheme = _as_they_are(period or spacing or per, is_total=True)
        return replace(scheme, assumed="the values, which only rise, are a total and not a rate")
    return _of_rates(rows, spacing, per, period)


def wander_of(period: float) -> float:
    """The share by which a counter's measure of this period may be off."""
    return min(_MOST_WANDER, _LATEST_TIMER / period)


def is_rate_only(source: Source | None) -> bool:
    return source is not None and RATE_ONLY in source.details


class CountRecovery:
    """Turns logged values into counts. How they are cut into calls changes nothing.

    >>> recovery = CountRecovery(Scheme(period=10, is_total=True))
    >>> [recovery.feed([total])[0].tolist() for total in (500, 503, 507)]
    [[], [3.0], [4.0]]
    """

    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self._rows = -scheme.first
        self._total = math.nan
        self._sum = 0.0

    def feed(self, values: ArrayLike, after_gap: Flags | None = None) -> tuple[Floats, Flags]:
        """The counts, and which rows they come from. NaN, in and out, is a break.

        A value that is no possible count gives NaN, and so does a total that fell.
        """
        scheme, rows = self.scheme, np.asarray(values, float)
        places = self._rows + np.arange(len(rows))
        self._rows += len(rows)
        used = (places >= 0) & (places % scheme.every == 0)
        if scheme.is_total and len(rows):
            before = np.append(self._total, rows[:-1])
            if after_gap is not None:
                before[after_gap] = math.nan
            used &= np.isnan(rows) | ~np.isnan(before)
            self._total, rows = rows[-1], rows - before
        counts = rows[used] * scheme.scale
        counts[~((counts >= 0) & (counts <= MAX_COUNT))] = math.nan
        if scheme.rate_only:  # Rounding the running sum, and not each row, keeps the rate.
            sums = np.cumsum(np.append(self._sum, np.nan_to_num(counts)))
            self._sum = sums[-1]
            return np.where(np.isnan(counts), math.nan, np.diff(np.rint(sums))), used
        whole = np.rint(counts)
        is_whole = np.abs(counts - whole) <= scheme.tolerance + scheme.wander * whole
        return np.where(is_whole, whole, math.nan), used


def _as_they_are(period: float | None, is_total: bool = False) -> Scheme:
    """The scheme of counts that were not scaled, or of their running total."""
    how = "the values are a running total, so their differences are used" if is_total else ""
    assumed = "" if period else "each row covers 1 s"
    return Scheme(period or 1.0, is_total=is_total, how=how, assumed=assumed)


def _of_plain_numbers(rows: Floats, spacing: float | None, stated: float | None) -> Scheme:
    """Values without a unit: counts, unless they show themselves to be CPM."""
    known = rows[~np.isnan(rows)]
    if scheme := _of_measured_rates(known, 60.0, stated or spacing):
        return replace(scheme, assumed="the values are counts per minute")
    if known.any() and np.mean(known[known != 0] % 1 == 0) < 0.5:
        raise InputError(
            "its values are not whole numbers, so they are no counts. If they are a rate, add "
            "--unit cpm or --unit cps."
        )
    scaled = _is_scaled(known, spacing or stated)
    if scaled or _is_rolling(rows):
        per = 60.0
        if not scaled and stated and stated > (spacing or 1):
            per = stated
        elif not scaled and spacing:
            per = float(_snapped(spacing * _rows_in_window(rows)))
        scheme = _of_rates(rows, spacing, per, stated)
        unit = "counts per minute" if per == 60 else f"counts in {format_duration(per)}"
        return scheme if per == stated else replace(scheme, assumed=f"the values are {unit}")
    if stated and spacing and spacing < 0.9 * stated:
        raise InputError(
            f"its rows are independent and {format_duration(spacing)} apart, so they cannot cover "
            f"{format_duration(stated)} each; leave out --period."
        )
    return _as_they_are(stated or spacing)


def _is_scaled(known: Floats, apart: float | None) -> bool:
    """Whether all are multiples of a number that turns a short count into CPM, beyond chance."""
    window, distinct = _window(known, 60.0, apart, None), len(np.unique(known))
    if not 0 < window < 60 or distinct < 2 or (window > 10 and window != apart):
        return False
    is_plain = window <= 10 and np.count_nonzero(known) >= 8
    # Where the values scatter widely, each is a fresh chance to miss the factor.
    chances = min(len(known), 2 * distinct) if distinct > 5 else distinct - 1
    return bool(is_plain or (window / 60) ** chances < 1e-3)


def _of_rates(rows: Floats, spacing: float | None, per: float, stated: float | None) -> Scheme:
    known, apart = rows[~np.isnan(rows)], spacing or stated
    if scheme := _of_measured_rates(known, per, stated or spacing):
        return scheme
    window, digit = _window(known, per, apart, stated), _last_digit(known)
    if not window:
        return _rate_only(per, apart, "means that no whole counts would give")
    scale = window / per
    counts, length = rows * scale, format_duration(window)
    scheme = Scheme(window, scale, _tolerance(digit * scale))
    if scale != 1:
        multiple = f"{1 / scale:.4g} times" if scale < 1 else "the mean rate from"
        scheme = replace(scheme, how=f"each value is {multiple} the count of {length}")
    every = 1
    if apart and window > _SLACK * apart:
        every = math.ceil(window / apart / _SLACK**0.2)
        most = (1.5 + _margin(counts)) * apart / window + 0.2
        if len(set(known)) > 1 and _scatter(counts) > most:
            scheme = _rate_only(per, apart, f"too unlike each other for rolling sums of {length}")
            step = format_duration(apart)
            return replace(scheme, assumed=f"the values are a rate, and not the counts of {step}")
    elif not apart and _is_rolling(counts):
        every = _snapped((1 + _margin(counts) / 2) * _rows_in_window(counts))
    if every > 1:
        if _is_rolling(counts[::every], below=0.6):
            return _rate_only(per, apart, "smoothed over a time that is not known")
        how = f"the values are rolling sums over {length}, so one row in {every:,} is used"
        opening = counts[:every]
        is_filling = (np.diff(opening) >= 0).all() and 2 * opening[0] + 2 < opening[-1]
        return replace(scheme, every=every, first=every if is_filling else 0, how=how)
    if _is_rolling(counts, below=0.6):
        return _rate_only(per, apart, "smoothed over a time that is not known")
    if apart and apart > 1.5 * window:
        share = window / apart  # The scatter of a mean over the whole time between rows.
        if 0.4 * share < _scatter(counts) < min(math.sqrt(share), math.exp(-_margin(counts) / 3)):
            return _rate_only(per, apart, f"rounded means over {format_duration(apart)}")
    return scheme


def _of_measured_rates(known: Floats, per: float, window: float | None) -> Scheme | None:
    """The scheme of counts divided by a measured time, as ESPHome's are: nearly whole multiples."""
    if not window or not known.any() or _window(known, per, window, None) not in (0, per):
        return None
    scale = window / per
    counts, rounding = known[known > 0] * scale, _last_digit(known) * scale
    whole, wander = np.maximum(1, np.rint(counts)), wander_of(window)
    errors = np.abs(counts - whole)
    if np.mean(errors > _tolerance(rounding)) <= 0.02:  # They are exact multiples.
        return None
    worst = np.quantile(np.maximum(0, errors - rounding / 2) / whole, 0.95, method="higher")
    chances = np.minimum(1, 2 * worst * np.unique(whole) + rounding)
    if len(chances) == 1:  # Zeros between show that it is no steady rate that lies near a step.
        is_evident = not known.all() and chances[0] < 0.07
    else:
        is_evident = np.prod(chances) < 0.01 and np.median(chances) < 0.7
    if len(whole) >= 12 and wander * whole.min() > 0.3 and (known % 1).any():
        is_evident |= 0.4 < _scatter(whole) < 2.5  # In high counts the steps are lost.
    if worst > wander or not is_evident or _is_rolling(known * scale):
        return None
    how = f"each value is the count of {format_duration(window)}, divided by a measured time"
    return Scheme(window, scale, rounding, wander, how=how)


def _rate_only(per: float, apart: float | None, what: str) -> Scheme:
    period = apart or per
    return Scheme(period, period / per, rate_only=True, how=f"the values are {what}")


def _window(known: Floats, per: float, apart: float | None, stated: float | None) -> float:
    """The time whose whole counts would give these rates: as stated, else the shortest, else 0."""
    digit = _last_digit(known)
    distinct, nonzero = len(np.unique(known[known > 0])), np.count_nonzero(known)

    def fits(window: float) -> bool:
        counts, rounding = known * window / per, digit * window / per
        if rounding > 2 / 3 and abs(rounding - 1) > 1e-9:
            return False
        misfits = np.abs(counts - np.rint(counts)) > _tolerance(rounding)
        return bool(misfits.sum() <= 0.02 * nonzero + (nonzero >= 10))

    def is_evident(window: float) -> bool:
        rounding = digit * window / per
        # Every count doubled is also what a ringing tube gives, which must not be explained away.
        doubled = window < per and per / window < 4 and window * _SLACK < (apart or math.inf)
        scattered = distinct + (0 in known) > 1
        # Whole numbers are counts as they stand, so a common factor must be beyond doubt.
        level = _CHANCE_FACTOR if digit == 1 else 0.02
        return min(rounding, 1) ** distinct < 0.99 * level and scattered and not doubled

    if stated and distinct and fits(stated):
        return stated
    expected = [apart] if apart and distinct else []
    evident = [window for window in _WINDOWS if is_evident(window)]
    if fitting := [window for window in expected + evident if fits(window)]:
        return float(min(fitting))
    return per if digit == 1 else 0.0


def _last_digit(known: Floats) -> float:
    """The worth of the last digit that the values were written with."""
    for places in range(6):
        scaled = known * 10**places
        if np.sum(np.abs(scaled - np.rint(scaled)) > 1e-9 * (1 + scaled)) <= 0.02 * len(known):
            return 10.0**-places
    return 1e-5


def _tolerance(rounding: float) -> float:
    """How far from whole a count may seem, if the value's last digit is worth `rounding` counts."""
    if abs(1 / rounding - round(1 / rounding)) < 1e-6 and rounding > 1e-3:
        return 1e-6
    return (0.999 if rounding < 0.25 else 0.501) * rounding  # Some firmware truncates.


def _keeps_rising(rows: Floats) -> bool:
    steps = np.diff(rows)
    return bool(np.sum(steps > 0) >= 8 + 10 * np.sum(steps < 0))


def _is_misnamed_total(rows: Floats, spacing: float | None) -> bool:
    """Whether a so-called rate rises for longer than a sum takes to fill, and as a total does."""
    steps = np.diff(rows)
    are_resets = rows[1:][steps < 0] < rows[:-1][steps < 0] / 2
    if not (_keeps_rising(rows) and are_resets.all()) or len(rows) * (spacing or 2) < 150:
        return False
    return bool(np.sum(steps > 0) >= 100 or _scatter(steps[steps >= 0]) < 3)


def _pairs(counts: Floats, lag: int) -> Floats:
    """(a − b)² / (a + b) of rows `lag` apart. Its mean is 1 for Poisson counts at any rate."""
    first, second = counts[:-lag], counts[lag:]
    telling = first + second > 0
    return np.asarray((first - second)[telling] ** 2 / (first + second)[telling])


def _scatter(counts: Floats, lag: int = 1) -> float:
    """The share of their pulses that two rows do not have in common. A jump hardly sways it."""
    pairs = _pairs(counts, lag)
    if not pairs.any():
        return 1.0
    return float(np.minimum(pairs, 10 * np.quantile(pairs[pairs > 0], 0.75)).mean())


def _margin(counts: Floats) -> float:
    """Four standard errors of the logarithm of `_scatter`."""
    return 7 / math.sqrt(1 + len(_pairs(counts, 1)))


def _is_rolling(counts: Floats, below: float = 0.8) -> bool:
    """Whether neighbours differ less than decay allows, and less than rows further apart."""
    near = _scatter(counts)
    if len(counts) < 12 or near > min(below, math.exp(-_margin(counts))):
        return False
    far = max(_scatter(counts, lag) for lag in (3, 6, min(60, len(counts) // 2)))
    return far > 1.6 * near


def _rows_in_window(counts: Floats) -> float:
    """How many rows a rolling sum spans. Few pulses bias one estimate down, and jumps the other."""
    pooled = 2 * np.nanmean(counts) / np.nanmean(np.diff(counts) ** 2)
    return max(1 / _scatter(counts), float(pooled))


def _snapped(rough: float) -> int:
    """The usual window nearest to an estimate of it. A minute is likelier than any other."""
    if 40 < rough < 90:
        return 60
    return min(_WINDOWS, key=lambda window: abs(math.log(window / rough)))
