"""`read` for Python: a file's data as arrays, by the readers that `analyze` uses."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from streammon.batch.options import READ_OPTIONS, STRETCH_OPTIONS, analysis_options
from streammon.core.options import refuse_unknown
from streammon.formats.contents import Contents, Events, Stream, Sweeps, Values
from streammon.formats.options import Kind
from streammon.inputs.labels import RunLabel, RunLabels
from streammon.inputs.opening import FileInput, SessionInput, items_of, open_input, open_study
from streammon.inputs.practice import without_practice
from streammon.inputs.unused import warn_of_unused
from streammon.kinds.streams import kind_of
from streammon_drivers.errors import InputError
from streammon_drivers.readings import (
    ALL_SOURCES,
    Bits,
    Break,
    Data,
    Item,
    Source,
    array_of,
    length_of,
)

MAX_VALUES = 250_000_000
"""The most trials, pulses, counts or bytes of one file: 4 GB with their times."""

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Series:
    """One source of a session, or one column of a file."""

    name: str
    kind: Kind
    """What `values` are, so that `analyze(values, kind)` takes them."""
    values: NDArray[Any]
    """Pulses are seconds on the source's clock. Sweeps have a row each."""
    times: NDArray[np.float64] | None = None
    """The Unix time of each value, where the data have a clock. In a session, of its arrival."""
    breaks: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    """For each break, the number of values before it."""
    period: float | None = None
    """The seconds that a count covers, or between two samples of a sweep."""
    how: str = ""
    """How the file was read, with everything that was assumed or skipped."""
    participant: str | None = None
    session: str | None = None
    """The session's file, or its path within the folder of a study."""
    run: NDArray[np.int64] | None = None
    """Where a session has runs: the run of each value, or 0 outside them."""
    condition: NDArray[np.object_] | None = None
    """Where there are conditions: that of each value, or None. A control run's says so."""


def read(path: str | os.PathLike[str], kind: Kind | None = None, **options: Any) -> list[Series]:
    """The data of any file, session or folder of sessions, with `analyze`'s options for reading."""
    refuse_unknown("read", READ_OPTIONS + STRETCH_OPTIONS, options.keys() - {"trial_bits"})
    given = analysis_options(kind=kind, **options)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read takes the path of one file, not {path!r:.80}.")
    path, opening = Path(path), (given.read, given.stated)
    try:
        study = open_study(path, *opening, given.stretch) if path.is_dir() else {}
        if not study:
            return _of_input(open_input(path, *opening, 0, stretch=given.stretch), path)
        return [one for name, each in study.items() for one in _of_input(each, path / name, name)]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _of_input(opened: SessionInput | FileInput, path: Path, name: str = "") -> list[Series]:
    if isinstance(opened, SessionInput):
        how, (series, notes) = opened.how, _of_session(opened, name or opened.session.path.name)
    else:
        how, (series, notes) = opened.contents.how, _of_file(opened.contents)
    warn_of_unused(READ_OPTIONS, opened.unused, {}, ())
    for note in notes:
        log.warning("%s: %s", path, note)
    return [replace(one, how=" ".join([how, *notes])) for one in series]


def _of_session(opened: SessionInput, session: str) -> tuple[list[Series], list[str]]:
    practice: Counter[str] = Counter()
    runs = RunLabels(opened.settings.condition)
    labels: dict[str, list[tuple[RunLabel, int]]] = defaultdict(list)

    def labelled(items: Iterable[Item]) -> Iterator[Item]:
        for name, item in items:
            runs.follow(name, item)
            if isinstance(item, Data):
                labels[name].append((runs.of(name), length_of(item)))
            yield name, item

    series = []
    for one in _of_items(labelled(without_practice(opened.items(), practice)), opened.session.path):
        one = replace(one, participant=opened.settings.participant, session=session)
        series.append(_with_runs(one, labels[one.name]))
    notes = list(map(str, opened.session.copies))
    if practice:
        notes.append(f"{practice.total():,} values of practice runs are left out.")
    return series, notes


def _with_runs(series: Series, labels: list[tuple[RunLabel, int]]) -> Series:
    """`labels`: that of each reading, with its length."""
    lengths = [length for _, length in labels]
    if any(runs := [label.run or 0 for label, _ in labels]):
        series = replace(series, run=np.repeat(np.array(runs, np.int64), lengths))
    if any(conditions := [label.condition for label, _ in labels]):
        series = replace(series, condition=np.repeat(np.array(conditions, object), lengths))
    return series


def _of_file(contents: Contents) -> tuple[list[Series], list[str]]:
    series = []
    for one in contents.series:
        match one:
            case Stream():
                series += _of_items(items_of(one), contents.path, contents.kind == "bytes")
            case Events(name, values) | Values(name, values):
                series.append(Series(name, contents.kind, values))
            case Sweeps(name, values, rate):
                series.append(Series(name, "sweeps", values, period=rate and 1 / rate))
    notes = list(contents.caveats)
    if contents.skipped.count:
        notes.append(f"{contents.skipped}.")
    return series, notes


def _of_items(items: Iterable[Item], path: object, packed: bool = False) -> list[Series]:
    """A series for each source. With `packed`, whole bytes of raw bits stay bytes."""
    sources: dict[str, Source] = {}
    readings: dict[str, list[Data | Break]] = {}
    size = 0
    for name, item in items:
        if isinstance(item, Source):
            sources.setdefault(name, item)
            readings.setdefault(name, [])
        elif isinstance(item, Break):
            for each in sources if name == ALL_SOURCES else [name]:
                readings[each].append(item)
        elif isinstance(item, Data):
            readings[name].append(item)
            if (size := size + len(array_of(item))) > MAX_VALUES:
                raise InputError(f"{path} holds over {MAX_VALUES:,} values: read a part, by end=.")
    return [_joined(name, source, readings[name], packed) for name, source in sources.items()]


def _joined(name: str, source: Source, readings: list[Data | Break], packed: bool) -> Series:
    data = [reading for reading in readings if not isinstance(reading, Break)]
    bits = [reading for reading in data if isinstance(reading, Bits)]
    declared = kind_of(source)
    kind: Kind = source.kind if bits else cast(Kind, declared.recorded_as.name)
    arrays = list(map(array_of, data))
    if bits and packed and not any(reading.spare for reading in bits):
        kind = "bytes"
    elif bits:
        arrays = [np.unpackbits(reading.data, count=length_of(reading)) for reading in bits]
    values = np.concatenate(arrays) if arrays else np.empty(0, np.int64)
    if not bits:  # a difference of unsigned trials or counts would wrap around
        values = values / 1e9 if declared.is_timed else values.astype(np.int64)
    is_break = np.array([isinstance(reading, Break) for reading in readings], bool)
    breaks = np.cumsum([0, *map(len, arrays)])[np.cumsum(~is_break)[is_break]]
    period = declared.period_of(source)
    return Series(name, kind, values, None if bits else _times(data), breaks, period)


def _times(data: list[Data]) -> NDArray[np.float64] | None:
    if all(np.isnan(reading.time) for reading in data):
        return None
    stated = (getattr(reading, "times", None) for reading in data)
    return np.concatenate(
        [
            np.full(length_of(reading), reading.time) if times is None else times
            for reading, times in zip(data, stated, strict=True)
        ]
    )
