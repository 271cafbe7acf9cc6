import hashlib
import shutil
import struct
import threading
import tracemalloc
import zlib
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from streammon.core.slicing import after, first
from streammon.recording.joining import HELD_BYTES, join
from streammon.recording.session import Session
from streammon.recording.verification import verify_session
from streammon.recording.writer import SessionWriter
from streammon_drivers.readings import Bits, Break, Counts, Note, Pulses, Trials
from tests.recording.sessions import (
    EVERY_KIND,
    GENERATOR,
    LATE_ALARM,
    NEW_IN_FORMAT_3,
    SETTINGS,
    comparable,
    record,
    sql,
    trials,
    values,
)

FORMAT_1 = Path(__file__).with_name("format-1.sqlite")

times, lengths = st.floats(), st.integers(0, 200)
readings = st.one_of(
    st.builds(Bits, arrays(np.uint8, st.integers(1, 200)), times, st.integers(0, 7)),
    st.builds(Trials, arrays(np.uint16, lengths), times),
    st.builds(Pulses, arrays(np.int64, lengths), times),
    st.builds(Counts, arrays(np.uint32, lengths), times),
    st.builds(Break, st.text(), times, st.none() | st.integers(0)),
    st.builds(Note, st.text(), st.dictionaries(st.text(), st.text() | st.integers()), times),
    st.just(GENERATOR),
)
names = st.sampled_from(["", "a", "12", "'; DROP TABLE chunks; --", "µ\0\udc80"])
file_numbers = count()


@given(st.lists(st.tuples(names, readings), max_size=20), names)
def test_items_come_back_as_they_were_appended(tmp_path, items, name):
    session = Session(record(tmp_path / f"{next(file_numbers)}.sqlite", items))
    assert comparable(session.items(raw=True)) == comparable(items)
    wanted = [(n, item) for n, item in items if n in (name, "") and not isinstance(item, Bits)]
    assert comparable(session.items(name)) == comparable(wanted)
    assert comparable(Session(session.path).items(name)) == comparable(wanted)
    assert session.damage == []


def test_a_file_of_format_1_opens_whole():
    with Session(FORMAT_1) as session:
        assert comparable(session.items(raw=True)) == comparable(EVERY_KIND)
        assert session.settings == SETTINGS
        assert session.sources == dict(EVERY_KIND[:4])
        assert session.notes("plan") == [EVERY_KIND[4]]
        assert len(session.notes()) == 6
    assert verify_session(FORMAT_1, ["d01f4db6c746d7605ee2c738d658a35e"]).ok


def test_a_file_of_format_3_opens_whole():
    path = FORMAT_1.with_name("format-3.sqlite")
    (_, counts), *samples, _ = NEW_IN_FORMAT_3
    expected = [("gmc", first(counts, 2)), ("gmc", LATE_ALARM), ("gmc", after(counts, 2)), *samples]
    assert comparable(Session(path).items(raw=True)) == comparable(EVERY_KIND + expected)
    assert len(Session(path).header.series) == 32
    assert verify_session(path, ["b922657f1d01c676efad2fcd2057a3ac"]).ok


def test_a_session_with_a_checkpoint_of_the_last_release_resumes(cli, tmp_path):
    path = shutil.copy(FORMAT_1.with_name("format-2-checkpoint.sqlite"), tmp_path / "s")
    old = Session(path)
    before = values(old.items(), "sim")
    assert old.checkpoint.state and len(before) == 2000
    again = "sim,seed=2,as=trials", "--record", path, "--resume", "--rotate", "10kB"
    last = cli("watch", *again, "--trials", 3000, "--json").json
    (case,) = cli("analyze", tmp_path, "--json").json["cases"]
    assert (case["trials"], case["sum"]) == (last["trials"], last["sum"]) and last["trials"] == 3000
    assert cli("verify", tmp_path, "--head", old.head, "--json").json["files"]


def test_the_chain_is_the_documented_one(tmp_path):
    path = record(tmp_path / "s.sqlite", EVERY_KIND)
    head = hashlib.sha256(b"streammon session 1").digest()
    for number, source, kind, checksum, payload in sql(path, "SELECT * FROM chunks"):
        key = struct.pack("<QBI", number, kind, len(source.encode())) + source.encode()
        digest = hashlib.sha256(key + payload).digest()
        assert checksum == struct.pack("<I", zlib.crc32(key)) + digest[:4]
        head = hashlib.sha256(head + digest).digest()
    assert Session(path).head == head.hex()


def test_arrays_suit_the_kernels():
    for _, item in Session(FORMAT_1).items(raw=True):
        for array in (getattr(item, name, None) for name in ("data", "values", "nanoseconds")):
            if isinstance(array, np.ndarray):
                assert array.flags.writeable and array.flags.c_contiguous and array.flags.aligned


def test_joined_data_stops_at_what_concerns_its_source(tmp_path):
    mark, pause = Note("mark", {}, 9.0), Break("pause", 5.0)
    items = [
        *[(name, trials(n, time=n)) for n in (1, 2) for name in "ab"],
        ("a", pause),
        *[(name, trials(3, time=6)) for name in "ab"],
        ("", mark),
        ("b", trials(4, time=10)),
    ]
    assert comparable(Session(record(tmp_path / "s", items)).items(joined=True)) == comparable(
        [
            ("a", replace(trials(1, 2, time=2), times=np.array([1.0, 2.0]))),
            ("a", pause),
            ("b", replace(trials(1, 2, 3, time=6), times=np.array([1.0, 2.0, 6.0]))),
            ("a", trials(3, time=6)),
            ("", mark),
            ("b", trials(4, time=10)),
        ]
    )


def test_joined_data_is_bounded_with_its_times():
    reading = Trials(np.zeros(10_000, np.uint16), 0.0)
    sizes = [each.values.nbytes + each.times.nbytes for _, each in join([("a", reading)] * 1000)]
    assert sum(sizes) == 100_000_000
    assert max(sizes) < 1.01 * HELD_BYTES


def test_joined_bits_keep_their_spare_bits_last(tmp_path):
    def bits(*data, spare=0):
        return "a", Bits(np.array(data, np.uint8), 0.0, spare)

    session = Session(record(tmp_path / "s", [bits(1), bits(128, spare=7), bits(2), bits(3)]))
    joined = session.items(raw=True, joined=True)
    assert comparable(joined) == comparable([bits(1, 128, spare=7), bits(2, 3)])


def test_forty_million_trials_take_a_byte_each_and_little_memory(tmp_path):
    block = Trials(np.random.default_rng(1).binomial(200, 0.5, 100_000).astype(np.uint16), 0.0)
    path = record(tmp_path / "s", [("a", block)] * 400)
    assert path.stat().st_size < 41e6
    tracemalloc.start()
    total = sum(int(item.values.sum()) for _, item in Session(path).items())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == 400 * int(block.values.sum())
    assert peak < 12e6


def test_a_thousand_slow_sources_stay_small(tmp_path):
    items = [(f"rng{n}", trials(100 + second)) for second in range(10) for n in range(1000)]
    path = record(tmp_path / "s", items)
    assert path.stat().st_size < 42 * len(items)
    assert values(Session(path).items("rng7", joined=True), "rng7") == list(range(100, 110))


def test_a_session_can_be_read_while_it_is_written(tmp_path):
    writer = SessionWriter.create(tmp_path / "s", {})

    def write():
        for n in range(200):
            writer.append("a", trials(n))
            writer.flush()

    thread = threading.Thread(target=write)
    thread.start()
    while thread.is_alive():
        session = Session(tmp_path / "s")
        seen = values(session.items(), "a")
        assert seen == list(range(len(seen)))
        assert session.damage == []
    unfinished = Session(tmp_path / "s").items()
    next(unfinished)
    writer.close()
    assert [path.name for path in tmp_path.iterdir()] == ["s"]
    assert values(unfinished, "a") == list(range(1, 200))
