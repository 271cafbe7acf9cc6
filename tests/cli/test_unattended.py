"""Absent devices, stalls and a deleted session, through the real command."""

import signal
import threading
import time

import pytest

from streammon.app import headless
from streammon.core.clock import elapsed
from streammon.live import stalls
from streammon.live.watchdog import FlowWatchdog
from streammon.recording.session import Session
from streammon_drivers import Break
from streammon_drivers.emulators import emulator_for
from tests.cli.rig import final, until


def breaks_in(path):
    return [item.cause for _, item in Session(path).items() if isinstance(item, Break)]


@pytest.mark.parametrize("service", [["--resume"], ["--rotate", "1d"]])
@pytest.mark.posix("ptys")
def test_an_absent_device_is_waited_for_while_the_others_run(cli, tmp_path, service):
    arguments = "watch", "sim,rate=500", f"serial:{tmp_path}/port", "--record", "s", "--trials", 300
    assert "does not exist" in cli(*arguments, status=2).err

    def plug_in_later():
        while not ((tmp_path / "s").exists() and "sim" in Session(tmp_path / "s").sources):
            time.sleep(0.05)
        (tmp_path / "port").symlink_to(device.path)

    with emulator_for("serial", seed=1) as device:
        threading.Thread(target=plug_in_later, daemon=True).start()
        last = cli(*arguments, *service, "--json").json
    assert (last["name"], last["trials"], last["alarms"]) == ("serial", 300, [])


@pytest.mark.posix("ptys")
def test_a_recorded_device_that_stays_away_raises_an_alarm(cli, tmp_path, monkeypatch):
    arguments = f"serial:{tmp_path}/port", "--record", "s", "--resume", "--json"
    with emulator_for("serial", seed=1) as device:
        (tmp_path / "port").symlink_to(device.path)
        cli("watch", *arguments, "--trials", 10)
    (tmp_path / "port").unlink()
    monkeypatch.setattr(FlowWatchdog, "_allowed_silence", lambda self: 0)
    monkeypatch.setattr(
        headless, "log_event", lambda e: e.alarm and signal.raise_signal(signal.SIGINT)
    )
    assert [alarm["channel"] for alarm in cli("watch", *arguments).json["alarms"]] == ["silence"]


def test_a_calibration_does_not_pass_without_one_of_its_devices(cli, tmp_path):
    arguments = "sim,seed=1,rate=500", f"serial:{tmp_path}/port", "--for", "0.5s", "--rotate", "1d"
    verdict = cli("calibrate", *arguments, "--json", status=3).json["verdict"]
    assert verdict["reasons"] == ["serial: It never appeared."]


@pytest.mark.posix("SIGSTOP")
def test_a_stall_is_a_break_that_says_so_and_no_alarm(launch, tmp_path):
    with emulator_for("radpro", seed=1) as counter, emulator_for("truerng", seed=1) as generator:
        specs = f"{counter.spec},period=0.2s", generator.spec
        watch = launch("watch", *specs, "--json", "--record", "s")
        until(watch, lambda s: s["name"] == "radpro" and s["trials"] > 2)
        watch.send_signal(signal.SIGSTOP)
        time.sleep(11)  # longer than a silence may last
        watch.send_signal(signal.SIGCONT)
        for name in ("radpro", "truerng"):
            broken = until(watch, lambda s, name=name: s["name"] == name and s["breaks"])
            until(
                watch,
                lambda s, was=broken: s["name"] == was["name"] and s["trials"] > was["trials"],
            )
        watch.terminate()
        final(watch)
    assert sum("the monitor was stalled for" in cause for cause in breaks_in(tmp_path / "s")) >= 2
    assert not Session(tmp_path / "s").notes("alarm")


def test_a_suspend_is_noticed_though_the_monotonic_clock_stands_still(cli, tmp_path, monkeypatch):
    asleep = []
    monkeypatch.setattr(stalls, "elapsed", lambda: elapsed() + 8 * 3600 * any(asleep))
    monkeypatch.setattr(headless, "log_event", lambda event: asleep.append(event.result))
    with emulator_for("truerng", seed=1) as device:
        last = cli("watch", device.spec, "--trials", 3000, "--json", "--record", "s").json
    assert "the computer was suspended for 8 h" in breaks_in(tmp_path / "s")
    assert last["alarms"] == []


@pytest.mark.posix("way to delete an open file")
def test_a_deleted_session_is_rescued_and_the_status_says_so(launch, cli, tmp_path):
    watch = launch("watch", "sim,seed=1,rate=1000", "--json", "--record", "s")
    until(watch, lambda snapshot: snapshot["trials"])
    (tmp_path / "s").unlink()
    assert "deleted" in until(watch, lambda s: s["recording"].get("error"))["recording"]["error"]
    watch.terminate()
    last = final(watch, status=3)
    assert cli("replay", "s", "--speed=max", "--json").json["trials"] == last["trials"]
