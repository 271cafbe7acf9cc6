"""Sessions to test with. `python -m tests.recording.sessions FILE` records every kind."""

import math
import sqlite3
import sys
from contextlib import closing
from dataclasses import fields

import numpy as np

from streammon.recording import chain
from streammon.recording.records import LateNote
from streammon.recording.writer import SessionWriter
from streammon_drivers.readings import Bits, Break, Counts, Note, Pulses, Samples, Source, Trials

SETTINGS = {"trial_bits": 200, "p": 0.5, "raw": True, "participant": "Zoë", "dead_time": None}
GENERATOR = Source(
    "bits", "A simulated generator", None, 4e5, simulated=True, details={"seed": "1"}
)
START = 1_800_000_000.0


def trials(*values, time=START):
    return Trials(np.array(values, np.uint16), time)


EVERY_KIND = [
    ("rng", GENERATOR),
    ("wide", Source("trials", "Ready-made trials", trial_bits=16_384)),
    ("tube", Source("pulses", "A tube", clock="device", resolution=1e-6, dead_time=190e-6)),
    ("gmc", Source("counts", "A counter", clock="host", period=60.0)),
    ("", Note("plan", {"hash": "00ff", "conditions": ["HI", "LO"]}, START)),
    ("", Note("run-start", {"run": 1, "condition": "HI"}, START + 1)),
    ("rng", Bits(np.array([1, 128, 255], np.uint8), START + 1.5)),
    ("rng", trials(0, 100, 200, time=START + 1.5)),
    ("rng", trials(99, time=START + 1.75)),
    ("wide", trials(8192, 16_384, time=START + 2)),
    ("", Note("mark", {"text": '=1+1, "µ"\n'}, START + 2.5)),
    ("", Note("run-end", {"run": 1, "aborted": False}, START + 3)),
    ("rng", Break("unplugged", START + 4, lost=1600)),
    ("rng", Bits(np.array([0b1010_0000], np.uint8), START + 5, spare=5)),
    ("rng", trials(101, time=math.nan)),
    ("tube", Pulses(np.array([-5, 1_800_000_000_123_456_789]), START + 6)),
    ("tube", Break("silence", math.nan)),
    ("gmc", Counts(np.array([0, 20], np.uint32), START + 7)),
    ("gmc", Counts(np.array([4_000_000_000], np.uint32), START + 8)),
    ("rng", Note("alarm", {"trial": 5, "channel": "mean", "message": "It leans."}, START + 9)),
    ("rng", Note("health", {"bits": 27}, START + 9)),
]

TIMES = START + np.array([10.0, 70.0, 130.0])
LATE_ALARM = Note("alarm", {"trial": 4, "channel": "jump", "message": "It rose."}, START + 70)
NEW_IN_FORMAT_3 = [
    ("gmc", Counts(np.array([7, 300, 9], np.uint32), TIMES[-1], TIMES)),
    ("adc", Source("values", "A converter", sample_bits=12, signed=True)),
    ("adc", Samples(np.array([-2048, 0, 2047]), START + 131)),
    ("gmc", LateNote(LATE_ALARM, after=5)),
]


def record(path, items, settings=SETTINGS):
    writer = SessionWriter.create(path, settings)
    for item in items:
        writer.append(*item)
    writer.close()
    return path


def comparable(items):
    """Arrays with their types, and NaN equal to itself."""

    def plain(value):
        if isinstance(value, np.ndarray):
            return value.dtype.str, value.tobytes()
        return "nan" if value != value else value

    return [
        (name, type(item), [plain(getattr(item, field.name)) for field in fields(item)])
        for name, item in items
    ]


def values(items, source):
    arrays = [item.values for name, item in items if name == source and isinstance(item, Trials)]
    return np.concatenate(arrays).tolist() if arrays else []


def sql(path, statement, *parameters):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement, parameters).fetchall()


def reseal(path, keep_tip=False):
    """What a forger would do after an edit."""
    tip = chain.START
    for number, source, kind, _, payload in sql(path, "SELECT * FROM chunks"):
        digest, checksum = chain.Chunk(number, source.encode(), kind, payload).seal()
        sql(path, "UPDATE chunks SET checksum = ? WHERE number = ?", checksum, number)
        tip = tip.after(digest)
    if not keep_tip:
        sql(path, "UPDATE tip SET chunks = ?, head = ?", *tip)


if __name__ == "__main__":
    record(sys.argv[1], EVERY_KIND + NEW_IN_FORMAT_3)
