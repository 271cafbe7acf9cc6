"""Coverage-guided fuzzing of the parsers: no traceback, hang or runaway memory on any input.

    pip install atheris
    python -m benchmarks.fuzz TARGET FOLDER --minutes 10

FOLDER keeps the corpus between runs, and an input for each place that failed. With --replay FILE,
one such input is run alone.
"""

import argparse
import gzip
import io
import json
import logging
import os
import shutil
import signal
import sqlite3
import sys
import time
import traceback
import warnings
import zipfile
from contextlib import closing, suppress
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import get_args

import atheris
import numpy as np

PARSERS = [
    *("streammon.formats", "streammon.recording", "streammon.mqtt.decode", "streammon_drivers"),
    "edfio",
    *("streammon.batch.files.manifest", "streammon.experiment.plan_file"),
]
with atheris.instrument_imports(include=PARSERS):
    import edfio  # noqa: F401 (imported here to be instrumented)

    from streammon.batch.files.manifest import Manifest
    from streammon.experiment import plan_file
    from streammon.formats.options import Kind, ReadOptions
    from streammon.formats.reader import read_file
    from streammon.mqtt.decode import Refused, read_envelope
    from streammon.recording.chain import Chunk
    from streammon.recording.session import Session
    from streammon.recording.verification import verify_session
    from streammon_drivers.counters import cosmicwatch, gmc, mightyohm, pulses, radpro
    from streammon_drivers.counters.count_lines import ReportLines
    from streammon_drivers.counters.recovery import CountRecovery, identify
    from streammon_drivers.counters.reported_counts import ReportedCounts
    from streammon_drivers.counters.reports import values_in
    from streammon_drivers.decoding import Moment
    from streammon_drivers.errors import StreammonError
    from streammon_drivers.generators import plain, ready_trials, swiftrng, truerng
    from streammon_drivers.options import Options
    from streammon_drivers.readings import Source
    from streammon_drivers.spec import parse_spec

    # The known formats are found by listing their package, so one file is read here.
    with suppress(StreammonError):
        read_file(__file__)

from testbed import files  # noqa: E402

ROOT = Path(__file__).parents[1]
HANG_SECONDS = 20
"""Of CPU time, for one input."""
KINDS = [None, *get_args(Kind)]
OPTIONS = [
    *[{}] * 6,
    *({"column": column} for column in ("1", "2", "all")),
    *({"dtype": dtype} for dtype in ("u4", "u8", "u32le", "f64le")),
    *({"unit": unit} for unit in ("us", "1d", "cpm", "total", "counts,ms")),
    *({"reject": 2.0}, {"window": "-10ms..50ms"}),
    *({"period": "10s"}, {"marker": "1", "rate": 5.0}, {"sweeps_in": "columns"}),
    *({"separator": "space"}, {"decimal": "comma"}, {"trial_bits": 8}),
]
DECODERS = [
    (mightyohm.Reports, b"CPS, 2, CPM, 31, uSv/hr, 0.17, SLOW\r\n"),
    (partial(gmc.Heartbeats, 2), b"\0\3"),
    (partial(radpro.Totals, 1.0), b"OK 48211\r\n"),
    (radpro.RandomData, b"OK 3fa9\r\n"),
    (partial(cosmicwatch.Events, cosmicwatch.MODELS["v2"]), b"17 20431 212 31.40 905 22.10\r\n"),
    (partial(cosmicwatch.Events, cosmicwatch.MODELS["v3x"]), b"1\t2.5\t0\t8\t2.1\t0.1\r\n"),
    (partial(pulses.Timestamps, Decimal(1000)), b"3289096\n"),
    (partial(pulses.Intervals, Decimal(10**9)), b"0.25\n"),
    (partial(ready_trials.TrialsEitherWay, 200), b"103\r\n"),
    (partial(truerng.RawSamples, 1), b"\x07\x71\x88\xd2"),
    (truerng.WhitenedBytes, files.PACKED[:40]),
    (plain.AnyBytes, b"boot rom 1.0, reset reason 1\r\n" + files.PACKED[:150]),
    (swiftrng.Blocks, files.PACKED[:40]),
]


def a_file(path, data):
    """The first two bytes choose the options."""
    path.write_bytes(data[2:])
    options = ReadOptions(KINDS[data[0] % len(KINDS)], **OPTIONS[data[1] % len(OPTIONS)])
    for series in read_file(path, options).series:
        for _ in getattr(series, "readings", list)():
            pass


def a_workbook(path, data):
    """The input is the sheet's XML, since a changed archive fails its checksum at once."""
    engine, sheet = ("odf", "content.xml") if b"office:" in data else ("openpyxl", "sheet1.xml")
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, part in WORKBOOKS[engine].items():
            archive.writestr(name, data[2:] if name.endswith(sheet) else part)
    a_file(path, data[:2] + saved.getvalue())


def a_container(path, data):
    (a_workbook if data[2:3] == b"<" else a_file)(path, data)


def a_session(path, data):
    """A whole file, or one chunk's payload with a checksum that fits, so that it is decoded."""
    if data.startswith(b"SQLite"):
        path.write_bytes(data)
    else:
        shutil.copy(SESSION, path)
        with closing(sqlite3.connect(path)) as database, database:
            rows = database.execute("SELECT number, source, kind FROM chunks").fetchall()
            number, source, kind = rows[data[0] % len(rows)]
            chunk = Chunk(number, source.encode(), kind ^ data[1] % 16, data[2:])
            change = "UPDATE chunks SET kind = ?, checksum = ?, payload = ? WHERE number = ?"
            database.execute(change, (chunk.kind, chunk.seal()[1], chunk.payload, number))
    with Session(path) as session:
        list(session.items(raw=True, joined=True))
        session.notes(), session.damage, session.sources
        verify_session(path)
        assert isinstance(session.settings, dict)


def a_device(path, data):
    """What a serial device sends, or a message over MQTT."""
    if data.startswith(b"{"):
        with suppress(Refused):
            read_envelope(data).reading(0)
        return
    if data.startswith(b"C"):
        lines = data[2:].decode("latin-1").splitlines()
        values = [value for line in lines for value in values_in(line, None).values()]
        scheme = identify(values or [0], (None, 1, 300)[data[1] % 3], (None, 60)[data[1] % 2])
        CountRecovery(scheme).feed(values)
        return
    if data.startswith(b"R"):
        a_reporting_counter(data)
        return
    decoder, size = DECODERS[data[0] % len(DECODERS)][0](), 1 + data[1]
    for step, start in enumerate(range(2, len(data), size)):
        decoder.feed(data[start : start + size], Moment(step / 3, step / 3))


def a_reporting_counter(data):
    """Each | is a pause. The second byte chooses its length, and the options."""
    options = ("", ",unit=cpm", ",period=10s", ",unit=total", ",field=2")[data[1] % 5]
    counts, source = ReportedCounts(Options(parse_spec("counts" + options)), ""), None
    decoder, spacing = ReportLines(counts), (1, 10, 60)[data[1] % 3]
    for step, part in enumerate(data[2:].split(b"|")[:100]):
        now = Moment(step * spacing, step * spacing)
        decoder.feed(part, now)
        decoder.feed(b"", Moment(now.unix + 0.3, now.steady + 0.3))
        if not source and counts.has_enough(now):
            source = counts.decide(Source("counts", "a counter"))


def a_plan_or_manifest(path, data):
    path.write_bytes(data[1:])
    (plan_file.read_plan if data[0] % 2 else Manifest.read)(path)


def _unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _clean(is_wanted):
    return [
        bytes([KINDS.index(kind), 0]) + "\n".join([*lines[:40], ""]).encode()
        for kind, lines in files.CLEAN.values()
        if is_wanted(kind)
    ]


def _stamped():
    styles = ("%b %d %H:%M:%S", "%d/%m/%y %I:%M %p", "%Y%m%d%H%M%S", "%H:%M:%S.%f ->", "%c CET")
    for style in styles:
        rows = [f"{files.stamp(60 * i, style)} {v}\n" for i, v in enumerate(files.TRIALS[:14])]
        for kind in ("counts", "trials"):
            yield bytes([KINDS.index(kind), 0]) + "".join(rows + rows[8:]).encode()


def _checked():
    """Tables whose reading rests on a check."""
    changes = [f"s.cps,{n % 3},{files.stamp(n + n // 4)}" for n in range(45)]
    for kind, lines in (
        ("counts", ["entity_id,state,last_changed", *changes]),
        ("counts", ["n,t [ms],dose", *(f"{n},{990 + n},0.{n},uSv/h" for n in files.COUNTS[:12])]),
        ("counts", ["OK time,n;" + ";".join(f"{1700000000 + n},{n * n}" for n in range(12))]),
        ("events", ["shot,result", *(f"{n},{'HM'[n % 3 > 0]}" for n in range(12))]),
        ("trials", [json.dumps({"a": files.TRIALS[:14], "b": files.TRIALS[:12], "c": [{"d": 1}]})]),
        ("trials", [f"{n}\n{n}\nTemp: 21" for n in files.TRIALS[:8]]),
        ("counts", [f"2025-03-04 {hour}:00,{hour}" for hour in (22, 23, 24)]),
    ):
        yield bytes([KINDS.index(kind), 0]) + "\n".join([*lines, ""]).encode()


def _session_seeds():
    with closing(sqlite3.connect(SESSION)) as database:
        payloads = database.execute("SELECT payload FROM chunks").fetchall()
    return [SESSION.read_bytes(), *(bytes([n, 0]) + one for n, (one,) in enumerate(payloads))]


def _unstated(contents):
    return [b"\0\0" + (one.encode() if isinstance(one, str) else one) for one in contents]


SESSION = ROOT / "tests" / "recording" / "format-1.sqlite"
WORKBOOKS = {
    engine: _unzipped(files.workbook(engine, log={"t / s": range(5), "CPS": files.COUNTS[:5]}))
    for engine in ("openpyxl", "odf")
}
MESSAGE = {"schema": 1, "session": "a", "source": "b", "sequence": 0, "offset": 0, "counts": [3]}
TARGETS = {
    "tables": (a_file, lambda: [*_clean(bool), *_stamped(), *_checked()]),
    "logs": (a_file, lambda: _clean(lambda kind: not kind)),
    "encoded": (
        a_file,
        lambda: _unstated([*files.BYTES_AS_TEXT.values(), *files.COUNTS_AS_RECORDS.values()]),
    ),
    "binary": (
        a_container,
        lambda: _unstated(
            [
                files.gq_stamp(0, 2) + bytes(files.COUNTS) + b"\x55\xaa\1\1\1" + b"\xff" * 9,
                files.gq_stamp(0, 2) + b"\x55\xaa\2\1\2\3" * 2 + b"\x55\xaa\4\2ab",
                np.array(files.TRIALS * 3, "<u2").tobytes(),
                files.raw_frames(np.array(files.TRIALS) * 5),
                *(files.PACKED + bytes(20), gzip.compress(files.PACKED)),
                *(files.npy(np.resize(files.VALUES, (4, 16))), files.npy(np.uint8(files.TRIALS))),
                files.mat(x=np.resize(files.VALUES, (16, 4)), t=np.arange(16) / 100),
                files.geigerlog_database(files.COUNTS[:9]),
                *(
                    WORKBOOKS["odf"]["content.xml"],
                    WORKBOOKS["openpyxl"]["xl/worksheets/sheet1.xml"],
                ),
            ]
        ),
    ),
    "eeg": (
        a_file,
        lambda: _unstated(
            files.edf(
                {"Cz": files.TRIALS, "Status": np.arange(60) % 9 // 8}, 10, bdf, tone=[1, 2.5]
            )
            for bdf in (False, True)
        ),
    ),
    "sessions": (a_session, _session_seeds),
    "devices": (
        a_device,
        lambda: [
            json.dumps(MESSAGE | {"about": {"kind": "counts", "description": "a tube"}}).encode(),
            b'C\1CPM: 30\n{"geiger": {"cpm": 31.5}}\n' + b"28\n32\n36\n" * 5,
            *(b"R%c" % n + b"30 |20.01 |CPM: 41\n|" * 7 for n in range(3)),
            *(bytes([n, 6]) + record * 4 for n, (_, record) in enumerate(DECODERS)),
        ],
    ),
    "plans": (
        a_plan_or_manifest,
        lambda: [
            b"\0file,participant,condition\na.csv,Ann,HI\n",
            *(b"\1" + plan.read_bytes() for plan in ROOT.glob("streammon/**/plans/*.toml")),
        ],
    ),
}


def _give_up(*_):
    raise TimeoutError(f"over {HANG_SECONDS} s of CPU time")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--replay", type=Path)
    given = parser.parse_args()
    (run, seeds), folder = TARGETS[given.target], given.folder / given.target
    (corpus := folder / "corpus").mkdir(parents=True, exist_ok=True)
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    signal.signal(signal.SIGVTALRM, _give_up)
    if given.replay:
        run(folder / "replayed", given.replay.read_bytes())
        return
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    started, cpu, runs, failures = time.monotonic(), time.process_time(), 0, set()

    def one_input(data):
        nonlocal runs
        runs += 1
        signal.setitimer(signal.ITIMER_VIRTUAL, HANG_SECONDS)
        try:
            with suppress(StreammonError):
                run(folder / "input", data.ljust(2, b"\0"))
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            own = [frame for frame in frames if frame.filename.startswith(str(ROOT))][-1]
            if (place := f"{Path(own.filename).stem}-{own.lineno}") not in failures:
                failures.add(place)
                (folder / f"failed-{place}").write_bytes(data)
                print(f"{place}: {error!r:.200}", flush=True)
        if (minutes := (time.monotonic() - started) / 60) > given.minutes:
            print(
                f"{given.target}: {runs:,} inputs in {minutes:.1f} minutes "
                f"({(time.process_time() - cpu) / 60:.1f} of CPU time), {len(failures)} failures",
                flush=True,
            )
            os._exit(bool(failures))

    flags = ["-max_len=16384", "-rss_limit_mb=1500", "-timeout=900", f"-artifact_prefix={folder}/"]
    atheris.Setup([sys.argv[0], str(corpus), *flags], one_input)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
