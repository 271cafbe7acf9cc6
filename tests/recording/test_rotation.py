"""`--rotate` and `--keep`, through the commands."""

import asyncio
import shutil
import sqlite3
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

from streammon.app.options import RunOptions
from streammon.app.rotation import rotation_of
from streammon.app.sessions import engine_for
from streammon.core.clock import elapsed
from streammon.core.jsonable import jsonable
from streammon.recording import current, store
from streammon.recording.rotation import Rotation
from streammon.recording.series import SessionSeries, files_of
from streammon.recording.session import Session
from streammon.recording.verification import verify_series
from streammon.recording.writer import SessionWriter
from streammon_drivers.readings import Note
from tests.cli.rig import numbers
from tests.recording.sessions import (
    EVERY_KIND,
    GENERATOR,
    SETTINGS,
    comparable,
    reseal,
    sql,
    trials,
    values,
)

SOURCE, TRIALS = "sim,seed=1,as=trials,bias=0.501", 700_000
SERVICE = "--record", "s.sqlite", "--resume", "--rotate", "100kB", "--json"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("series")
    options = RunOptions(trials=TRIALS, record=folder / "s.sqlite", rotate="100kB", headless=True)
    engine = engine_for([SOURCE], options)
    asyncio.run(engine.run())
    return jsonable(engine.snapshot("sim")), folder


@pytest.fixture
def series(recorded, tmp_path):
    """The last snapshot of a run, and its files in order."""
    last, folder = recorded
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    files = files_of(tmp_path)
    assert len(files) > 3 and files == sorted(tmp_path.iterdir())
    return last, files


def read_values(folder):
    return values(SessionSeries.of(files_of(folder)).items(), "sim")


def case_of(cli, *paths):
    (case,) = cli("analyze", *paths, "--json").json["cases"]
    return case


def test_a_series_is_one_session_and_each_file_is_one_too(cli, series, tmp_path):
    last, files = series
    unrotated = cli("watch", SOURCE, "--trials", TRIALS, "--no-record", "--json")
    assert (last["sum"], last["patterns"]) == (unrotated.json["sum"], unrotated.json["patterns"])
    case = case_of(cli, *files[::-1])
    assert (case["trials"], case["sum"], case["breaks"]) == (TRIALS, last["sum"], 0)
    assert [a["trial"] for a in case["alarms"]] == [a["trial"] for a in last["alarms"]] != []
    assert numbers(cli("replay", ".", "--speed=max", "--json").json) == numbers(last)
    verdict = cli("verify", ".", "--head", Session(files[1]).head, "--json").json
    assert (len(verdict["files"]), verdict["head"]) == (len(files), Session(files[-1]).head)
    alone = [SessionSeries.of([file]) for file in files]
    assert sum(len(values(file.items(), "sim")) for file in alone) == TRIALS
    assert "Name the folder" in cli("verify", files[1]).out
    assert 0 < case_of(cli, files[1])["trials"] < 300_000


def test_a_series_whose_start_is_gone_is_accepted_and_resumes_on_its_numbers(cli, series):
    last, files = series
    files[0].unlink()
    assert "are gone" in cli("verify", ".").out
    assert "files before it are gone" in " ".join(cli("analyze", ".").out.split())
    for file in files[1:-1]:
        file.unlink()
    assert numbers(cli("watch", SOURCE, "--trials", 1, *SERVICE).json) == numbers(last)


@pytest.mark.parametrize("place", [0, 1])
def test_a_file_that_is_rewritten_or_missing_fails_the_series(cli, series, place):
    _, files = series
    sql(files[place], "DELETE FROM chunks WHERE number = (SELECT max(number) FROM chunks)")
    reseal(files[place])
    cli("verify", files[place])
    assert "does not end in the hash" in cli("verify", ".", status=1).out
    files[2].unlink()
    assert "1 file missing" in cli("verify", ".", status=1).out
    assert case_of(cli, ".")["breaks"] == 2 - place


def test_a_series_resumes_without_its_checkpoints_and_without_its_last_file(cli, series):
    last, files = series
    sql(files[-1], "DELETE FROM checkpoint")
    assert numbers(cli("watch", SOURCE, "--trials", 1, *SERVICE).json) == numbers(last)
    lost = len(values(Session(files[-1]).items(), "sim"))
    files[-1].unlink()  # as after a kill between the two renamings
    for file in files[:-1]:
        sql(file, "DELETE FROM checkpoint")
    assert cli("watch", SOURCE, "--trials", 1, *SERVICE).json["trials"] == TRIALS - lost
    cli("verify", ".")


@pytest.mark.parametrize("ruin", ["garbage", "empty"])
def test_a_corrupt_session_is_set_aside_with_its_log(cli, series, tmp_path, caplog, ruin):
    _, (*closed, path) = series
    path.write_bytes({"garbage": b"garbage" * 999, "empty": b""}[ruin])
    assert "empty or no longer a session" in cli("verify", ".", status=1).out
    log = Path(f"{path}-wal")
    log.write_bytes(b"its last part")
    before = path.read_bytes()
    cli("watch", SOURCE, "--trials", 1, *SERVICE)
    (kept,) = tmp_path.glob("*.corrupt")
    assert (kept.read_bytes(), Path(f"{kept}-wal").read_bytes()) == (before, b"its last part")
    assert f"set aside as {kept.name}" in caplog.text
    assert files_of(tmp_path) == [*closed, path]
    assert kept.name in [item for _, item in Session(path).items()][1].cause
    assert "1 file missing" in cli("verify", ".", status=1).out


@pytest.mark.parametrize("lost", [100, 4096, "its hash"])
def test_a_file_that_lost_its_end_stays_in_the_series_as_it_is(cli, series, tmp_path, lost):
    cli("watch", SOURCE, "--trials", TRIALS + 40_000, *SERVICE)
    path = tmp_path / "s.sqlite"
    if lost == "its hash":
        sql(path, "DELETE FROM tip")
    else:
        path.write_bytes(path.read_bytes()[:-lost])
    image, readable = path.read_bytes(), read_values(tmp_path)
    cli("watch", SOURCE, "--trials", 1, *SERVICE)
    assert read_values(tmp_path) == readable
    kept = files_of(tmp_path)[-2]
    assert kept.read_bytes() == image
    assert kept.name in cli("verify", ".", status=1).out


def test_a_backup_counts_once_and_makes_up_for_damage(cli, series, tmp_path):
    _, files = series
    shutil.copy(files[1], tmp_path / "backup.sqlite")
    assert "backup.sqlite is a copy" in cli("verify", ".").out
    assert case_of(cli, ".")["trials"] == TRIALS
    files[1].write_bytes(files[1].read_bytes()[:50_000])
    assert files[1].name in cli("verify", ".", status=1).out
    case = case_of(cli, ".")
    assert (case["trials"], case["breaks"]) == (TRIALS, 0)


def test_a_newer_locked_or_foreign_file_is_left_alone(cli, tmp_path):
    path, service = tmp_path / "s.sqlite", ("watch", SOURCE, "--trials", 1, *SERVICE)
    writer = SessionWriter.create(path, SETTINGS)
    assert "another streammon" in cli(*service, status=2).err
    writer.close()
    sql(path, "PRAGMA user_version = 99")
    assert "upgrade" in cli(*service, status=2).err
    sql(path, "PRAGMA application_id = 1")
    assert "not a streammon session" in cli(*service, status=2).err
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.posix("limit on the size of files")
def test_a_full_disk_sets_nothing_aside(series, launch, tmp_path, monkeypatch):
    import resource

    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # it would be cut short too
    full = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (1000, 1000))
    before = [file.read_bytes()[100:] for file in series[1]]
    watch = launch("watch", SOURCE, "--trials", TRIALS + 1, *SERVICE, preexec_fn=full)
    assert watch.wait(200) == 3, watch.stderr.read()
    assert [file.read_bytes()[100:] for file in files_of(tmp_path)] == before
    assert not list(tmp_path.glob("*.corrupt"))


@pytest.fixture
def days(tmp_path, monkeypatch):
    """`days(n, keep)` records for so many days more, a file a day, and gives the files' numbers."""
    ahead = [0]
    monkeypatch.setattr(current, "elapsed", lambda: elapsed() + ahead[0])

    def record(count, keep=None, note="mark", is_old=False):
        path, rotation = tmp_path / "s", Rotation(86_400, keep=keep and keep * 86_400)
        if path.exists():
            writer = SessionWriter.resume(path, rotation)
        else:
            writer = SessionWriter.create(path, SETTINGS, rotation)
        for _ in range(count):
            for item in (GENERATOR, trials(1), Note(note, {"text": ""}, 0)):
                writer.append("a", item)
            writer.flush()
            assert not writer.rotation_due or is_old
            ahead[0] += 86_400
            assert writer.rotation_due
            writer.checkpoint(b"state", {"a": GENERATOR})
            while writer.congested:
                time.sleep(0.001)
        writer.close()
        return [int(file.name[2:6]) for file in sorted(tmp_path.glob("s-0*"))]

    return record


def test_keep_deletes_and_logs_old_files_and_only_when_asked(days, caplog):
    caplog.set_level("INFO")
    assert days(3) == [1, 2, 3]
    assert days(3, keep=2.5) == [4, 5, 6]
    assert caplog.text.count("Deleted ") == 3


def test_keep_spares_experiments_and_whatever_the_chain_does_not_link(days, tmp_path):
    days(2)
    days(1, note="plan")
    days(1)
    first, second, *_ = sorted(tmp_path.glob("s-0*"))
    shutil.copy(first, tmp_path / "s-0009-20200101")
    shutil.copy(first, tmp_path / "s-20200101-000000.corrupt")
    SessionWriter.create(tmp_path / "other", SETTINGS).close()
    (tmp_path / "other").replace(first)
    assert days(1, keep=0.5) == [1, 3, 5, 9]
    assert not second.exists() and (tmp_path / "s-20200101-000000.corrupt").exists()


def test_keep_goes_past_a_file_that_was_moved_away(days, tmp_path):
    days(5)
    sorted(tmp_path.glob("s-0*"))[2].unlink()
    assert days(1, keep=1.5) == [5, 6]


def test_keep_warns_of_files_without_a_series_id_beyond_a_gap(days, tmp_path, caplog):
    for old in Path(__file__).with_name("format-2-series").iterdir():
        shutil.copy(old, tmp_path / old.stem)
    days(3, is_old=True)
    (second,) = tmp_path.glob("s-0002-*")
    second.unlink()
    assert days(1, keep=0.5) == [1, 5]
    assert "--keep leaves 1 expired file" in caplog.text


def test_files_that_expire_under_a_reader_are_no_damage(days, tmp_path):
    days(5)
    listed, files = files_of(tmp_path), sorted(tmp_path.glob("s-0*"))
    files[0].unlink()
    reader = SessionSeries.of(listed)
    items = reader.items()
    while not values([next(items)], "a"):
        pass
    days(1, keep=2.5)
    rest = list(items)
    assert values(rest, "a") == [1, 1]
    assert "deleted while it was read" in str(rest)
    assert (reader.damage, len(reader.notes())) == ([], 2)
    assert verify_series([*listed[:-1], *files_of(tmp_path)[-2:]]).ok


def test_an_idle_reader_holds_up_a_rotation_and_no_data(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "FOLD_SECONDS", 3600)
    writer = SessionWriter.create(tmp_path / "s", SETTINGS, Rotation(1))
    with closing(sqlite3.connect(tmp_path / "s")) as idle:
        idle.execute("SELECT count(*) FROM chunks").fetchall()
        writer.checkpoint(b"state", {"a": GENERATOR})
        writer.append("a", trials(3))
        writer.flush()
        assert values(Session(tmp_path / "s").items(), "a") == [3]
    writer.close()


def test_a_stepped_clock_deletes_nothing(days, tmp_path, monkeypatch):
    days(2, keep=30)
    now = time.time
    monkeypatch.setattr(time, "time", lambda: now() + 10 * 365 * 86_400)
    writer = SessionWriter.resume(tmp_path / "s", Rotation(86_400, keep=30 * 86_400))
    writer.append("a", trials(1))
    assert writer.rotation_due
    writer.checkpoint(b"state", {"a": GENERATOR})
    writer.close()
    assert len(files_of(tmp_path)) == 4


def test_a_reader_follows_its_file_through_a_rotation(days, tmp_path):
    days(1)
    writer = SessionWriter.resume(tmp_path / "s", Rotation(1))
    writer.append("a", trials(2))
    writer.flush()
    reader, listed = Session(tmp_path / "s"), files_of(tmp_path)
    writer.checkpoint(b"state", {"a": GENERATOR})
    writer.append("a", trials(3))
    writer.flush()
    assert (values(reader.items(), "a"), reader.damage) == ([2], [])
    assert values(SessionSeries.of(listed).items(), "a") == [1, 2, 3]
    writer.close()


def test_a_stored_series_of_format_2_opens_whole():
    files = files_of(Path(__file__).with_name("format-2-series"))
    assert comparable(SessionSeries.of(files).items(raw=True)) == comparable(EVERY_KIND)
    assert Session(files[1]).sources == dict(EVERY_KIND[:4])
    assert Session(files[1]).checkpoint.state == b"a state"
    assert verify_series(files, ["90b3e86d3b38491194f06805075007c1"]).ok


def test_a_rotation_that_fails_loses_nothing(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(store.Store, "close_if_whole", lambda self: False)
    writer = SessionWriter.create(tmp_path / "s", SETTINGS, Rotation(1))
    writer.append("a", GENERATOR)
    writer.checkpoint(b"state", {"a": GENERATOR})
    writer.append("a", trials(3))
    writer.close()
    assert "cannot be rotated now" in caplog.text
    assert [values(Session(file).items(), "a") for file in tmp_path.iterdir()] == [[3]]


@pytest.mark.parametrize(
    ("text", "rotation"),
    [
        ("1d", Rotation(86_400)),
        ("10m", Rotation(600)),
        ("10M", Rotation(bytes=1e7)),
        ("1.5 gb", Rotation(bytes=1.5e9)),
        ("64KiB", Rotation(bytes=65_536)),
    ],
)
def test_rotate_takes_an_age_or_a_size(text, rotation):
    assert rotation_of(RunOptions(rotate=text)) == rotation
