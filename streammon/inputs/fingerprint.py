"""Names random draws after the data, so that a file's name and format change no result."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.formats.contents import Series, Stream
from streammon.monitor.series import FINGERPRINT
from streammon_drivers.readings import Bits, Data, array_of, length_of

TELLING = 1 << 16
"""So many of a series' first values tell it from any other."""


def fingerprint(values: NDArray[Any]) -> str:
    return hashlib.sha256(values[:TELLING].astype("<f8").tobytes()).hexdigest()[:16]


def with_fingerprints(series: Sequence[Series], steady: bool) -> Iterator[Series]:
    """Streams that will be ranked carry theirs. Twins, such as two dead tubes, still differ."""
    seen: Counter[str] = Counter()
    for one in series:
        if isinstance(one, Stream) and (steady or one.source.kind in ("pulses", "counts")):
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
            values = array_of(reading)[: TELLING + 1]
            if isinstance(reading, Bits):
                values = np.unpackbits(values)[: length_of(reading)]
            parts.append(values)
            if (total := total + len(values)) > TELLING:
                break
    opening = np.concatenate(parts)
    return np.diff(opening) if stream.source.kind == "pulses" else opening
