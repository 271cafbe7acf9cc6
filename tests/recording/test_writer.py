import os
import sqlite3
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

import pytest

from streammon.recording.session import Session, is_session
from streammon.recording.verification import verify_session
from streammon.recording.writer import SessionWriter
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Break, Note
from tests.recording.sessions import EVERY_KIND, comparable, record, sql, trials, values

PRELUDE = """
import os, sys, time
from pathlib import Path
import numpy as np
from streammon.recording import backlog
from streammon.recording.session import Session
from streammon.recording.writer import SessionWriter
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.readings import Note, Source, Trials

path = Path(sys.argv[1])

def disk_holds(size=None):
    import resource
    no_limit = resource.RLIM_INFINITY
    resource.setrlimit(resource.RLIMIT_FSIZE, (size or no_limit, no_limit))

def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)

def become_ordinary_user():
    if os.getuid() == 0:
        os.setuid(65534)

def block(value, size=100_000):
    return Trials(np.full(size, value, np.uint16), 0.0)
"""


def in_a_process(path, script, status=0):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + textwrap.dedent(script), path],
        capture_output=True,
        text=True,
    )
    assert done.returncode == status, done.stderr
    return done


def leave_killed(path):
    script = """
        writer = SessionWriter.create(path, {"seed": 1})
        writer.append("a", block(7, 3))
        writer.flush()
        os.kill(os.getpid(), 9)
    """
    in_a_process(path, script, status=9 if sys.platform == "win32" else -9)


def test_data_reaches_the_file_unasked(tmp_path):
    writer = SessionWriter.create(tmp_path / "s", {})
    writer.append("a", trials(5))
    deadline = time.monotonic() + 60
    while not values(Session(tmp_path / "s").items(), "a"):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    writer.close()
    assert writer.state.bytes == (tmp_path / "s").stat().st_size


def test_every_flushed_head_is_found_later_even_after_resuming(tmp_path):
    writer, heads = SessionWriter.create(tmp_path / "s", {}), []
    for n, item in enumerate(EVERY_KIND):
        if n == 10:
            writer.close()
            writer = SessionWriter.resume(tmp_path / "s")
        writer.append(*item)
        writer.flush()
        heads.append(writer.state.head)
        assert Session(tmp_path / "s").head == heads[-1]
    writer.close()
    verdict = verify_session(tmp_path / "s", heads)
    assert verdict.ok and len(verdict.noted) == len(EVERY_KIND)
    assert comparable(Session(tmp_path / "s").items(raw=True)) == comparable(EVERY_KIND)


def test_a_killed_session_opens_and_resumes(tmp_path):
    leave_killed(tmp_path / "s")
    verdict = verify_session(tmp_path / "s")
    assert verdict.ok and not verdict.closed
    writer = SessionWriter.resume(tmp_path / "s")
    writer.append("a", trials(8))
    writer.close()
    assert values(Session(tmp_path / "s").items(), "a") == [7, 7, 7, 8]
    assert list(tmp_path.iterdir()) == [tmp_path / "s"]
    assert Session(tmp_path / "s").closed


def test_the_log_of_a_removed_session_stays_out_of_a_new_one(tmp_path):
    leave_killed(tmp_path / "s")
    (tmp_path / "s").unlink()
    record(tmp_path / "s", [("a", trials(1))])
    assert values(Session(tmp_path / "s").items(), "a") == [1]
    assert len(list(tmp_path.glob("s-wal.*"))) == 1


@pytest.mark.posix("setuid or read-only folders")
def test_a_read_only_folder_can_be_read_but_not_recorded_to():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        record(folder / "closed", [("a", trials(7, 7, 7))])
        leave_killed(folder / "killed")
        for suffix in ("", "-wal"):
            (folder / f"copied{suffix}").write_bytes((folder / f"killed{suffix}").read_bytes())
        for file in folder.iterdir():
            file.chmod(0o444)
        folder.chmod(0o555)
        script = """
            become_ordinary_user()
            for name in ("closed", "killed", "copied"):
                print([item.values.tolist() for _, item in Session(path / name).items()])
            for attempt in (
                lambda: SessionWriter.create(path / "new", {}),
                lambda: SessionWriter.resume(path / "closed"),
            ):
                try:
                    attempt()
                except InputError as error:
                    print(error)
        """
        *read, created, resumed = in_a_process(folder, script).stdout.splitlines()
        folder.chmod(0o700)
    assert read == ["[[7, 7, 7]]"] * 3
    assert "Permission denied" in created and "may not write" in resumed


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "s").write_text("mine")
    with pytest.raises(InputError, match="never overwrites"):
        SessionWriter.create(tmp_path / "s", {})
    with pytest.raises(InputError, match="not a streammon session"):
        SessionWriter.resume(tmp_path / "s")
    with pytest.raises(InputError, match=r"No such file|not found|cannot find"):
        SessionWriter.create(tmp_path / "absent" / "s", {})
    assert (tmp_path / "s").read_text("utf-8") == "mine"


def test_a_second_writer_is_refused_and_does_no_harm(tmp_path):
    writer = SessionWriter.create(tmp_path / "s", {})
    with pytest.raises(InputError, match="being recorded"):
        SessionWriter.resume(tmp_path / "s")
    assert "being recorded" in in_a_process(tmp_path / "s", "SessionWriter.resume(path)", 1).stderr
    writer.append("a", trials(1))
    writer.flush()
    assert values(Session(tmp_path / "s").items(), "a") == [1]
    writer.close()


def test_only_a_new_file_is_discarded(tmp_path):
    SessionWriter.create(tmp_path / "new", {}).discard()
    SessionWriter.resume(record(tmp_path / "old", EVERY_KIND)).discard()
    assert list(tmp_path.iterdir()) == [tmp_path / "old"]


def test_a_reader_that_stays_costs_no_data(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("streammon.recording.store.FOLD_SECONDS", 0.05)
    writer = SessionWriter.create(tmp_path / "s", {})
    reader = sqlite3.connect(tmp_path / "s")
    reader.execute("SELECT * FROM tip").fetchall()
    writer.append("a", trials(1))
    writer.close()
    assert "Keep them together" in caplog.text
    assert values(Session(tmp_path / "s").items(), "a") == [1]
    reader.close()


def test_foreign_and_newer_files_are_refused(tmp_path):
    sql(tmp_path / "foreign", "CREATE TABLE chunks (x)")
    (tmp_path / "empty").touch()
    getattr(os, "mkfifo", Path.touch)(tmp_path / "pipe")
    for path in (tmp_path / "foreign", tmp_path / "empty", tmp_path / "pipe", tmp_path):
        assert not is_session(path)
        with pytest.raises(InputError, match="not a streammon session"):
            Session(path)
    with pytest.raises(InputError, match=r"No such file|not found|cannot find"):
        Session(tmp_path / "absent")
    name = "a ?#%20 name" if os.name == "posix" else "a #%20 name"
    newer = record(tmp_path / name, EVERY_KIND)
    sql(newer, "PRAGMA user_version = 4")
    assert is_session(newer)
    for opener in (Session, SessionWriter.resume, verify_session):
        with pytest.raises(InputError, match=r"format 4.*upgrade"):
            opener(newer)


@pytest.mark.posix("limit on a file's size, which stands for a full disk here")
def test_a_disk_that_is_full_for_a_moment_loses_nothing(tmp_path):
    script = """
        writer = SessionWriter.create(path, {})
        disk_holds(200_000)
        for n in range(60):
            writer.append("a", block(n))
        wait_until(lambda: writer.state.error)
        assert not writer.congested
        disk_holds()
        wait_until(lambda: not writer.state.error)
        writer.close()
    """
    log = in_a_process(tmp_path / "s", script).stderr
    assert log.count("NOT RECORDING") == 1 and "Nothing was lost" in log
    assert [item.values[0] for _, item in Session(tmp_path / "s").items()] == list(range(60))


@pytest.mark.posix("limit on a file's size, which stands for a full disk here")
def test_what_outgrows_the_backlog_becomes_a_counted_break(tmp_path):
    script = """
        backlog.DATA_LIMIT = 1_000_000
        writer = SessionWriter.create(path, {"trial_bits": 200})
        writer.append("a", Source("bits", "A generator"))
        writer.flush()
        disk_holds(50_000)
        for n in range(30):
            writer.append("a", block(n))
        writer.append("", Note("mark", {"text": "kept"}, 0.0))
        try:
            writer.flush()
        except DeviceError:
            disk_holds()
        writer.flush()
        writer.append("a", block(30))
        writer.close()
    """
    log = in_a_process(tmp_path / "s", script, status=1).stderr
    assert "DeviceError" in log and "lacks 2,000,000 trials" in log
    _, *kept, gap, mark, last = (item for _, item in Session(tmp_path / "s").items())
    assert [item.values[0] for item in (*kept, last)] == [*range(10), 30]
    assert isinstance(gap, Break) and gap.lost == 2_000_000 * 200
    assert mark == Note("mark", {"text": "kept"}, 0.0)
    assert verify_session(tmp_path / "s").ok


@pytest.mark.posix("limit on a file's size, which stands for a full disk here")
def test_a_disk_that_stays_full_leaves_a_whole_file(tmp_path):
    script = """
        writer = SessionWriter.create(path, {})
        writer.append("a", block(1, 3))
        writer.flush()
        disk_holds(50_000)
        writer.append("a", block(2))
        writer.close()
    """
    log = in_a_process(tmp_path / "s", script, status=1).stderr
    assert "DeviceError: The end of the session could not be written" in log
    assert verify_session(tmp_path / "s").ok
    assert values(Session(tmp_path / "s").items(), "a") == [1, 1, 1]
