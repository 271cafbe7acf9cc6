"""A small, clean file of each format."""

import base64
import io
import json
import sqlite3
import textwrap
from contextlib import closing
from datetime import datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np
import pandas
from scipy.io import savemat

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
    moment = datetime(2024, 3, 5, 23, 59, 30) + timedelta(seconds=second)
    return "\u202f".join(map(moment.strftime, style.split("\u202f")))  # Windows refuses that space.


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


def bgeigie(second, count):
    time = stamp(second, "%Y-%m-%dT%H:%M:%SZ")
    body = f"BNRDD,2001,{time},36,{count},99,A,4618.9,N,0658.4,E,4.5,A,8,1"
    return f"${body}*{reduce(xor, body.encode()):02X}"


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
    "radpro.csv": (
        None,
        ["# timestamp,date time,pulse count,cpm,uSvH"]
        + [
            f"{1_700_000_000 + i},{stamp(i)},{5000 + sum(COUNTS[:i])},{60 * COUNTS[i - 1]}.0,1.5"
            for i in range(ROWS + 1)
        ],
    ),
    "geigerlog.his": (
        None,
        ["#FORMAT: '<#>ByteIndex, Date&Time, CPM, CPS' (Line beginning with '#' is comment)"]
        + [f"{i + 12:6}, {stamp(i)}, {sum(COUNTS[: i + 1]):6}, {v}" for i, v in enumerate(COUNTS)],
    ),
    "bgeigie.log": (None, ["# NEW LOG", *(bgeigie(5 * i, v) for i, v in enumerate(COUNTS))]),
    "viewer.csv": (
        None,
        [
            "GQ Geiger Muller Counter Data Logger",
            "Date Time,mR/h,CPM," + ",".join(f"#{i + 1}" for i in range(60)),
            f"2024-03-05 23:59,Every Second,{sum(COUNTS)},{','.join(map(str, COUNTS))},",
        ],
    ),
    "rates.csv": (None, ["time,CPM", *(f"{stamp(15 * i)},{4 * v}" for i, v in enumerate(COUNTS))]),
    "vernier.txt": (
        "counts",
        ["Vernier Format 2", "Run 1", "Time\tRadiation", "t\tRad", "min\tcounts", ""]
        + [f"{i + 1}\t{v}" for i, v in enumerate(COUNTS)],
    ),
    "hex.txt": (None, [f"{word:08X}" for word in WORDS]),
    "words.txt": (None, [str(word) for word in WORDS]),
}
"""A file's name, the kind that must be stated for it, and its lines."""

PACKED = b"".join(word.to_bytes(4) for word in WORDS)
_LINES = [PACKED[start : start + 16] for start in range(0, len(PACKED), 16)]
BYTES_AS_TEXT = {
    "hex on one line": PACKED.hex(),
    "hex in pairs": "\n".join(line.hex(" ").upper() for line in _LINES),
    "hex wrapped within bytes": "\n".join(textwrap.wrap(PACKED.hex(), 75)),
    "hex with colons": PACKED.hex(":"),
    "hex without leading zeros": "\n".join(f"{byte:X}" for byte in PACKED),
    "hex words": "\n".join(map(hex, WORDS)),
    "a C array": "unsigned char noise[] = {\n" + "".join(f"  {b:#04x},\n" for b in PACKED) + "};",
    "labelled hex": "\n".join(f"Random word: {word:#010x}" for word in WORDS),
    "escapes": "".join(f"\\x{byte:02x}" for byte in PACKED),
    "a serial monitor": "\n".join(f"10:00:{i:02}.250 -> {b.hex()}" for i, b in enumerate(_LINES)),
    "hex in a table": "time,data\n"
    + "\n".join(f"{stamp(i)},{b.hex()}" for i, b in enumerate(_LINES)),
    "words in a table": "n,value\n" + "\n".join(f"{i},{word}" for i, word in enumerate(WORDS)),
    "xxd": "\n".join(
        f"{16 * i:08x}: {b.hex(' ', 2)}  cafe....be ef.." for i, b in enumerate(_LINES)
    ),
    "hexdump -C": "".join(
        f"{16 * i:08x}  {b[:8].hex(' ')}  {b[8:].hex(' ')}  |.ab cd|.|\n"
        for i, b in enumerate(_LINES)
    )
    + f"{len(PACKED):08x}",
    "od -x": "\n".join(
        f"{16 * i:07o} " + " ".join(b[::-1].hex(" ", 2).split()[::-1]) for i, b in enumerate(_LINES)
    ),
    "base64": base64.encodebytes(PACKED).decode(),
    "base64 of each block": "\n".join(base64.urlsafe_b64encode(b).decode() for b in _LINES),
    "decimal bytes": "byte\n" + "\n".join(map(str, PACKED)),
    "a ragged grid": "\n".join(textwrap.wrap(", ".join(map(str, PACKED)), 60)),
    "floats": "\n".join(" ".join(f"{byte:.18e}" for byte in line) for line in _LINES),
    "signed words": "\n".join(map(str, np.uint32(WORDS).view(np.int32))),
    "16-bit words": " ".join(map(str, np.frombuffer(PACKED, ">u2"))),
    "binary without leading zeros": "\n".join(f"{byte:b}" for byte in PACKED),
    "binary with 0b": " ".join(map(bin, PACKED)),
    "a JSON list": json.dumps(list(PACKED)),
    "a JSON reply": json.dumps({"result": {"data": WORDS, "length": ROWS}, "id": 7}, indent=2),
    "JSON of hex": json.dumps({"type": "string", "data": [line.hex() for line in _LINES]}),
    "JSON of base64": json.dumps({"random": base64.b64encode(PACKED).decode()}),
    "JSON replies": "\n".join(json.dumps({"data": list(line), "ok": True}) for line in _LINES),
}
"""`PACKED`, as programs print it."""

_RECORDS = [
    {"time": stamp(60 * i), "cpm": count, "cps": count / 60} for i, count in enumerate(COUNTS)
]
COUNTS_AS_RECORDS = {
    "JSON lines": "\n".join(map(json.dumps, _RECORDS)),
    "with a topic": "\n".join(f"geiger/tele/sensor {json.dumps(r)}" for r in _RECORDS),
    "nested": "\n".join(f'{r["time"]} {{"tube": {{"CPM": {r["cpm"]}}}}}' for r in _RECORDS),
    "a list": json.dumps(_RECORDS, indent=1),
    "a list in lines": "[" + ",\n".join(map(json.dumps, _RECORDS)) + "]",
    "columns": json.dumps({"time": [r["time"] for r in _RECORDS], "cpm": COUNTS}),
    "labelled": "Geiger counter 1.0\n" + "\n".join(f"CPM: {count}" for count in COUNTS),
    "stamped": "\n".join(f"[{r['time']}] cpm={r['cpm']}, uSv/h=0.25" for r in _RECORDS),
    "with a unit": "\n".join(f"{r['time'][11:]}.125 -> {r['cpm']} CPM" for r in _RECORDS),
}
"""`COUNTS` of a minute each."""


def gq_stamp(second, mode):
    fields = map(int, stamp(second, "%y %m %d %H %M %S").split())
    return bytes([0x55, 0xAA, 0, *fields, 0x55, 0xAA, mode])


def raw_frames(samples):
    """A TrueRNGpro's frames of pairs of 10-bit samples."""
    pairs = np.reshape(samples, (-1, 2))
    return np.uint8(
        np.dstack([pairs >> 6, pairs & 63]).reshape(-1, 4) | [0, 64, 128, 192]
    ).tobytes()


def geigerlog_database(counts):
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("PRAGMA page_size = 512")
        database.execute("CREATE TABLE comments (ctype, cJulianday, cinfo)")
        database.execute("CREATE TABLE data (dindex, Julianday REAL, CPM REAL, CPS REAL, Temp)")
        rows = [(i, stamp(i), count) for i, count in enumerate(counts)]
        database.executemany("INSERT INTO data VALUES (?, julianday(?), 180, ?, NULL)", rows)
        return database.serialize()


def workbook(engine, **sheets):
    """A spreadsheet whose tables have a margin above and to the left."""
    with pandas.ExcelWriter(saved := io.BytesIO(), engine=engine) as writer:
        for name, columns in sheets.items():
            table = pandas.DataFrame(columns)
            table.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return saved.getvalue()


def npy(array):
    np.save(saved := io.BytesIO(), array)
    return saved.getvalue()


def mat(**variables):
    savemat(saved := io.BytesIO(), variables, do_compression=True)
    return saved.getvalue()


def edf(channels, rate, bdf=False, **annotations):
    """An EDF+ or BDF+ file. Each keyword is an annotation's text, with its onsets in seconds."""
    import edfio

    recording, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    whole = (-(2**23), 2**23 - 1) if bdf else (-(2**15), 2**15 - 1)
    signals = [
        signal(
            np.array(data, float),
            rate,
            label=name,
            physical_range=whole if name == "Status" else None,
        )
        for name, data in channels.items()
    ]
    notes = [
        edfio.EdfAnnotation(float(at), None, text)
        for text, onsets in annotations.items()
        for at in onsets
    ]
    recording(signals, annotations=notes).write(saved := io.BytesIO())
    return saved.getvalue()
