"""Seeds random draws from the data, so that a file's name and format change no result."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.formats.contents import Series, Stream
from streammon.kinds.streams import FINGERPRINT, kind_of
from streammon_drivers.readings import Bits, Data, array_of, length_of

FIRST_VALUES = 1 << 16
"""How many of a series' first values enter its fingerprint."""


def fingerprint(values: NDArray[Any]) -> str:
    return hashlib.sha256(values[:FIRST_VALUES].astype("<f8").tobytes()).hexdigest()[:16]


def with_fingerprints(series: Sequence[Series], steady: bool) -> Iterator[Series]:
    """Give each stream that will be ranked a fingerprint, different even for equal streams."""
    seen: Counter[str] = Counter()
    for one in series:
        if isinstance(one, Stream) and (steady or not kind_of(one.source).is_generator):
            own = fingerprint(_opening(one))
            seen[own] += 1
            details = {**one.source.details, FINGERPRINT: f"{own}-{seen[own]}"}
            yield replace(one, source=replace(one.source, details=details))
        else:
            yield one


def _opening(stream: Stream) -> NDArray[Any]:
    """Its first bits, trials, counts or intervals, however they come in pieces."""
    parts, total = [np.empty(0, np.int64)], 0
    for reading in stream.readings():
        if isinstance(reading, Data):
            values = array_of(reading)[: FIRST_VALUES + 1]
            if isinstance(reading, Bits):
                values = np.unpackbits(values)[: length_of(reading)]
            parts.append(values)
            if (total := total + len(values)) > FIRST_VALUES:
                break
    opening = np.concatenate(parts)
    return np.diff(opening) if kind_of(stream.source).is_timed else opening
