"""Plain views of what was read."""

import numpy as np

from streammon.formats.contents import Events, Stream, Values
from streammon_drivers.readings import Bits, Break, array_of, length_of


def data_of(series):
    """A list of a series' numbers, with None at each break."""
    if not isinstance(series, Stream):
        name = {Events: "flags", Values: "values"}.get(type(series), "sweeps")
        return getattr(series, name).tolist()
    data = []
    for reading in series.readings():
        if isinstance(reading, Break):
            data.append(None)
            continue
        array = array_of(reading)
        assert array.flags.c_contiguous and array.flags.writeable and length_of(reading)
        is_bits = isinstance(reading, Bits)
        data += (np.unpackbits(array, count=length_of(reading)) if is_bits else array).tolist()
    return data


def only(contents):
    (series,) = contents.series
    return data_of(series)


def summary(contents):
    """All that a result depends on."""
    series = [(getattr(one, "source", None), data_of(one)) for one in contents.series]
    return contents.kind, series, contents.skipped


def skipped_lines(contents):
    assert contents.skipped.count == len(contents.skipped.first)
    return [skip.line for skip in contents.skipped.first]
