import os
import signal
import socket

import numpy as np
import pytest

from streammon.recording.session import Session
from streammon_drivers import Trials
from testbed.ports import bare_port
from tests.cli.rig import final, numbers, until
from tests.mosquitto import wait_for


def recorded_trials(path):
    return sum(len(item.values) for _, item in Session(path).items() if isinstance(item, Trials))


def test_a_healthy_source_passes_with_its_bias_and_a_report(cli, tmp_path):
    printed = cli("calibrate", "sim,seed=1", "--trials", 200_000, "--record", "c.sqlite").out
    printed = " ".join(printed.split())
    assert "PASSED" in printed
    assert "99% confidence interval holds at any stopping time" in printed
    assert "where fair bits give 1.6" in printed
    assert "PASSED" in (tmp_path / "c.html").read_text("utf-8")


@pytest.mark.parametrize(
    "source", ["sim,seed=1,bias=0.51", "sim,seed=1,as=pulses,after_pulses=0.05"]
)
def test_a_faulty_source_fails(cli, source):
    last = cli("calibrate", source, "--trials", 5000, "--no-record", "--json", status=1).json
    assert last["verdict"]["passed"] is False
    assert last["verdict"]["reasons"]


def test_the_verdict_says_if_the_run_was_cut_short(cli, tmp_path):
    (tmp_path / "data").write_bytes(np.random.default_rng(1).bytes(25_000))
    calibrate = "calibrate", "file:data", "--no-record"
    printed = cli(*calibrate, "--trials", 1500).out
    assert "PASSED, but cut short at 1,000 of the planned 1,500 trials" in printed
    last = cli(*calibrate, "--for", "72h", "--json").json
    assert last["verdict"]["cut_short"].endswith("s of the planned 3 d")
    assert 71 * 3600 < last["seconds_left"] < 72 * 3600
    assert "cut short" not in cli(*calibrate, "--for", "72h", "--trials", 1000).out
    assert "PASSED:" in cli("calibrate", "sim,seed=1,rate=100", "--for", "1s", "--no-record").out


def test_no_data_is_no_pass(cli):
    with bare_port() as (_, port):
        error = cli("calibrate", f"serial:{port}", "--for=0.5s", "--no-record", status=3).err
    assert "No data arrived" in error


def test_a_killed_run_resumes_on_the_numbers_of_one_pass(launch, cli, tmp_path):
    arguments = "--json", "--record", "s.sqlite", "--resume"
    watch = launch("watch", "sim,seed=1,rate=3000,bias=0.51", *arguments)
    wait_for(lambda: until(watch, lambda s: s["alarms"]) and recorded_trials(tmp_path / "s.sqlite"))
    assert cli("analyze", "s.sqlite", "--json").json["cases"][0]["trials"] > 0
    watch.kill()
    watch.wait()
    resumed = cli("watch", "sim,seed=2", *arguments, "--trials", 300_000).json
    cli("verify", "s.sqlite")
    cli("export", "s.sqlite", "trials.npy")
    unbroken = cli("replay", "trials.npy", "--as", "trials", "--speed=max", "--json").json
    statistical = [alarm for alarm in resumed["alarms"] if alarm["kind"] == "statistical"]
    assert (resumed["trials"], resumed["breaks"]) == (300_000, 1)
    assert numbers(resumed | {"alarms": statistical}) == numbers(unbroken)


def test_a_file_that_starts_over_is_not_counted_twice(cli, tmp_path):
    (tmp_path / "data").write_bytes(np.random.default_rng(1).bytes(50_000))
    whole = cli("watch", "file:data", "--trial-bits", 13, "--no-record", "--json").json
    cli("watch", "file:data", "--trial-bits", 13, "--trials", 1001, "--record", "s.sqlite")
    cli("watch", "file:data", "--trials", 20_003, "--resume", "s.sqlite")
    resumed = cli("watch", "file:data", "--resume", "s.sqlite", "--json").json
    assert (numbers(resumed), resumed["breaks"]) == (numbers(whole), 2)


@pytest.mark.parametrize(
    ("change", "words"),
    [(["sim", "--trial-bits", "100"], "trial bits 200"), (["sim,as=counts"], "kind of data")],
)
def test_a_session_is_not_resumed_with_other_data(cli, tmp_path, change, words):
    head = cli("watch", "sim", "--trials", 9, "--record", "s", "--json").json["recording"]["head"]
    assert words in cli("watch", *change, "--record", "s", "--resume", status=2).err
    assert Session(tmp_path / "s").head == head


@pytest.mark.parametrize(("view", "nohup"), [([], False), ([], True), (["--headless"], False)])
@pytest.mark.posix("SIGHUP")
def test_it_outlives_its_terminal(launch, cli, tmp_path, view, nohup):
    import fcntl
    import termios

    def take_terminal():
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)
        signal.signal(signal.SIGHUP, signal.SIG_IGN if nohup else signal.SIG_DFL)

    master, slave = os.openpty()
    session = tmp_path / "s.sqlite"
    calibration = launch(
        *("calibrate", "sim,seed=1,rate=500", "--record", session, *view),
        **dict.fromkeys(("stdin", "stdout", "stderr"), slave),
        start_new_session=True,
        preexec_fn=take_terminal,
    )
    os.close(slave)
    shown = b""
    while not (b"Recording to" in shown if view else b"evidence" in shown.lower()):
        shown += os.read(master, 1 << 16)
    wait_for(lambda: recorded_trials(session))
    os.close(master)
    before = recorded_trials(session)
    wait_for(lambda: recorded_trials(session) > before + 1500 or calibration.poll() is not None)
    assert calibration.poll() is None
    calibration.terminate()
    assert calibration.wait(120) == 0
    assert (tmp_path / "s.html").exists()


@pytest.mark.posix("systemd")
def test_systemd_hears_readiness_the_watchdog_and_the_stop(launch, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        address = f"@streammon-test-{os.getpid()}"
        systemd.bind("\0" + address[1:])
        systemd.settimeout(200)
        environment = os.environ | {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "200000"}
        watch = launch("watch", "sim,rate=10", "--json", "--no-record", env=environment)
        assert [systemd.recv(99) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
        watch.send_signal(signal.SIGTERM)
        assert b"STOPPING=1" in iter(lambda: systemd.recv(99), b"")
    final(watch)
