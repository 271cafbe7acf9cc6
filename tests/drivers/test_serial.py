"""The plain serial driver and its port."""

import errno
import os
import select
from pathlib import Path

import numpy as np
import pytest

from streammon_drivers import InputError, Note
from streammon_drivers.decoding import Moment
from streammon_drivers.emulators import emulator_for
from streammon_drivers.generators.plain import AnyBytes
from streammon_drivers.generators.ready_trials import TrialBytes, TrialLines, TrialsEitherWay
from streammon_drivers.registry import create_driver
from streammon_drivers.transports.failures import cannot_open
from testbed.ports import bare_port, bare_pty
from tests.drivers.rig import Watch, breaks, fed, stretches, values
from tests.mosquitto import wait_for

EVERY_BYTE = bytes(range(256))


@pytest.mark.parametrize("driver", ["serial", "truerng"])
@pytest.mark.posix("ptys")
def test_a_cooked_port_alters_and_echoes_nothing(driver):
    with bare_pty() as (device, path), Watch(f"{driver}:{path}") as watch:
        device.write(EVERY_BYTE * 2)
        watch.until(512)
        assert not select.select([device], [], [], 0.1)[0]
    assert bytes(values(watch.readings)) == EVERY_BYTE * 2


@pytest.mark.parametrize("raw", [True, False])
@pytest.mark.posix("ptys")
def test_bytes_from_before_opening_are_kept_unless_they_were_altered(raw):
    with bare_pty() as (device, path):
        if raw:
            pytest.importorskip("tty").setraw(device)
        device.write(b"a\rb\n")
        if not raw:
            device.read(1)  # The echo shows that they have been through the line discipline.
        with Watch(f"serial:{path}") as watch:
            device.write(b"z")
            watch.until(5 if raw else 1)
    assert bytes(values(watch.readings)) == (b"a\rb\nz" if raw else b"z")


@pytest.mark.parametrize("name", ["rngkit-2019.bin", "infnoise-raw.bin"])
def test_a_capture_in_ragged_pieces_arrives_whole(name, capture):
    rest = sent = memoryview(capture(name).read_bytes())
    rng = np.random.default_rng(1)
    with bare_port() as (device, path), Watch(f"serial:{path}") as watch:
        while rest:
            rest = rest[device.write(rest[: rng.integers(1, 3000)]) :]
        watch.until(len(sent))
    assert b"".join(reading.data.tobytes() for reading in watch.readings) == sent


@pytest.mark.parametrize(
    ("record", "warning"),
    [(b"97\n104\n86\n123\n", "is text"), (b"\x07\x71\x88\xd2", "raw mode"), (EVERY_BYTE, None)],
)
def test_what_is_plainly_not_random_bytes_is_passed_on_with_one_warning(record, warning, caplog):
    assert bytes(values(fed(AnyBytes(), *[(0, record)] * 29, (6, record)))) == record * 30
    assert [warning in message for message in caplog.messages] == ([True] if warning else [])


def test_the_framing_of_trials_is_not_judged_again_after_replugging():
    with emulator_for("trials", 1) as emulator, Watch(f"serial:{emulator.path},as=trials") as watch:
        watch.until(1)
        emulator.replug()
        wait_for(lambda: breaks(watch.readings))
        watch.more()
    assert sum(isinstance(reading, Note) for reading in watch.readings) == 1


@pytest.mark.posix("ptys")
def test_a_busy_port_is_refused_and_loses_nothing():
    with bare_pty() as (device, path), Watch(f"serial:{path}") as watch:
        with pytest.raises(InputError, match="is busy"):
            create_driver(f"serial:{path}").open()
        device.write(b"x")
        watch.until(1)
    assert not breaks(watch.readings)


def test_a_missing_port_and_a_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist: plug the device in"):
        create_driver(f"serial:{tmp_path}/ttyUSB9").open()
    (tmp_path / "data").touch()
    with pytest.raises(InputError, match="not a serial port: for a file write file:"):
        create_driver(f"serial:{tmp_path}/data").open()


@pytest.mark.posix("groups")
def test_no_permission_names_the_group_to_join(monkeypatch):
    def denied(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    group = next(each for each in pytest.importorskip("grp").getgrall() if each.gr_gid)
    node = os.stat_result((0o020660, 0, 0, 1, 0, group.gr_gid, 0, 0, 0, 0))
    driver = create_driver("serial:/dev/ttyUSB0")
    with monkeypatch.context() as patch, pytest.raises(InputError) as refusal:
        patch.setattr(os, "open", denied)
        patch.setattr(Path, "stat", lambda *_, **__: node)
        driver.open()
    assert f"join the group {group.gr_name} " in str(refusal.value)


def test_no_permission_for_a_file_names_no_group():
    assert "group" not in str(cannot_open(__file__, errno.EACCES, ""))


@pytest.mark.parametrize(
    ("option", "sent"),
    [
        ("", b"97\r\n104\r\n" * 15),
        ("", bytes([97, 104] * 15)),
        (",per=line", b"97\n104\n" * 15),
        (",per=byte", bytes([97, 104] * 15)),
    ],
)
def test_ready_made_trials(option, sent):
    with bare_port() as (device, path), Watch(f"serial:{path},as=trials{option}") as watch:
        device.write(sent)
        watch.until(30)
    assert stretches(watch.readings) == [[97, 104] * 15]
    assert (watch.source.kind, watch.source.trial_bits) == ("trials", 200)
    said = [reading.data for reading in watch.readings if isinstance(reading, Note)]
    assert said == ([] if option else [{"per": "line" if b"\n" in sent else "byte"}])


@pytest.mark.parametrize("greeting", [b"Random event generator\r\n", b"RandomEventGenerator\r\n"])
def test_a_greeting_is_not_taken_for_trials_a_byte(greeting):
    steps = [(0, bytes([byte])) for byte in greeting + b"97\r\n"]
    assert stretches(fed(TrialsEitherWay(200), *steps)) == [[], [97]]


def test_framing_that_cannot_be_told_is_asked_for():
    with pytest.raises(InputError, match="per=line or per=byte"):
        create_driver("serial:/dev/ttyUSB0,as=trials", trial_bits=16)
    with pytest.raises(InputError, match="per=line or per=byte"):
        fed(TrialsEitherWay(200), (0, b"no numbers here\n" * 40))
    with pytest.raises(InputError, match="A byte cannot count 1000"):
        create_driver("serial:/dev/ttyUSB0,as=trials,per=byte", trial_bits=1000)


def test_impossible_trials_become_counted_breaks():
    got = fed(TrialLines(200), (0, b"0\n201\n-1\n1_0\n9.5\n200\n"))
    assert stretches(got) == [[0], [200]] and breaks(got)[0].lost == 4
    got = fed(TrialBytes(200), (0, bytes([0, 201, 200, 255, 7])))
    assert stretches(got) == [[0], [200, 7]] and breaks(got)[0].lost == 2


def test_a_first_trial_that_was_cut_short_is_not_believed():
    assert stretches(TrialLines(200).feed(b"03\n97\n", Moment(0, 0))) == [[], [97]]
    assert stretches(TrialLines(200).feed(b"96\n97\n", Moment(0, 0))) == [[96, 97]]
