"""One source's data alone: a .npy array, its raw bytes, or the bytes around its alarms."""

import logging
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.lib.format import write_array_header_1_0

from streammon.core.alarms import Alarm
from streammon.core.notation import counted
from streammon.core.notes import parse
from streammon.core.printable import printable
from streammon.export.selection import Selection
from streammon.export.table import array_in
from streammon.inputs.opening import SessionInput
from streammon.kinds.streams import kind_of
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Break, Data, array_of, length_of

log = logging.getLogger(__name__)


def write_npy(selection: Selection, file: BinaryIO) -> str:
    name = _one_source(selection)
    if selection.arrays:
        unit, array = array_in(selection.arrays[0])
        np.save(file, array)
        return counted(len(array), unit)
    kind = kind_of(selection.sources[name]).recorded_as
    dtype = np.dtype(kind.dtype).newbyteorder("<")

    def write_header(length: int) -> None:
        """Write the header, which numpy pads to the same size for any length."""
        file.seek(0)
        header = {"descr": dtype.str, "fortran_order": False, "shape": (length,)}
        write_array_header_1_0(file, header)

    length = 0
    write_header(length)
    for reading in _end_to_end(selection, raw=False):
        file.write(array_of(reading).astype(dtype, copy=False).tobytes())
        length += length_of(reading)
    write_header(length)
    return f"{length:,} " + ("pulse times in nanoseconds" if kind.is_timed else f"{kind.unit}s")


def write_bytes(selection: Selection, file: BinaryIO) -> str:
    name = _one_source(selection)
    source = selection.sources.get(name)
    if not (source and kind_of(source).is_raw):
        sent = source.kind if source else f"{array_in(selection.arrays[0])[0]}s"
        raise InputError(
            f"{name!r} in {selection.name} sent {sent}, not bits; export .csv or .npy."
        )
    bits, odd = 0, np.empty(0, np.uint8)
    for reading in _end_to_end(selection, raw=True):
        bits += length_of(reading)
        data = array_of(reading)
        if len(odd) or length_of(reading) % 8:
            single = np.concatenate([odd, np.unpackbits(data, count=length_of(reading))])
            whole = len(single) // 8 * 8
            data, odd = np.packbits(single[:whole]), single[whole:]
        file.write(data.tobytes())
    if not bits:
        raise _no_raw_bits(selection, name)
    rest = f", less {len(odd)} bits that fill no byte" if len(odd) else ""
    return f"{bits // 8:,} bytes{rest}"


def write_excerpts(selection: Selection, file: BinaryIO) -> str:
    """The raw bits that were kept around alarms, end to end. The log says where each one lies."""
    opened = selection.opened
    if not isinstance(opened, SessionInput):
        raise InputError(f"{selection.name} is no session, and only a session holds excerpts.")
    if opened.stretch:
        raise InputError("Excerpts are exported all together: leave out --from, --to and --last.")
    count = written = 0
    for name, excerpt in opened.session.excerpts():
        if name in selection.sources:
            size = file.write(bytes.fromhex(excerpt.hex))
            log.info(
                "%s from offset %s: the %s alarm of %s at trial %s, from byte %s of its stream.",
                counted(size, "byte"),
                f"{written:,}",
                printable(excerpt.channel),
                printable(name),
                f"{excerpt.trial:,}",
                f"{excerpt.start:,}",
            )
            count, written = count + 1, written + size
    if not count:
        remedy = (
            "It was recorded with --raw, so --format bytes gives all of its bits."
            if opened.settings.raw
            else "They are kept only around the alarms of a source that sends bits."
        )
        raise InputError(f"{selection.name} holds no excerpts. {remedy}")
    return f"{counted(count, 'excerpt')} ({counted(written, 'byte')})"


def _one_source(selection: Selection) -> str:
    names = selection.all_names if selection.source is None else [selection.source]
    if not names:
        raise InputError(f"{selection.name} has no source, so there is no data to export.")
    if len(names) > 1:
        raise InputError(
            f"{selection.name} has several sources; choose one with --source: "
            f"{', '.join(map(repr, names))}."
        )
    return names[0]


def _no_raw_bits(selection: Selection, name: str) -> InputError:
    return InputError(
        f"{selection.name} holds no raw bits of {name!r}, which are recorded only with --raw; "
        "export its trials as .csv or .npy."
    )


def _end_to_end(selection: Selection, raw: bool) -> Iterator[Data]:
    """The data, and then a warning of what they cannot show: breaks, and among bytes, alarms."""
    breaks, alarms, found = 0, [], False
    for _, item in selection.items(raw):
        if isinstance(item, Data):
            found = True
            yield item
        elif isinstance(item, Break):
            breaks += 1
        elif raw and isinstance(alarm := parse(item), Alarm) and alarm.concerns_the_data:
            alarms.append(alarm)
    if breaks and found:
        joins = counted(breaks, "break")
        log.warning("The data is joined across %s; a CSV export shows where.", joins)
    if alarms and found:
        log.warning(
            "These bytes raised %s, so do not take them for random. The first, at trial %s: %s",
            counted(len(alarms), "alarm"),
            f"{alarms[0].trial:,}",
            printable(alarms[0].message),
        )
