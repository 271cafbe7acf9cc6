"""A clean file of each text format, and plain views of what was read."""

from datetime import datetime, timedelta

import numpy as np

from streammon.formats.contents import Events, Stream, Values
from streammon_drivers.readings import Bits, Break, array_of, length_of

ROWS = 60
_rng = np.random.default_rng(4)
TRIALS = _rng.binomial(200, 0.5, ROWS).tolist()
ONES = _rng.binomial(2048, 0.5, ROWS).tolist()
COUNTS = _rng.poisson(3, ROWS).tolist()
MILLISECONDS = np.cumsum(10 + _rng.exponential(3000, ROWS).astype(int)).tolist()
VALUES = _rng.normal(0, 30, (ROWS, 4)).round(2).tolist()
WORDS = _rng.integers(2**32, size=ROWS).tolist()


def stamp(second, style="%Y-%m-%d %H:%M:%S"):
    """Half a minute before a midnight, and on."""
    return (datetime(2024, 3, 5, 23, 59, 30) + timedelta(seconds=second)).strftime(style)


def basket(rows, devices="1,37,112"):
    return [
        '10,4,200,"Trial size"',
        '11,2,1700000000,"Start time",2023-11-14 22:13:20',
        f'12,"gmtime","Date/Time",{devices}',
        *(f"13,{1_700_000_000 + second},,{cells}" for second, cells in rows),
    ]


def old_geigerlog(*stretches, cycle=1.0):
    lines, second = [], 0
    for mode, values in stretches:
        lines.append(f"#LOGGING with cycle {cycle} sec, and mode '{mode}', using device 'GMC'")
        for index, value in enumerate(values, 1):
            lines.append(f"{index:7},{stamp(second)}, {value}")
            second += cycle
    return lines


CLEAN = {
    "trials.csv": ("trials", ["trial,value", *(f"{i},{v}" for i, v in enumerate(TRIALS))]),
    "column.txt": ("trials", [str(value) for value in TRIALS]),
    "events.csv": ("events", ["trial,hit", *(f"{i},{v % 2}" for i, v in enumerate(TRIALS))]),
    "pulses.txt": ("pulses", [f"{time / 1000:.4f}" for time in MILLISECONDS]),
    "gaps.csv": ("intervals", ["interval,height", *(f"{abs(r[0])},{r[1]}" for r in VALUES)]),
    "counts.csv": ("counts", ["time,count", *(f"{stamp(i)},{v}" for i, v in enumerate(COUNTS))]),
    "values.csv": ("values", ["id,µV", *(f"{i},{row[0]}" for i, row in enumerate(VALUES))]),
    "sweeps.csv": ("sweeps", [",".join(map(str, row)) for row in VALUES]),
    "eeg.csv": (
        None,
        ["time,Cz,Marker"]
        + [f"{i / 10:.1f},{row[0]},{int(i % 12 == 3)}" for i, row in enumerate(VALUES)],
    ),
    "bits.txt": (None, [f"{word:032b}" for word in WORDS]),
    "dieharder.txt": (
        None,
        ["#=====", "type: d", f"count: {ROWS}", "numbit: 32", *map(str, WORDS)],
    ),
    "basket.csv": (None, basket((i, f"{v},,{200 - v}") for i, v in enumerate(TRIALS))),
    "20240305T235930_trng_s2048_i1.csv": (
        None,
        [f"{stamp(i, '%Y%m%dT%H:%M:%S')},{v}" for i, v in enumerate(ONES)],
    ),
    "20240305-235930_bitb_s2048_i1_f0.csv": (
        None,
        [f"{stamp(i, '%H:%M:%S')} {v}" for i, v in enumerate(ONES)],
    ),
    "geigerlog.csv": (
        None,
        ["# Index, DateTime, CPM, CPS, Temp"]
        + [f"{i:6}, {stamp(i)}, 180, {v:4}, 21.5" for i, v in enumerate(COUNTS)],
    ),
    "geigerlog.log": (None, old_geigerlog(("CPS", [60 * count for count in COUNTS]))),
    "mightyohm.log": (None, [f"CPS, {v}, CPM, 180, uSv/hr, 1.02, SLOW" for v in COUNTS]),
    "cosmicwatch2.txt": (
        None,
        ["### CosmicWatch: The Desktop Muon Detector", "Muon1"]
        + [f"{i + 1} {time} 212 31.40 {5 * i} 22.10" for i, time in enumerate(MILLISECONDS)],
    ),
    "cosmicwatch3.txt": (
        None,
        ["# CosmicWatch: The Desktop Muon Detector v3X"]
        + [
            f"{i + 1}\t{time / 1000:.6f}\t0\t848\t43.7\t{i / 200:.6f}\t24.9\t101394\t0:0:1\t0:0:0"
            for i, time in enumerate(MILLISECONDS)
        ],
    ),
    "picocosmo.dat": (
        None,
        ["# EvNr,  EvT,   V(1),  T(1), ..., V(NC), T(NC) "]
        + [f"{7 * i}, {time / 1000:.2f}, 0.115, 0.000" for i, time in enumerate(MILLISECONDS)],
    ),
    "export.csv": (
        None,
        ["source,trial,time,value,kind,run,condition,text"]
        + [f"rng,{i + 1},{1_700_000_000 + i}.5,{v},trial,,," for i, v in enumerate(TRIALS)],
    ),
}
"""A file's name, the kind that must be stated for it, and its lines."""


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
