"""Items as bytes. A chunk's payload is one or more records of one source and kind."""

import json
import math
import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streammon.core.jsonable import to_json
from streammon.core.notes import Excerpt, parse
from streammon_drivers.readings import (
    Bits,
    Break,
    Counts,
    Data,
    Note,
    Pulses,
    Reading,
    Samples,
    Source,
    Trials,
    array_of,
)


class Kind(IntEnum):
    TRIALS = 1
    BITS = 2
    PULSES = 3
    COUNTS = 4
    BREAK = 5
    NOTE = 6
    SOURCE = 7
    SETTINGS = 8
    SPARE_SOURCE = 9
    SPARE_SETTINGS = 10
    EXCERPT = 11
    LATE_NOTE = 12
    SAMPLES = 13


DATA_KINDS = frozenset({Kind.TRIALS, Kind.BITS, Kind.PULSES, Kind.COUNTS, Kind.SAMPLES})
SPARE_OF = {Kind.SOURCE: Kind.SPARE_SOURCE, Kind.SETTINGS: Kind.SPARE_SETTINGS}
"""No data can be read without these, so each is written again some pages later."""

MALFORMED = (ValueError, TypeError, LookupError, struct.error, RecursionError, StopIteration)
"""What decoding raises for a payload that streammon did not write."""

_KIND_OF = {
    Trials: Kind.TRIALS,
    Bits: Kind.BITS,
    Pulses: Kind.PULSES,
    Counts: Kind.COUNTS,
    Samples: Kind.SAMPLES,
}
_STORED_AS: dict[int, np.dtype[Any]] = {
    1: np.dtype("u1"),
    2: np.dtype("<u2"),
    4: np.dtype("<u4"),
    8: np.dtype("<i8"),
}
_TIME_AND_FORM = struct.Struct("<dB")
_TIMED = 0x80
"""In the form of a record of values: each value's time follows the values."""
_TIME = np.dtype("<f8")


class LateNote(NamedTuple):
    """A note that was written after data that it precedes, as a first launch must."""

    note: Note
    after: int
    """How many of its source's trials, pulses or counts in this file come before it."""


def encode(item: Source | Reading | LateNote) -> tuple[Kind, bytes]:
    match item:
        case LateNote(note, after):
            late = {"kind": note.kind, "data": note.data, "after": after}
            return Kind.LATE_NOTE, encode_json(late, note.time)
        case Source():
            return Kind.SOURCE, encode_json(item)
        case Break():
            return Kind.BREAK, encode_json({"cause": item.cause, "lost": item.lost}, item.time)
        case Note():
            kind = Kind.EXCERPT if isinstance(parse(item), Excerpt) else Kind.NOTE
            return kind, encode_json({"kind": item.kind, "data": item.data}, item.time)
    array = array_of(item)
    width = _narrowest(item, array)
    form, body = width, array.astype(_STORED_AS[width], copy=False).tobytes()
    if isinstance(item, Bits):
        form |= item.spare << 4
    elif item.times is not None:
        form |= _TIMED
        body += item.times.astype(_TIME, copy=False).tobytes()
    return _KIND_OF[type(item)], _record(item.time, form, body)


def encode_json(value: object, time: float = math.nan) -> bytes:
    return _record(time, 0, to_json(value).encode())


def decode(kind: int, payload: bytes) -> Iterator[Source | Reading]:
    for time, form, body in _records(payload):
        if kind in DATA_KINDS:
            yield _data(kind, form, body, time)
        elif kind == Kind.BREAK:
            yield Break(time=time, **json.loads(bytes(body)))
        elif kind in (Kind.NOTE, Kind.EXCERPT, Kind.LATE_NOTE):
            note = json.loads(bytes(body))
            yield Note(note["kind"], note["data"], time)
        else:
            yield Source(**json.loads(bytes(body)))


def decode_json(payload: bytes) -> Any:
    _, _, body = next(_records(payload))
    return json.loads(bytes(body))


def decode_late(payload: bytes) -> LateNote:
    late = decode_json(payload)
    return LateNote(Note(late["kind"], late["data"], first_time_in(payload)), int(late["after"]))


def first_time_in(payload: bytes) -> float:
    time, _, _ = next(_records(payload))
    return time


def _narrowest(reading: Data, array: NDArray[Any]) -> int:
    if isinstance(reading, Bits):
        return 1
    if isinstance(reading, Pulses):
        return 8
    if isinstance(reading, Samples) and array.min(initial=0) < 0:
        return 8
    largest = array.max(initial=0)
    return 1 if largest < 1 << 8 else 2 if largest < 1 << 16 else 4


def _data(kind: int, form: int, body: memoryview, time: float) -> Data:
    stored_as, times = _STORED_AS[form & 15], None
    if form & _TIMED:
        end = len(body) // (stored_as.itemsize + _TIME.itemsize) * stored_as.itemsize
        body, times = body[:end], np.frombuffer(body[end:], _TIME).astype(np.float64)
    stored = np.frombuffer(body, stored_as)
    if kind == Kind.TRIALS:
        return Trials(stored.astype(np.uint16), time, times)
    if kind == Kind.BITS:
        return Bits(stored.astype(np.uint8), time, spare=form >> 4)
    if kind == Kind.PULSES:
        return Pulses(stored.astype(np.int64), time, times)
    if kind == Kind.SAMPLES:
        return Samples(stored.astype(np.int64), time, times)
    return Counts(stored.astype(np.uint32), time, times)


def _record(time: float, form: int, body: bytes) -> bytes:
    length, digits = len(body), bytearray()
    while length >= 128:
        digits.append(length & 127 | 128)
        length >>= 7
    digits.append(length)
    return _TIME_AND_FORM.pack(time, form) + digits + body


def _records(payload: bytes) -> Iterator[tuple[float, int, memoryview]]:
    view, at = memoryview(payload), 0
    while at < len(payload):
        time, form = _TIME_AND_FORM.unpack_from(payload, at)
        at += _TIME_AND_FORM.size
        length = shift = 0
        while payload[at] >= 128:
            length |= (payload[at] & 127) << shift
            at, shift = at + 1, shift + 7
        start = at + 1
        at = start + (length | payload[at] << shift)
        yield time, form, view[start:at]
