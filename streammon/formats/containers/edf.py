"""EEG recordings in EDF, EDF+ and BDF, with markers from a status channel or from annotations."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from streammon.formats.containers.arrays import ArrayGrid
from streammon.formats.contents import Contents
from streammon.formats.datafile import MAX_LOADED, DataFile, quote
from streammon.formats.grid import Column
from streammon.formats.kinds.columns import describe, find, stated
from streammon.formats.kinds.dispatch import read_grids
from streammon.formats.kinds.epochs import MAX_MARKERS, Recording, cut_sweeps, stated_rate
from streammon_drivers.errors import InputError

if TYPE_CHECKING:
    from edfio import Bdf, Edf

MAX_BYTES = 1 << 30
ANNOTATIONS = "annotations"
_START = re.compile(rb"(?:0 {7}|\xffBIOSEMI).{160}\d\d.\d\d.", re.DOTALL)
_STATUS = re.compile(r"status|sti ?\d*|stim(ulus)?|trig(ger)?s?|(event )?mark(er)?s?", re.I)
_TRIGGER_BITS = 0xFFFF
"""In BDF's status channel the higher bits are the amplifier's own state."""

Onsets = dict[str, list[float]]
"""The seconds at which each marker begins."""


def is_edf(file: DataFile) -> bool:
    return bool(_START.match(file.head))


def read_edf(file: DataFile) -> Contents:
    is_bdf = file.head.startswith(b"\xff")
    format = "a BDF recording" if is_bdf else "an EDF recording"
    with _explained(file):
        recording = _opened(file, is_bdf)
        signals: Sequence[Any] = recording.signals
        if not signals:
            raise file.error("it holds only annotations; name the file with the signals.")
        grid = ArrayGrid(file, np.dtype(float), len(signals), lambda: iter([]), "")
        grid.columns = [Column(index, signal.label) for index, signal in enumerate(signals)]
        status = [column for column in grid.columns if _STATUS.fullmatch(column.name)]
        if (marker := file.options.marker) and marker.lower() != ANNOTATIONS:
            status = [find(grid, marker)]
        chosen = _channels(grid, signals, status)
        size = sum(signals[column.index].samples_per_data_record for column in chosen)
        if size * recording.num_data_records > MAX_LOADED:
            raise file.error(
                f"its channels hold over {MAX_LOADED:,} samples; name fewer with --column."
            )
        channels = [np.array(signals[column.index].data) for column in chosen]
        if not all(np.isfinite(channel).all() for channel in channels):
            raise ValueError("a channel's scale is not a number")
        rate = float(signals[chosen[0].index].sampling_frequency)
        if file.options.kind in (None, "sweeps"):
            source, onsets = _markers(file, recording, status, is_bdf)
    units = sorted({signals[column.index].physical_dimension for column in chosen} - {""})
    how = [describe(grid, chosen, status), f"in {', '.join(map(quote, units))}" if units else ""]
    if file.options.kind not in (None, "sweeps"):
        table = ArrayGrid(
            file, np.dtype(float), len(chosen), lambda: iter([np.column_stack(channels)]), how[0]
        )
        table.columns = [replace(column, index=index) for index, column in enumerate(chosen)]
        file.set_options(column="all")
        return read_grids([table], format, file.options.kind)
    samples = {label: [round(second * rate) for second in times] for label, times in onsets.items()}
    names, no_gaps = [column.name for column in chosen], np.zeros(len(channels[0]), bool)
    rate = stated_rate(file) or rate
    cut, series = cut_sweeps(
        file, file.name, Recording(names, channels, rate, samples, no_gaps), source
    )
    return file.contents(format, "sweeps", [*how, *cut, f"{rate:g} samples a second"], series)


@contextmanager
def _explained(file: DataFile) -> Iterator[None]:
    """Turn the library's warnings into caveats, and whatever damage provokes into one error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            cause = quote(str(error))
            raise file.error(
                f"its EDF or BDF data are damaged ({cause}); copy it again."
            ) from error
    for warning in caught[:3]:
        if warning.category is UserWarning:
            file.warn(f"The file is faulty: {str(warning.message)[:200]!r}")


def _opened(file: DataFile, is_bdf: bool) -> "Edf | Bdf":
    import edfio

    with file.open() as stream:
        data = stream.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise file.error(f"it is over {MAX_BYTES >> 30} GB; save fewer channels, or a part of it.")
    recording: Edf | Bdf = edfio.read_bdf(data) if is_bdf else edfio.read_edf(data)
    if recording.reserved.startswith(("EDF+D", "BDF+D")) and not recording.is_continuous:
        raise file.error("it has gaps in time (EDF+D); save each continuous part on its own.")
    return recording


def _channels(grid: ArrayGrid, signals: Sequence[Any], status: list[Column]) -> list[Column]:
    """The user's channels, or else all those with the highest rate, other than the markers."""
    rates = {column: signals[column.index].sampling_frequency for column in grid.columns}
    if (grid.file.options.column or "all").lower() == "all":
        others = [column for column in grid.columns if column not in status] or grid.columns
        highest = max(rates[column] for column in others)
        return [column for column in others if rates[column] == highest]
    chosen = stated(grid) or []
    if len({rates[column] for column in chosen}) > 1:
        raise grid.file.error("these channels differ in their rate; read each on its own.")
    return chosen


def _markers(
    file: DataFile, recording: "Edf | Bdf", status: list[Column], is_bdf: bool
) -> tuple[str, Onsets]:
    """The markers in the place that the user names, or else in that which has most."""
    wanted, found = (file.options.marker or "").lower(), dict[str, Onsets]()
    if wanted in ("", ANNOTATIONS):
        found[ANNOTATIONS] = {}
        for annotation in recording.annotations:
            label = "".join(filter(str.isprintable, annotation.text)).strip()
            found[ANNOTATIONS].setdefault(label, []).append(annotation.onset)
    for column in status if wanted != ANNOTATIONS else []:
        signal = recording.signals[column.index]
        codes = signal.digital & _TRIGGER_BITS if is_bdf else np.rint(signal.data)
        found[column.name] = _onsets(codes, signal.sampling_frequency)
    usable = {name: onsets for name, onsets in found.items() if 0 < len(onsets) <= MAX_MARKERS}
    if not usable:
        raise file.refusal(
            f"neither its annotations nor a status channel hold 1 to {MAX_MARKERS} kinds of marker",
            "name their channel with --marker, or read a channel --as values",
            [{"kind": "values"}],
        )
    best = max(usable, key=lambda name: sum(map(len, usable[name].values())))
    for other in usable.keys() - {best}:
        file.note(f"the markers in {quote(other)} are left out (see --marker)")
    return "its annotations" if best == ANNOTATIONS else quote(best), usable[best]


def _onsets(codes: Any, rate: float) -> Onsets:
    """Where a channel changes to a code. It rests at 0, or else at a code that fills most of it."""
    values, counts = np.unique(codes, return_counts=True)
    rest = values[counts.argmax()] if 0 not in values and counts.max() > len(codes) / 2 else 0
    starts = np.flatnonzero((codes[1:] != codes[:-1]) & (codes[1:] != rest)) + 1
    begun = np.unique(codes[starts])[: MAX_MARKERS + 1]
    return {f"{code:g}": (starts[codes[starts] == code] / rate).tolist() for code in begun}
