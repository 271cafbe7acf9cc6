"""A capture of a TrueRNGpro in raw mode, whose bytes are tagged frames of two 10-bit samples."""

import math
from collections.abc import Iterator

import numpy as np

from streammon.formats.contents import Contents, Skipped, Values
from streammon.formats.datafile import DataFile
from streammon.formats.known import binary_format
from streammon_drivers.decoding import Moment
from streammon_drivers.readings import Bits, Break, Reading, Samples, Source, length_of


def recognises(file: DataFile) -> bool:
    """Whether the top two bits of the bytes count 0, 1, 2, 3, over and over."""
    tags = np.frombuffer(file.head[:4096], np.uint8) >> 6
    return len(tags) >= 64 and bool(np.mean(np.diff(tags) % 4 == 1) > 0.9)


@binary_format("a TrueRNGpro's raw frames", ("bytes", "bits", "events", "values"), recognises)
def read(file: DataFile) -> Contents:
    from streammon_drivers.generators.truerng import RAW_BIT, RawSamples  # It loads pyserial.

    if file.options.kind == "values":
        return _whole_samples(file)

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


def _whole_samples(file: DataFile) -> Contents:
    from streammon_drivers.generators.truerng import SAMPLE_BITS, RawValues

    if (generator := file.options.column or "1") not in ("1", "2"):
        raise file.error("it holds two generators' samples: choose --column 1 or --column 2.")
    decoder, parts, total = RawValues(int(generator)), [np.empty(0, np.int64)], 0
    file.skipped.place = "frame"
    for piece in file.pieces():
        for reading in decoder.feed(piece.tobytes(), Moment(math.nan, 0)):
            if isinstance(reading, Samples):
                file.check_size(total := total + len(reading.values))
                parts.append(reading.values)
            else:
                file.skipped.add(total + 1, "it is damaged")
    file.check_usable(total, file.skipped.count, file.skipped, "raw frames")
    series = Values(file.name, np.concatenate(parts).astype(np.float64), SAMPLE_BITS)
    how = [f"the samples of generator {generator}, as --column chooses"]
    return file.contents("a TrueRNGpro's raw frames", "values", how, [series])
