"""Faults around a run, through the real command."""

import json
import os
import signal

import numpy as np
import pytest

from streammon.app import headless
from streammon.batch import study
from streammon.live.watchdog import FlowWatchdog
from streammon.recording.session import Session
from streammon_drivers import DeviceError
from streammon_drivers.emulators import emulator_for
from streammon_drivers.simulator import Simulator
from streammon_drivers.transports import usb
from tests.cli.rig import final, numbers, until
from tests.mosquitto import wait_for

BUFFERED = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}


@pytest.mark.posix("limit on a file's size, which stands for a full disk here")
def test_a_full_disk_is_told_and_loses_nothing_once_there_is_room(launch, cli):
    import resource

    watch = launch("watch", "sim,seed=1,rate=50000", "--json", "--record", "s.sqlite")
    until(watch, lambda snapshot: snapshot["trials"])
    roomy = resource.prlimit(watch.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(watch.pid, resource.RLIMIT_FSIZE, (1000, roomy[1]))
    full = until(watch, lambda snapshot: snapshot["recording"].get("error"))
    assert "NOT RECORDING" in full["recording"]["error"]
    cli("verify", "s.sqlite")
    resource.prlimit(watch.pid, resource.RLIMIT_FSIZE, roomy)
    until(watch, lambda snapshot: not snapshot["recording"].get("error"))
    watch.terminate()
    assert numbers(final(watch)) == numbers(cli("replay", "s.sqlite", "--speed=max", "--json").json)


def test_an_alarm_waits_for_a_broker_that_is_down(launch, mosquitto):
    mosquitto.stop()
    arguments = "--json", "--no-record", "--mqtt", mosquitto.url, "--station", "lab"
    watch = launch("watch", "sim,seed=1,rate=1000,bias=0.53", *arguments)
    alarm = until(watch, lambda snapshot: snapshot["alarms"])["alarms"][0]
    mosquitto.start()
    mosquitto.subscribe().wait("streammon/lab/alarm", lambda m: m.json["trial"] == alarm["trial"])


def test_a_device_that_gives_out_leaves_the_verdict_on_the_rest(cli, tmp_path, monkeypatch, caplog):
    def fail(self):
        raise DeviceError("It gave out.")

    (tmp_path / "data").write_bytes(np.random.default_rng(1).bytes(25_000))
    monkeypatch.setattr(Simulator, "read", fail)
    assert (
        "sim: It gave no data." in cli("calibrate", "file:data", "sim", "--no-record", status=3).out
    )
    assert "It gave out." in caplog.text


def test_a_report_that_cannot_be_written_is_refused_before_the_run(cli, tmp_path):
    (tmp_path / "c.html").write_text("My notes")
    assert "c.html" in cli("calibrate", "sim", "--record", "c.sqlite", status=2).err
    assert [path.name for path in tmp_path.iterdir()] == ["c.html"]


def test_ctrl_c_during_the_report_keeps_the_verdict(cli, monkeypatch, caplog):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(study, "analyze_files", interrupt)
    assert "PASSED" in cli("calibrate", "sim,seed=1", "--trials", 100, "--record", "c.sqlite").out
    assert "streammon analyze c.sqlite --report c.html" in caplog.text


@pytest.mark.parametrize(("output", "status"), [("closed", 0), ("unread", 0), ("full", 3)])
@pytest.mark.posix("/dev/full")
def test_the_exit_status_is_right_without_standard_output(launch, output, status):
    def spoil():
        if output == "closed":
            os.close(1)
        else:
            os.dup2(os.pipe()[1] if output == "unread" else os.open("/dev/full", os.O_WRONLY), 1)

    arguments = "calibrate", "sim,seed=1", "--trials", 100, "--no-record"
    calibration = launch(*arguments, preexec_fn=spoil, env=BUFFERED)
    errors = calibration.stderr.read()
    assert (calibration.wait(), "Error" in errors) == (status, False), errors


@pytest.mark.posix("way to ask a pipe's size")
def test_an_unread_output_holds_up_neither_the_recording_nor_the_end(launch, tmp_path):
    import fcntl

    unread, output = os.pipe()
    os.write(output, bytes(fcntl.fcntl(output, fcntl.F_GETPIPE_SZ)))
    watch = launch("watch", "sim,rate=1000", "--json", "--record", "s.sqlite", stdout=output)
    assert "Recording to" in watch.stderr.readline()
    wait_for(lambda: len(list(Session(tmp_path / "s.sqlite").items())) > 10)
    wait_for(lambda: watch.terminate() or watch.poll())
    assert Session(tmp_path / "s.sqlite").closed
    os.close(unread)
    os.close(output)


@pytest.mark.parametrize("kind", ["bytes", "counts", "pulses"])
def test_several_ranked_sources_resume_on_the_numbers_of_one_pass(cli, kind):
    def last(*arguments):
        lines = map(json.loads, cli(*arguments, "--json").out.splitlines())
        return {line["name"]: numbers(line) for line in lines}

    watch = "watch", f"sim,seed=1,as={kind}", "sim,seed=2", "--null", "steady", "--seed", 1
    whole = last(*watch, "--trials", 3000, "--no-record")
    for trials in (777, 3000):
        resumed = last(*watch, "--trials", trials, "--record", "s.sqlite", "--resume")
    assert resumed == last("replay", "s.sqlite", "--speed=max")
    if kind == "pulses":  # the interval across the break is not tested
        del resumed["sim"], whole["sim"]
    assert resumed == whole


def test_a_fleet_resumes_and_misses_a_station_that_stays_away(launch, cli, mosquitto, monkeypatch):
    publish = "--no-record", "--mqtt", mosquitto.url, "--station", "lab", "--publish-data"
    station = launch("watch", "sim,seed=1,rate=2000", *publish)
    collect = "watch", f"{mosquitto.url}/+", "--json", "--record", "s.sqlite", "--resume"
    cli(*collect, "--trials", 300)
    resumed = cli(*collect, "--trials", 900).json
    assert (resumed["name"], resumed["trials"], resumed["breaks"]) == ("lab/sim", 900, 1)
    assert numbers(resumed) == numbers(cli("replay", "s.sqlite", "--speed=max", "--json").json)
    station.kill()
    station.wait()
    monkeypatch.setattr(FlowWatchdog, "_allowed_silence", lambda self: 0)
    monkeypatch.setattr(
        headless, "log_event", lambda e: e.alarm and signal.raise_signal(signal.SIGINT)
    )
    (alarm,) = cli(*collect, "--for", "60s").json["alarms"]
    assert alarm["channel"] == "silence"


def test_a_device_is_found_again_under_another_name(cli, monkeypatch):
    def devices():
        return [usb.UsbDevice("04d8:f5fe", device.path, "SERIAL", socket="1-1")]

    def replug_once(event):
        if event.result and device.path == first_path:
            device.replug(renamed=True)

    monkeypatch.setattr(usb, "devices", devices)
    monkeypatch.setattr(headless, "log_event", replug_once)
    with emulator_for("truerng", seed=1) as device:
        first_path = device.path
        last = cli("watch", "truerng", "--trials", 3000, "--json", "--no-record").json
    assert (last["trials"], last["breaks"], last["alarms"]) == (3000, 1, [])


def test_a_replay_cut_short_knows_nothing_of_what_came_later(cli):
    cli("watch", "sim,seed=1,stuck=0,from=2000", "--trials", 3000, "--record", "s.sqlite")
    early = cli("replay", "s.sqlite", "--speed=max", "--json", "--trials", 1000).json
    assert (early["trials"], early["alarms"], early.get("health")) == (1000, [], None)
    late = cli("replay", "s.sqlite", "--speed=max", "--json", "--trials", 2001).json
    assert [alarm["channel"] for alarm in late["alarms"]] == ["repetition"]
