"""A capture of a TrueRNGpro in raw mode, whose bytes are tagged frames of two 10-bit samples."""

import math
from collections.abc import Iterator

import numpy as np

from streammon.formats.contents import Contents, Skipped
from streammon.formats.datafile import DataFile
from streammon.formats.known import binary_format
from streammon_drivers.decoding import Moment
from streammon_drivers.readings import Bits, Break, Reading, Source, length_of


def recognises(file: DataFile) -> bool:
    """Whether the top two bits of the bytes count 0, 1, 2, 3, over and over."""
    tags = np.frombuffer(file.head[:4096], np.uint8) >> 6
    return len(tags) >= 64 and bool(np.mean(np.diff(tags) % 4 == 1) > 0.9)


@binary_format("a TrueRNGpro's raw frames", ("bytes", "bits", "events"), recognises)
def read(file: DataFile) -> Contents:
    from streammon_drivers.generators.truerng import RAW_BIT, RawSamples  # It loads pyserial.

    def readings(skipped: Skipped) -> Iterator[Reading]:
        decoder, bits = RawSamples(RAW_BIT), 0
        for piece in file.pieces():
            for reading in decoder.feed(piece.tobytes(), Moment(math.nan, 0)):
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
