"""A session or any other file, opened as the items that `analyze` and `replay` both take."""

import logging
from collections.abc import Iterator, Mapping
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
from streammon.monitor.series import RANKS_OF
from streammon.monitor.settings import Settings
from streammon.recording.session import Session, is_session
from streammon.stats.ranking import RANKED, LevelRanker, stream_of
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Data, Item, Source, Trials

log = logging.getLogger(__name__)

TURN = 100
"""Values that each of a file's series plays before the next has its turn."""


@dataclass(frozen=True)
class SessionInput:
    path: Path
    settings: Settings
    how: str

    def items(self) -> Iterator[Item]:
        with Session(self.path) as session:
            yield from session.items()
            warn_of_damage(session)


@dataclass(frozen=True)
class FileInput:
    contents: Contents
    settings: Settings

    @property
    def how(self) -> str:
        return self.contents.how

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
    path: Path, read: ReadOptions, stated: Mapping[str, Any], seed: int
) -> SessionInput | FileInput:
    """`stated`: the settings that the user gave. A session supplies the others, and its seed."""
    if not is_session(path):
        contents, settings = read_file(path, read), Settings(seed=seed, **stated)
        series = list(with_fingerprints(contents.series, settings.steady))
        return FileInput(replace(contents, series=series), settings)
    with Session(path) as session:
        recorded = Settings.from_json(session.settings)
        sizes = {
            recorded.null_for(source).bits
            for source in session.sources.values()
            if source.kind in ("bits", "trials")
        }
    if wrong := sizes - {stated["trial_bits"]} if "trial_bits" in stated else None:
        raise InputError(
            f"{path} holds trials of {min(wrong)} bits. Leave out --trial-bits, or export its raw "
            "bytes, if they were recorded, and read those."
        )
    told = replace(read, trial_bits=None) != ReadOptions()
    how = "A streammon session" + ", to which --as, --column and the like do not apply" * told
    return SessionInput(path, replace(recorded, **stated), f"{how}.")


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


def warn_of_damage(session: Session) -> None:
    if damage := session.damage:
        log.warning("%s is damaged (%s); see streammon verify.", session.path, damage[0])
