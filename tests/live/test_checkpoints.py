"""Saving the monitors' state, and resuming from it."""

import json
import shutil
import zlib

import numpy as np
import pytest

from streammon.core.jsonable import to_json
from streammon.core.notes import Mark, to_note
from streammon.core.slicing import after, first
from streammon.live import checkpoints, state
from streammon.live.engine import Engine
from streammon.live.pipeline import SourcePipeline
from streammon.monitor.settings import Settings
from streammon.recording.database import format_version
from streammon.recording.session import Session
from streammon_drivers.readings import Break, Data, Source, length_of
from streammon_drivers.registry import create_driver
from tests.mosquitto import wait_for
from tests.recording.sessions import sql


@pytest.mark.parametrize(
    ("spec", "settings"),
    [
        ("sim,seed=1,bias=0.52,from=3000", Settings()),
        ("sim,seed=1,bias=0.49", Settings(steady=True, trial_bits=37)),
        ("sim,seed=1,as=pulses,dead_time=190us,change=3,from=3000", Settings(tube_factor=154)),
        ("sim,seed=1,as=counts,change=3,from=3000", Settings()),
    ],
)
def test_a_monitor_goes_on_from_its_saved_state_as_if_nothing_had_happened(spec, settings):
    """Every live statistic of the registry is in these monitors."""
    driver = create_driver(spec, settings.trial_bits)
    source = driver.open()
    whole, saved = (SourcePipeline("a", source, settings) for _ in range(2))
    left, size = None, settings.trial_bits if source.kind == "bits" else 1
    for count in (0, 1, 7, 300, 1000, 2500, 5000):
        wanted, readings = count * size, [to_note(Mark("here"), 1.0)]
        while wanted:
            left = left if left and length_of(left) else driver.read()[0]
            readings.append(first(left, wanted))
            wanted, left = wanted - length_of(readings[-1]), after(left, wanted)
        for reading in [*readings, Break("unplugged", 2.0)][: None if count == 300 else -1]:
            list(whole.process(reading)), list(saved.process(reading))
        saved.monitor = state.load(state.dump(saved.monitor))
    assert whole.monitor.trials > 8000
    assert to_json(saved.monitor.snapshot()) == to_json(whole.monitor.snapshot())
    assert to_json(saved.monitor.snapshot().trace) == to_json(whole.monitor.snapshot().trace)


def test_a_snapshot_describes_the_source_as_it_last_announced_itself():
    engine = Engine(Settings(), [])
    for port in "COM3", "COM4":
        engine.accept("a", Source("bits", port))
        assert engine.snapshot("a").source.description == port


def test_arrays_keep_their_type_and_what_they_share():
    table = np.arange(12.0).reshape(3, 4)
    fixed = np.zeros(2, np.dtype([("a", "u1"), ("b", "f8", 2)], align=True))
    fixed.flags.writeable = False
    saved = [table, table, table[::-1, 1], fixed, np.float32(0.1), np.empty((0, 3), bool), 2**70]
    loaded = state.load(state.dump(saved))
    assert repr(loaded) == repr(saved)
    loaded[0][0, 1] = 99
    assert (loaded[1] is loaded[0], loaded[2][-1], loaded[3].flags.writeable) == (True, 99, False)
    assert loaded[0].ctypes.data % 64 == table.ctypes.data % 64


@pytest.mark.parametrize(
    ("tree", "layouts"),
    [
        (["object", "subprocess.Popen", {}], []),
        (["object", "streammon.monitor.monitor.deque", {}], []),
        (["object", "streammon.monitor.monitor.Monitor", {"__class__": 1}], []),
        (["array", 0], [["|O", False, [1], 0, [8], True]]),
        (["array", 0], [["<f8", False, [99], 0, [8], True]]),
        (["eval", "1"], []),
    ],
)
def test_nothing_but_our_own_classes_and_plain_arrays_is_loaded(tree, layouts):
    with pytest.raises(state.StateError):
        state.load(zlib.compress(json.dumps([tree, layouts]).encode() + bytes(9)))


@pytest.fixture
def resume(cli, monkeypatch):
    """Resumes. Gives the numbers, and how many trials were read from the file."""

    def run(path, trials):
        read, accept = [], Engine.accept

        def counting(self, name, item, feed=None):
            read.append(length_of(item) if isinstance(item, Data) and feed is None else 0)
            accept(self, name, item, feed)

        with monkeypatch.context() as patch:
            patch.setattr(Engine, "accept", counting)
            last = cli("watch", "sim,seed=2", "--resume", path, "--trials", trials, "--json").json
        return timeless(last), sum(read)

    return run


def timeless(value):
    if isinstance(value, dict):
        return {
            k: timeless(v)
            for k, v in value.items()
            if "time" not in k and k not in ("recording", "start", "end")
        }
    return list(map(timeless, value)) if isinstance(value, list) else value


def forge(path, other):
    """A checkpoint whose checksum fits, taken from another session."""
    forged = Session(other).checkpoint
    row = *forged.tip, forged.seconds, forged.checksum(), forged.state
    sql(path, "UPDATE checkpoint SET chunks=?, head=?, seconds=?, checksum=?, state=?", *row)


def test_a_checkpoint_spares_the_reading_and_changes_no_number(cli, resume, tmp_path, monkeypatch):
    cli("watch", "sim,seed=1,bias=0.502,from=120000", "--trials", 150_000, "--record", "s")
    cli("watch", "sim,seed=3", "--trials", 150_000, "--record", "other")
    analysed = cli("analyze", "s", "--json").json["cases"]
    for name in ("none", "garbled", "foreign", "old"):
        shutil.copy(tmp_path / "s", tmp_path / name)
    sql(tmp_path / "none", "DELETE FROM checkpoint")
    sql(tmp_path / "garbled", "UPDATE checkpoint SET state = substr(state, 2)")
    forge(tmp_path / "foreign", tmp_path / "other")
    cli("verify", "none", "garbled", "foreign")
    (case,) = cli("analyze", "foreign", "--json").json["cases"]
    assert case["sum"] == analysed[0]["sum"]

    numbers, read = resume("s", 151_000)
    assert (numbers["trials"], bool(numbers["alarms"]), read) == (151_000, True, 0)
    for name in ("none", "garbled", "foreign"):
        assert resume(name, 151_000) == (numbers, 150_000)
    monkeypatch.setattr(checkpoints, "_version", lambda: b"a later release")
    assert resume("old", 151_000) == (numbers, 150_000)
    assert sql(tmp_path / "s", "SELECT count(*) FROM checkpoint") == [(1,)]


def test_a_killed_run_resumes_from_the_checkpoint_before(launch, resume, tmp_path):
    path = tmp_path / "s"
    watch = launch("watch", "sim,seed=1,rate=1000000", "--record", path, "--headless")
    assert any("Recording to" in line for line in watch.stderr)
    saved = wait_for(lambda: Session(path).checkpoint)
    wait_for(lambda: Session(path).head != saved.tip.head.hex())
    watch.kill()
    watch.wait()
    for ending in ("", "-wal"):
        shutil.copy(f"{path}{ending}", f"{path}2{ending}")
    sql(tmp_path / "s2", "DELETE FROM checkpoint")
    (numbers, rest), (expected, everything) = resume("s", 1), resume("s2", 1)
    assert numbers == expected
    assert rest < everything - checkpoints.WORK // 2


def test_a_file_of_version_1_is_read_whole_once(cli, resume, tmp_path, monkeypatch):
    monkeypatch.setattr("streammon.live.engine.LEAST_WORK", 0)
    path = tmp_path / "s"
    cli("watch", "sim,seed=1", "--trials", 5000, "--record", path)
    sql(path, "DROP TABLE checkpoint")
    sql(path, "PRAGMA user_version = 1")
    head = Session(path).head
    assert (resume(path, 6000)[1], resume(path, 7000)[1], format_version(path)) == (5000, 0, 3)
    cli("verify", path, "--head", head)


def test_a_statistic_that_cannot_be_saved_costs_only_the_checkpoint(cli, resume, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(state, "ALLOWED", ("streammon.monitor.",))
        cli("watch", "sim,seed=1", "--trials", 150_000, "--record", "s")
    assert resume("s", 150_001)[1] == 150_000
