"""Joins each covariate to a series, by row or by time, and regresses the series on it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.dates import Zone
from streammon.formats.contents import Series, Values
from streammon.formats.grid import Floats, Integers
from streammon.inputs.covariates import Covariate, TimedCovariate
from streammon.kinds.streams import StreamInfo
from streammon.stats.comparison.regression import Regression, Slope
from streammon_drivers.errors import InputError

PIECE = 1 << 16


class CovariateSlopes:
    """The updater for a stream. `lines` gives its values' lines, if it is from a table."""

    def __init__(
        self,
        covariates: Sequence[Covariate],
        stream: StreamInfo,
        lines: Callable[[], Iterator[Integers]] | None,
    ) -> None:
        self._stream, self._count = stream, 0
        self._by_row = [each for each in covariates if each.is_own and lines]
        self._lines = (
            np.concatenate([*lines()]) if lines and self._by_row else np.empty(0, np.int64)
        )
        self._by_time = {
            each.column.name: TimedCovariate.of(each.column, Zone.of(stream.source))
            for each in covariates
            if not (each.is_own and lines)
        }
        self._regressions = {each.column.name: Regression() for each in covariates}

    def update(self, values: NDArray[Any], times: float | Floats, has_clock: bool | None) -> None:
        """`values`: each trial's ones, count or interval."""
        if self._by_time and has_clock is False:
            raise _no_clock(next(iter(self._by_time)))
        every = np.broadcast_to(times, len(values))
        for start in range(0, len(values), PIECE):
            self._add(values[start : start + PIECE], every[start : start + PIECE])

    def result(self) -> dict[str, Slope]:
        return {name: regression.result() for name, regression in self._regressions.items()}

    @property
    def remarks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.remark for each in self._by_time.values() if each.remark))

    def _add(self, values: NDArray[Any], times: Floats) -> None:
        numbers = self._count + np.arange(len(values))
        self._count += len(values)
        kind, ones, sums = self._stream.kind, np.ones(len(values)), values.astype(np.float64)
        amounts = kind.events_in(ones, sums)
        exposures = np.nan_to_num(kind.exposure(self._stream, ones, sums))
        joined = {name: each.at(times) for name, each in self._by_time.items()}
        joined |= {each.column.name: each.at_lines(self._lines[numbers]) for each in self._by_row}
        order = numbers.astype(np.float64) if np.isnan(times).all() else times
        for name, covariate in joined.items():
            self._regressions[name].update(amounts, exposures, covariate, order)


def slopes_of_values(
    series: Series, covariates: Sequence[Covariate]
) -> tuple[dict[str, Slope], tuple[str, ...]]:
    """The slopes of a series that is no stream, and the remarks on them."""
    if not isinstance(series, Values):
        raise InputError(
            "events and sweeps take no covariate. Read 0s and 1s with --as trials --trial-bits 1."
        )
    slopes, remarks, ones = {}, [], np.ones(len(series.values))
    for each in covariates:
        if each.is_own and series.lines is not None:
            covariate = each.at_lines(series.lines)
        elif series.times is not None and series.zone:
            timed = TimedCovariate.of(each.column, series.zone)
            covariate = timed.at(series.times)
            remarks.append(timed.remark)
        else:
            raise _no_clock(each.column.name)
        order = np.cumsum(ones) if series.times is None else series.times
        regression = Regression()
        regression.update(series.values, ones, covariate, order)
        slopes[each.column.name] = regression.result()
    return slopes, tuple(filter(None, dict.fromkeys(remarks)))


def _no_clock(name: str) -> InputError:
    return InputError(
        f"its data have no dates and times by which to join {name} to them. Put the data and "
        f"{name} in one table, a row for each value."
    )
