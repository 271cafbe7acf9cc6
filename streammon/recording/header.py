"""A session's first chunk: its settings and, in a rotated series, its link to the file before."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, Self

from streammon import __version__
from streammon.core.jsonable import jsonable
from streammon.recording.records import decode_json, encode_json
from streammon_drivers.readings import Source


@dataclass(frozen=True)
class Link:
    """What a file continues. Being in the first chunk, it carries the hash chain across files."""

    series: str
    """The series' id. One that began before format 3 goes by the final hash of its first file."""
    number: int
    """This file's place in the series, from 2."""
    file: str
    """The name of the file before, in the same folder."""
    head: str
    """That file's final hash."""
    seconds: float
    """How long the series had been recording when that file was closed."""
    sources: Mapping[str, Source] = field(default_factory=dict)
    """Those announced so far, so that this file can be read alone."""
    lost: bool | None = None
    """True if the file before was written over, or was corrupt, when this one was begun."""


@dataclass(frozen=True)
class Header:
    settings: dict[str, Any]
    started: float | None = None
    """The Unix time at which a file of a rotated series was begun."""
    continues: Link | None = None
    series: str | None = None
    """The id that all files of one recording share, from format 3 on."""

    @property
    def number(self) -> int:
        return self.continues.number if self.continues else 1

    def following(
        self,
        name: str,
        head: str,
        seconds: float,
        sources: Mapping[str, Source],
        lost: bool = False,
    ) -> "Header":
        """The header of the next file. `name` and `head` are those of this one, as it ends."""
        series = self.series or (self.continues.series if self.continues else head)
        link = Link(series, self.number + 1, name, head, seconds, dict(sources), lost or None)
        return Header(self.settings, time.time(), link, series)

    def encode(self) -> bytes:
        return encode_json({"streammon": __version__, **jsonable(self)})

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        data, link = decode_json(payload), None
        if given := data.get("continues"):
            link = Link(
                str(given["series"]),
                int(given["number"]),
                PurePath(given["file"]).name,
                str(given["head"]),
                float(given["seconds"]),
                {name: Source(**source) for name, source in given["sources"].items()},
                bool(given.get("lost")) or None,
            )
        started = float(data["started"]) if "started" in data else None
        series = str(data["series"]) if "series" in data else None
        return cls(dict(data["settings"]), started, link, series)
