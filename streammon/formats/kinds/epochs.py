"""Cuts a continuous recording into sweeps at its markers, and screens sweeps for artefacts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from streammon.core.notation import counted, figure
from streammon.formats.contents import Series, Sweeps
from streammon.formats.datafile import DataFile
from streammon.formats.grid import Flags, Floats, Integers
from streammon_drivers.errors import InputError
from streammon_drivers.units import parse_duration

DEFAULT_WINDOW = "800ms"
MAX_MARKERS = 100
MIN_SAMPLES = 3
ARTEFACT_RATIO = 3
"""A sweep with this many times the median range is named as a likely artefact."""


@dataclass(frozen=True, eq=False)
class Recording:
    names: Sequence[str]
    channels: Iterable[Floats]
    """The samples of each channel, with NaN for those that were skipped."""
    rate: float
    onsets: Mapping[str, Sequence[int]]
    """The samples at which each marker begins."""
    after_gap: Flags


def stated_rate(file: DataFile) -> float | None:
    rate = file.options.rate
    if rate is not None and not 1e-6 <= rate <= 1e9:
        raise file.error(f"--rate is a positive number of samples a second, not {rate:g}.")
    return rate


def cut_sweeps(
    file: DataFile, name: str, recording: Recording, markers: str
) -> tuple[list[str], list[Series]]:
    """A series for each marker and channel. `markers` says where the markers were found."""
    rate, gaps = recording.rate, np.cumsum(recording.after_gap)
    offsets, channels = _window(file, rate, len(gaps)), list(recording.channels)
    file.check_size(sum(map(len, recording.onsets.values())) * len(offsets) * len(channels))
    start, series, lost = float(offsets[0] / rate), [], set()
    for label in sorted(recording.onsets, key=lambda label: (len(label), label)):
        onsets = recording.onsets[label]
        at = np.array(onsets)[:, None] + offsets
        at = at[(at[:, 0] >= 0) & (at[:, -1] < len(gaps))]
        at = at[gaps[at[:, 0]] == gaps[at[:, -1]]]
        for channel, values in zip(recording.names, channels, strict=True):
            sweeps = values[at]
            sweeps = sweeps[~np.isnan(sweeps).any(axis=1)]
            if len(sweeps):
                cut_off = len(onsets) - len(sweeps)
                series.append(
                    Sweeps(f"{name}:{channel}:{label}", sweeps, rate, label, cut_off, start)
                )
            else:
                lost.add(repr(label))
    if not series:
        raise file.error("no marker has a complete sweep around it; check --window and --rate.")
    how = [f"cut at the markers in {markers}, {len(offsets):,} samples from {start:.3g} s"]
    if lost:
        how.append(f"no complete sweep for marker {', '.join(sorted(lost))}")
    return how, screened(file, series)


def screened(file: DataFile, series: Sequence[Sweeps]) -> list[Series]:
    """Leave out the sweeps whose range is over --reject. Without it, warn of any far larger."""
    limit = file.options.reject
    if limit is None:
        _warn_of_artefacts(file, series)
        return list(series)
    kept: list[Series] = []
    rejected = 0
    for one in series:
        is_clean = np.ptp(one.sweeps, axis=1) <= limit
        rejected += (count := int(np.sum(~is_clean)))
        if is_clean.any():
            kept.append(replace(one, sweeps=one.sweeps[is_clean], rejected=count))
        else:
            file.warn(f"--reject {limit:g} leaves no sweep of {one.name}.")
    if not kept:
        usual = np.median(np.ptp(series[0].sweeps, axis=1))
        raise file.error(
            f"--reject {limit:g} leaves no sweep, since their usual range is {figure(usual)}; "
            "give a larger limit, in the data's unit."
        )
    file.note(f"{counted(rejected, 'sweep')} with a range over {limit:g} left out")
    return kept


def _warn_of_artefacts(file: DataFile, series: Sequence[Sweeps]) -> None:
    count, worst = 0, (0.0, "", 0, 0.0)
    for one in series:
        ranges = np.ptp(one.sweeps, axis=1)
        if len(ranges) >= 5 and (usual := float(np.median(ranges))) > 0:
            count += int(np.sum(ranges > ARTEFACT_RATIO * usual))
            worst = max(worst, (float(ranges.max()) / usual, one.name, int(ranges.argmax()), usual))
    if count:
        ratio, name, index, usual = worst
        others = f", and {count - 1:,} more have over {ARTEFACT_RATIO} times" if count > 1 else ""
        file.warn(
            f"Sweep {index + 1:,} of {name} has {figure(ratio, 2)} times the usual range of "
            f"{figure(usual)}{others}. Blinks and movement do that, and can decide the tests. "
            f"--reject {float(f'{2 * usual:.2g}'):g} leaves such sweeps out."
        )


def _window(file: DataFile, rate: float, rows: int) -> Integers:
    """A sweep's rows, counted from its marker's."""
    text = file.options.window or DEFAULT_WINDOW
    start, _, end = text.replace("−", "-").rpartition("..")
    try:
        first, last = (
            round(rate * parse_duration(edge.lstrip("+-")) * (-1 if edge.startswith("-") else 1))
            for edge in (start.strip() or "0", end.strip())
        )
    except InputError as error:
        raise file.error(f"--window is like 800ms or -100ms..800ms, not {text!r}.") from error
    if not MIN_SAMPLES <= last - first <= rows or abs(first) > rows:
        raise file.error(
            f"a window of {text} at {rate:g} samples a second does not suit its {rows:,} rows; "
            "check --window and --rate."
        )
    return np.arange(first, last)
