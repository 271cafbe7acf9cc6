"""A rotated series under kills, restarts, `--keep`, and what people and programs do to files."""

import os
import shutil
import tempfile
import time
from functools import cache
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from streammon.recording import current, rotation
from streammon.recording.continuation import prepare_to_resume
from streammon.recording.records import Kind, decode
from streammon.recording.rotation import Rotation, delete_expired
from streammon.recording.series import open_series
from streammon.recording.session import Session
from streammon.recording.verification import verify_series
from streammon.recording.writer import SessionWriter
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.readings import Break, Trials
from tests.recording.sessions import GENERATOR, SETTINGS, trials

pytestmark = pytest.mark.posix("way to change an open file")

DAILY = Rotation(86_400)
picks = st.integers(0, 5)


def held_in(file, needs_header=True):
    """The numbers in a file's valid chunks. Without its header a file may not be recognised."""
    parts = [part.stat() for part in (file, Path(f"{file}-wal")) if part.exists()]
    return _held_in(file, needs_header, *[(s.st_ino, s.st_size, s.st_ctime_ns) for s in parts])


@cache
def _held_in(file, needs_header, *as_of):
    try:
        session = Session(file)
        if needs_header and not session.has_header:
            return set()
        chunks = (chunk for chunk, _ in session.valid_chunks() if chunk.kind == Kind.TRIALS)
        return {int(one.values[0]) for chunk in chunks for one in decode(chunk.kind, chunk.payload)}
    except InputError:
        return set()


class Station(RuleBasedStateMachine):
    """Records readings that are numbered 1, 2, 3 and so on, each a third of a page long."""

    def __init__(self):
        super().__init__()
        self.outside = Path(tempfile.mkdtemp())
        self.folder = self.outside / "year"
        self.folder.mkdir()
        self.path = self.folder / "lab.sqlite"
        self.writer, self.count, self.clock, self.names = None, 0, 0.0, 0
        self.is_unharmed = True
        self.backups, self.launches, self.closed_at = [], [], {}
        self.patches = [
            mock.patch.object(current, "elapsed", lambda: self.clock),
            mock.patch.object(rotation, "CHECK_SECONDS", 3600),
        ]
        for patch in self.patches:
            patch.start()

    def teardown(self):
        if self.writer:
            self.stop()
        for patch in self.patches:
            patch.stop()
        shutil.rmtree(self.outside)

    def files(self):
        return sorted(self.folder.glob("*.sqlite"))

    def pick(self, number):
        """A file, the live one most often."""
        live = self.writer.state.path if self.writer else self.path
        files = [live, live, *self.files()] if live.exists() else self.files()
        return files[number % len(files)] if files else None

    def on_disk(self):
        return set().union(*map(held_in, self.files()))

    def new_name(self, folder):
        self.names += 1
        return folder / f"backup{self.names}.sqlite"

    @initialize()
    def begin(self):
        self.start()
        self.rotate()

    @precondition(lambda self: not self.writer)
    @rule()
    def start(self):
        before = self.on_disk()
        prepare_to_resume(self.path, DAILY)
        if self.path.exists():
            self.writer = SessionWriter.resume(self.path, DAILY)
        else:
            self.writer = SessionWriter.create(self.path, SETTINGS, DAILY)
        assert self.on_disk() == before
        self.launches.append(self.count + 1)
        self.writer.append("a", GENERATOR)
        self.record()

    @precondition(lambda self: self.writer)
    @rule()
    def record(self):
        for _ in range(3):
            self.count += 1
            self.writer.append("a", trials(*[self.count] * 700, time=time.time()))
            self.writer.flush()

    @precondition(lambda self: self.writer)
    @rule()
    def rotate(self):
        self.clock += 86_400
        self.writer.checkpoint(b"state", {"a": GENERATOR})
        self.record()
        self.closed_at[self.count - 3] = self.clock

    @precondition(lambda self: self.writer)
    @rule()
    def stop(self):
        writer, self.writer = self.writer, None
        try:
            writer.close()
        except DeviceError as error:
            assert "during the run" in str(error)

    @precondition(lambda self: self.writer)
    @rule()
    def kill(self):
        """Leaves the file and its log as they were while it was recording."""
        path = self.writer.state.path
        images = {file: file.read_bytes() for file in (path, Path(f"{path}-wal"))}
        self.stop()
        for file, image in images.items():
            file.write_bytes(image)

    @precondition(lambda self: self.writer)
    @rule(days=st.sampled_from([0.5, 1.5]))
    def keep(self, days):
        before = {file: held_in(file) for file in self.files()}
        delete_expired(self.writer.state.path, self.writer._file.seconds, days * 86_400)
        for file in before.keys() - set(self.files()):
            assert file.name.startswith("lab-0")
            closings = (at for last, at in self.closed_at.items() if last in before[file])
            assert self.clock - next(closings, 0) > days * 86_400
        if self.is_unharmed:
            assert len(list(self.folder.glob("lab-0*"))) <= days + 0.5
        self.is_unharmed &= not list(self.folder.glob("backup*"))

    @rule(which=picks, inside=st.booleans())
    def copy(self, which, inside):
        if (file := self.pick(which)) and held_in(file):
            copy = self.new_name(self.folder if inside else self.outside)
            self.backups.append(copy)
            for ending in ("", "-wal"):
                if Path(f"{file}{ending}").exists():
                    shutil.copyfile(f"{file}{ending}", f"{copy}{ending}")

    @rule(which=picks, inside=st.booleans())
    def move(self, which, inside):
        if file := self.pick(which):
            moved = self.new_name(self.folder if inside else self.outside)
            self.backups.append(moved)
            file.rename(moved)
            is_live = self.writer and file == self.writer.state.path
            if not is_live and Path(f"{file}-wal").exists():
                Path(f"{file}-wal").rename(f"{moved}-wal")
            self.after_accident()

    @rule(which=picks, share=st.sampled_from([0, 0.5, 0.85, 0.99]))
    def cut(self, which, share):
        if file := self.pick(which):
            os.truncate(file, int(file.stat().st_size * share))
            self.after_accident()

    @precondition(lambda self: self.backups)
    @rule(which=picks, in_place=st.booleans())
    def replace_with_a_backup(self, which, in_place):
        backup = self.backups[which % len(self.backups)]
        live = self.writer.state.path if self.writer else self.path
        if not backup.exists() or (Path(f"{live}-wal").exists() and not self.writer):
            return  # SQLite would mix a killed recorder's log into it
        if in_place:
            shutil.copyfile(backup, live)
        else:
            shutil.copyfile(backup, self.outside / "new").replace(live)
        self.after_accident()

    def after_accident(self):
        self.is_unharmed = False
        if self.writer:
            self.record()

    @invariant()
    def every_value_is_read_once_and_verify_tells_the_truth(self):
        found = [one for one in open_series(self.files()) if one.files[-1].has_header]
        found.sort(key=lambda series: series.files[-1].last_time)
        read = []
        for series in found:
            numbers, is_broken, breaks = [], True, 0
            for _, item in series.items():
                if isinstance(item, Break):
                    is_broken, breaks = True, breaks + 1
                elif isinstance(item, Trials):
                    number = int(item.values[0])
                    assert is_broken or number in (numbers[-1] + 1, *self.launches)
                    numbers.append(number)
                    is_broken = False
            verdict = verify_series(series.paths)
            is_damaged = any(Session(file).damage for file in series.paths)
            assert not (verdict.ok and (is_damaged or breaks))
            assert verdict.ok or not self.is_unharmed
            read += numbers
        assert read == sorted(set(read)) and self.on_disk() <= set(read)
        for number in set(read) - self.on_disk():
            assert any(number in held_in(file, needs_header=False) for file in self.files())
        if self.is_unharmed:
            assert len(found) == 1 and read == list(range(read[0], self.count + 1))


TestStation = Station.TestCase
TestStation.settings = settings(
    max_examples=int(os.environ.get("HOUSEKEEPING_EXAMPLES", "8")),
    stateful_step_count=14,
    phases=[Phase.generate],  # shrinking takes minutes
)
