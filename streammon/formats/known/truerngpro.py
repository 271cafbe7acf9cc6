"""A capture of a TrueRNGpro in raw mode, whose bytes are tagged frames of two 10-bit samples."""

import math
from collections.abc import Iterator

from streammon.formats.contents import Contents, Skipped
from streammon.formats.datafile import DataFile
from streammon.formats.known import binary_format
from streammon_drivers.decoding import Moment
from streammon_drivers.generators.truerng import RAW_BIT, RawSamples
from streammon_drivers.readings import Bits, Break, Reading, Source, length_of

_NO_TIME = Moment(math.nan, 0)


def recognises(file: DataFile) -> bool:
    head = file.head[:4096]
    readings = RawSamples(RAW_BIT).feed(head, _NO_TIME)
    bits = sum(length_of(reading) for reading in readings if isinstance(reading, Bits))
    return len(head) >= 64 and 2 * bits > 0.6 * len(head)


@binary_format("a TrueRNGpro's raw frames", ("bytes", "bits", "events"), recognises)
def read(file: DataFile) -> Contents:
    def readings(skipped: Skipped) -> Iterator[Reading]:
        decoder, bits = RawSamples(RAW_BIT), 0
        for piece in file.pieces():
            for reading in decoder.feed(piece.tobytes(), _NO_TIME):
                if isinstance(reading, Break):
                    skipped.add(bits // 2 + 1, "it is damaged")
                elif isinstance(reading, Bits):
                    bits += length_of(reading)
                yield reading

    file.skipped.place = "frame"
    source = Source("bits", file.name, details={"mode": "raw", "bit": str(RAW_BIT)})
    stream = file.stream(file.name, source, readings, file.size and file.size // 2)
    how = [f"bit {RAW_BIT} of each sample, from its two generators in turn"]
    return file.contents("a TrueRNGpro's raw frames", "bytes", how, [stream])
