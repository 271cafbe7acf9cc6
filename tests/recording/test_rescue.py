"""A session file that is taken from under its writer."""

import shutil

import pytest

from streammon.recording.continuation import prepare_to_resume
from streammon.recording.session import Session
from streammon.recording.verification import verify_session
from streammon.recording.writer import SessionWriter
from streammon_drivers.errors import DeviceError, InputError
from tests.mosquitto import wait_for
from tests.recording.sessions import GENERATOR, SETTINGS, record, trials, values

pytestmark = pytest.mark.posix("way to delete an open file")

ACCIDENTS = {
    "rm": lambda path, other: path.unlink(),
    "rm with its log": lambda path, other: [file.unlink() for file in path.parent.iterdir()],
    "rm its log": lambda path, other: path.with_name("s-wal").unlink(),
    "mv away": lambda path, other: path.rename(other.with_name("moved")),
    "mv over": lambda path, other: shutil.copy(other, other.with_name("2")).replace(path),
    "> s": lambda path, other: path.write_bytes(b""),
    "cp over": lambda path, other: shutil.copyfile(other, path),
}


@pytest.fixture
def writer(tmp_path):
    (tmp_path / "here").mkdir()
    writer = SessionWriter.create(tmp_path / "here" / "s", SETTINGS)
    writer.append("a", GENERATOR)
    writer.append("a", trials(1, 2))
    writer.flush()
    return writer


@pytest.mark.parametrize("accident", ACCIDENTS)
def test_it_is_noticed_while_idle_and_recording_goes_on(writer, tmp_path, accident):
    path, other = (
        writer.state.path,
        record(tmp_path / "other", [("b", GENERATOR), ("b", trials(9))]),
    )
    ACCIDENTS[accident](path, other)
    assert "during the run" in wait_for(lambda: writer.state.error)
    writer.append("a", trials(3))
    with pytest.raises(DeviceError, match="during the run"):
        writer.close()
    kept = values(Session(writer.state.path).items(), "a")
    assert kept == ([3] if accident == "cp over" else [1, 2, 3])
    assert verify_session(writer.state.path).ok
    if "over" in accident:
        assert path.read_bytes() == other.read_bytes()
        assert values(Session(path).items(), "b") == [9]
    elif accident not in ("rm its log", "> s"):
        assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("accident", ["> s", "mv over", "cp over"])
def test_a_session_that_is_not_rotated_resumes_in_its_rescued_file(writer, tmp_path, accident):
    path = writer.state.path
    ACCIDENTS[accident](path, record(tmp_path / "other", [("b", GENERATOR)]))
    writer.append("a", trials(3))
    writer.flush()
    with pytest.raises(InputError, match="another streammon"):
        prepare_to_resume(path, None)
    with pytest.raises(DeviceError):
        writer.close()
    assert "set aside" in prepare_to_resume(path, None)
    assert Session(path).head == writer.state.head
    assert len(list(path.parent.iterdir())) == 2


def test_without_its_folder_the_session_is_reported_as_lost(writer):
    shutil.rmtree(writer.state.path.parent)
    assert "NOT RECORDING" in wait_for(lambda: writer.state.error)
    with pytest.raises(DeviceError, match="is lost"):
        writer.close()
