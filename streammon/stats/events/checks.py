"""The three kinds of series that hold events, as the arrays that the updaters take."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streammon_drivers.errors import InputError

MAX_COUNT = 2**32 - 1
MAX_NANOSECONDS = 2**62
"""146 years."""


def as_flags(series: ArrayLike) -> NDArray[np.bool_]:
    values = np.asarray(series)
    if values.dtype == np.bool_ and values.ndim == 1:
        return values
    return _whole_numbers(values, 1, "Events must be a series of zeros and ones.").astype(np.bool_)


def as_counts(series: ArrayLike) -> NDArray[np.int64]:
    complaint = f"Counts must be a series of whole numbers from 0 to {MAX_COUNT:,}."
    return _whole_numbers(np.asarray(series), MAX_COUNT, complaint)


def as_intervals(series: ArrayLike) -> NDArray[np.int64]:
    complaint = "Intervals must be whole nanoseconds, none negative, and at most 146 years in all."
    values = _whole_numbers(np.asarray(series), MAX_NANOSECONDS, complaint)
    if values.sum(dtype=np.float64) > MAX_NANOSECONDS:
        raise InputError(complaint)
    return values


def check_seconds(name: str, seconds: float | None) -> None:
    if seconds is not None and not 0 <= seconds * 1e9 <= MAX_NANOSECONDS:
        raise InputError(f"The {name} must lie between 0 seconds and 146 years, not {seconds}.")


def check_probability(probability: float | None) -> None:
    if probability is not None and not 0 < probability < 1:
        raise InputError(f"An event's probability must lie between 0 and 1, not {probability}.")


def check_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"The {name} must be a positive number, not {value}.")


def _whole_numbers(values: NDArray[Any], highest: int, complaint: str) -> NDArray[np.int64]:
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        raise InputError(complaint)
    if values.size and not (
        0 <= values.min().item() <= values.max().item() <= highest
        and (values.dtype.kind != "f" or (values == np.floor(values)).all())
    ):
        raise InputError(complaint)
    return values.astype(np.int64, copy=False)
