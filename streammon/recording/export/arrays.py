"""One source's data alone, as a .npy array or as its raw bytes. Neither can show a break."""

import logging
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.lib.format import write_array_header_1_0

from streammon.recording.series import Recording
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Bits, Break, Data, array_of, length_of

ARRAY_OF_SOURCE = {
    "bits": ("<u2", "trials"),
    "trials": ("<u2", "trials"),
    "pulses": ("<i8", "pulse times in nanoseconds"),
    "counts": ("<u4", "counts"),
}

log = logging.getLogger(__name__)


def write_npy(session: Recording, source: str | None, file: BinaryIO) -> str:
    name = _one_source(session, source)
    dtype, what = ARRAY_OF_SOURCE[session.sources[name].kind]

    def write_header(length: int) -> None:
        """Write the header, which numpy pads to the same size for any length."""
        file.seek(0)
        write_array_header_1_0(file, {"descr": dtype, "fortran_order": False, "shape": (length,)})

    length = 0
    write_header(length)
    for reading in _end_to_end(session, name, raw=False):
        file.write(array_of(reading).astype(dtype, copy=False).tobytes())
        length += length_of(reading)
    write_header(length)
    return f"{length:,} {what}"


def write_bytes(session: Recording, source: str | None, file: BinaryIO) -> str:
    name = _one_source(session, source)
    if (kind := session.sources[name].kind) != "bits":
        raise InputError(f"{name!r} in {session.path} sent {kind}, not bits; export .csv or .npy.")
    bits, odd = 0, np.empty(0, np.uint8)
    for reading in _end_to_end(session, name, raw=True):
        bits += length_of(reading)
        data = array_of(reading)
        if len(odd) or length_of(reading) % 8:
            single = np.concatenate([odd, np.unpackbits(data, count=length_of(reading))])
            whole = len(single) // 8 * 8
            data, odd = np.packbits(single[:whole]), single[whole:]
        file.write(data.tobytes())
    if not bits:
        raise InputError(
            f"{session.path} holds no raw bits of {name!r}, which are recorded only with --raw; "
            "export its trials as .csv or .npy."
        )
    return f"{bits // 8:,} bytes" + (
        f", less {len(odd)} bits that fill no byte" if len(odd) else ""
    )


def _one_source(session: Recording, source: str | None) -> str:
    names = list(session.sources) if source is None else [source]
    if not names:
        raise InputError(f"{session.path} has no source, so there is no data to export.")
    if len(names) > 1:
        raise InputError(
            f"{session.path} has several sources; choose one with --source: "
            f"{', '.join(map(repr, names))}."
        )
    return names[0]


def _end_to_end(session: Recording, name: str, raw: bool) -> Iterator[Data]:
    breaks, found = 0, False
    for _, item in session.items(name, raw=raw):
        breaks += isinstance(item, Break)
        if isinstance(item, Data) and isinstance(item, Bits) == raw:
            found = True
            yield item
    if breaks and found:
        log.warning(
            "The data is joined across %s; a CSV export shows where.",
            "1 break" if breaks == 1 else f"{breaks:,} breaks",
        )
