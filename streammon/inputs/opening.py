"""A session or any other file, opened as the items that `analyze` and `replay` both take."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from streammon.core.slicing import pieces
from streammon.formats.contents import Contents, Events, Series, Stream, Values
from streammon.formats.options import ReadOptions
from streammon.formats.reader import read_file
from streammon.inputs.fingerprint import with_fingerprints
from streammon.inputs.stretch import ALL_DATA, Stretch
from streammon.kinds.streams import RANKS_OF, kind_of
from streammon.monitor.settings import Settings
from streammon.recording.series import (
    SessionSeries,
    files_of,
    open_series,
    sessions_in,
    warn_of_damage,
    warn_of_left_out,
)
from streammon.recording.session import is_session
from streammon.stats.ranking import RANKED, LevelRanker, stream_of
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Data, Item, Source, Trials

TURN = 100
"""Values that each of a file's series plays before the next has its turn."""


@dataclass(frozen=True)
class SessionInput:
    session: SessionSeries
    settings: Settings
    stretch: Stretch
    how: str
    unused: frozenset[str]
    """The options for reading other files that were given."""

    @property
    def kinds(self) -> set[str]:
        return {source.kind for source in self.session.sources.values()}

    def items(self) -> Iterator[Item]:
        bits, sources = self.settings.trial_bits, len(self.session.sources)
        yield from self.stretch.of_session(self.session.items(), bits, sources)
        warn_of_damage(self.session)


@dataclass(frozen=True)
class FileInput:
    contents: Contents
    settings: Settings

    @property
    def how(self) -> str:
        if self.is_ranked:
            return f"{self.contents.how} It plays as ranks, which hide its mean and spread."
        return self.contents.how

    @property
    def unused(self) -> frozenset[str]:
        return self.contents.unused

    @property
    def kinds(self) -> set[str]:
        return {one.source.kind for one in self.contents.series if isinstance(one, Stream)}

    @property
    def is_ranked(self) -> bool:
        return not all(isinstance(series, Stream) for series in self.contents.series)

    def items(self) -> Iterator[Item]:
        """Several series take turns, as their devices did."""
        streams = [as_stream(series, self.settings.seed) for series in self.contents.series]
        size = TURN if len(streams) > 1 else None
        for turn in zip_longest(*(items_of(stream, size) for stream in streams)):
            yield from filter(None, turn)


def open_input(
    path: Path,
    read: ReadOptions,
    stated: Mapping[str, Any],
    seed: int,
    earlier: Sequence[Path] = (),
    stretch: Stretch = ALL_DATA,
) -> SessionInput | FileInput:
    """Open a file, or a folder that holds one rotated session.

    `stated`: the settings that the user gave. A session supplies the others, and its seed.
    `earlier`: the files of its series that come before a session.
    """
    if not (is_session(path) or path.is_dir()):
        contents, settings = read_file(path, read), Settings(seed=seed, **stated)
        contents = stretch.of_file(contents, settings.trial_bits)
        series = list(with_fingerprints(contents.series, settings.steady))
        return FileInput(replace(contents, series=series), settings)
    return _of_session(SessionSeries.of([*earlier, *files_of(path)]), read, stated, stretch)


def open_study(
    folder: Path, read: ReadOptions, stated: Mapping[str, Any], stretch: Stretch
) -> dict[str, SessionInput]:
    """The sessions in a folder and below it, by their paths within it.

    Empty if the folder holds just one recording that is no participant's, or none.
    """
    paths = sessions_in(folder, deep=True)
    found = [series for series in open_series(paths) if series.files[-1].has_header]
    if len(found) == 1 and not any(map(found[0].settings.get, ("participant", "plan"))):
        return {}
    warn_of_left_out(paths, found)
    return {
        series.path.relative_to(folder).as_posix(): _of_session(series, read, stated, stretch)
        for series in sorted(found, key=lambda series: series.path)
    }


def _of_session(
    session: SessionSeries, read: ReadOptions, stated: Mapping[str, Any], stretch: Stretch
) -> SessionInput:
    recorded = Settings.from_json(session.settings)
    generators = (one for one in session.sources.values() if kind_of(one).is_generator)
    sizes = {recorded.null_for(source).bits for source in generators}
    if wrong := sizes - {stated["trial_bits"]} if "trial_bits" in stated else None:
        raise InputError(
            f"{session.path} holds trials of {min(wrong)} bits. Leave out --trial-bits, or export "
            "its raw bytes, if they were recorded, and read those."
        )
    how, files = "A streammon session", session.files
    if len(files) > 1:
        how += f" of {len(files):,} files from {files[0].path.name}"
    if read.stated:
        how += ", to which --as, --column and the like do not apply"
    return SessionInput(
        session,
        replace(recorded, **stated),
        stretch.found_in(session, recorded.trial_bits),
        f"{how}. {session.remark or ''}".strip(),
        read.stated,
    )


def items_of(stream: Stream, size: int | None = None) -> Iterator[Item]:
    yield stream.name, stream.source
    for reading in stream.readings():
        for piece in pieces(reading, size) if size and isinstance(reading, Data) else [reading]:
            yield stream.name, piece


def as_stream(series: Series, seed: int) -> Stream:
    """What is not a device's kind of data plays as ranked trials."""
    if isinstance(series, Stream):
        return series
    if isinstance(series, Events | Values):
        values = series.flags if isinstance(series, Events) else series.values
    else:
        values = series.sweeps.ravel()
    distinct, levels = np.unique(values, return_inverse=True)
    trials = LevelRanker(len(distinct), stream_of(seed, series.name)).update(levels)
    source = Source(
        "trials", f"The ranks of {series.name}", RANKED.bits, details={RANKS_OF: series.name}
    )
    return Stream(series.name, source, lambda: iter([Trials(trials, np.nan)]), len(trials))
