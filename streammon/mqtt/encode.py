"""A station's readings as numbered messages. `decode.py` reads them back.

Every message describes its source, so a listener can join at any moment.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from streammon.core.jsonable import jsonable
from streammon.kinds.streams import StreamKind, kind_named, kind_of
from streammon.monitor.settings import Settings
from streammon_drivers.readings import (
    ALL_SOURCES,
    Bits,
    Break,
    Data,
    Note,
    Reading,
    Source,
    SourceKind,
    array_of,
)

SCHEMA = 1
MAX_VALUES = 10_000
BATCH_SECONDS = 0.05
"""Readings this close together share a message, unless the first has already left."""
PACKET_OVERHEAD = 400
"""Roughly the bytes that a waiting packet takes besides its values."""
STATION_DETAIL = "station"
"""A source that was itself read from a broker has this among its details."""


@dataclass(slots=True, eq=False)
class Packet:
    stream: "_Stream"
    source: dict[str, Any]
    sequence: int
    offset: int
    """How many trials, pulses or counts came before."""
    opened: float
    time: float
    body: bytearray | dict[str, Any]
    """The values, or the break or note."""
    sealed: bool = False

    @property
    def size(self) -> int:
        return PACKET_OVERHEAD + (len(self.body) if isinstance(self.body, bytearray) else 1000)

    def plain(self) -> dict[str, Any]:
        body, kind = self.body, kind_named(self.source["kind"])
        if isinstance(body, bytearray):
            body = {key_of_values(kind): np.frombuffer(body, kind.dtype).tolist()}
        return {
            "schema": SCHEMA,
            "session": self.stream.session,
            "source": self.stream.name,
            "sequence": self.sequence,
            "offset": self.offset,
            "time": jsonable(self.time),
            **body,
            "about": self.source,
        }


def key_of_values(kind: StreamKind) -> str:
    """The key under which a message holds its values: "trials", "pulses", "counts" or "samples"."""
    return kind.reading.__name__.lower()


Packed = tuple[Packet, int | None]
"""A new packet, or an earlier one with the bytes by which it grew."""


class _Stream:
    def __init__(self, session: str, name: str) -> None:
        self.session, self.name = session, name
        self._about: dict[str, Any] = {}
        self._units_per_value = 1
        self._sequence = self._offset = 0
        self._latest: Packet | None = None

    def describe(self, source: Source, settings: Settings) -> None:
        """Set the description that listeners get: bits as trials, with the user's settings."""
        sent = replace(source, dead_time=settings.dead_time_of(source))
        if (kind := kind_of(source)).is_generator:
            bits = settings.null_for(source).bits
            sent = replace(source, kind=cast(SourceKind, kind.recorded_as.name), trial_bits=bits)
            self._units_per_value = bits if kind.is_raw else 1
        self._about, self._latest = jsonable(sent), None

    def pack(self, reading: Reading) -> Iterator[Packed]:
        match reading:
            case Bits():
                pass
            case Break(cause, time, lost):
                lost = lost and lost // self._units_per_value
                yield self._open({"break": jsonable({"cause": cause, "lost": lost})}, time), None
            case Note(kind, data, time):
                yield self._open({"note": jsonable({"kind": kind, "data": data})}, time), None
            case _:
                yield from self._pack_values(reading)

    def _pack_values(self, reading: Data) -> Iterator[Packed]:
        array = array_of(reading).astype(kind_named(self._about["kind"]).dtype, copy=False)
        for start in range(0, len(array), MAX_VALUES):
            values, latest = array[start : start + MAX_VALUES], self._latest
            if (
                latest
                and not latest.sealed
                and isinstance(latest.body, bytearray)
                and len(latest.body) + values.nbytes <= MAX_VALUES * values.itemsize
                and 0 <= reading.time - latest.opened < BATCH_SECONDS
            ):
                latest.body += values.tobytes()
                latest.time = reading.time
                yield latest, values.nbytes
            else:
                yield self._open(bytearray(values.tobytes()), reading.time), None
            self._offset += len(values)

    def _open(self, body: bytearray | dict[str, Any], time: float) -> Packet:
        self._latest = Packet(self, self._about, self._sequence, self._offset, time, time, body)
        self._sequence += 1
        return self._latest


class PacketEncoder:
    def __init__(self, session: str, settings: Settings) -> None:
        self._session, self._settings = session, settings
        self._streams: dict[str, _Stream] = {}

    def pack(self, name: str, item: Source | Reading) -> Iterator[Packed]:
        if isinstance(item, Source):
            # A collector that sent on what it collects would hear itself, without end.
            if STATION_DETAIL not in item.details:
                stream = self._streams.setdefault(name, _Stream(self._session, name))
                stream.describe(item, self._settings)
        elif name == ALL_SOURCES:
            for stream in self._streams.values():
                yield from stream.pack(item)
        elif name in self._streams:
            yield from self._streams[name].pack(item)
