"""The tests with the real library. `test_lsl.py` runs them, where there is only loopback."""

import os
import socket
import threading
import time

import numpy as np
import pytest

import streammon
from streammon_drivers.emulators import emulator_for
from tests.experiment.conftest import no_patterns, plan  # noqa: F401

# ruff: noqa: F811


@pytest.fixture
def pylsl():
    interfaces = [name for _, name in socket.if_nameindex()]
    if "LSLAPICFG" not in os.environ or any(name.startswith(("e", "w")) for name in interfaces):
        pytest.fail("These tests must not reach a network: run test_lsl.py.")
    import pylsl

    return pylsl


def unix_time(stamp):
    return stamp + time.time() - time.monotonic()  # LSL's clock is the monotonic one on Linux


class Receiver(threading.Thread):
    """Looks for a stream, and keeps its samples with their Unix times until it ends."""

    def __init__(self, pylsl, name):
        super().__init__(daemon=True)
        self._pylsl, self._name, self.values, self.times = pylsl, name, [], []
        self.connected = threading.Event()
        self.start()

    def run(self):
        (info,) = self._pylsl.resolve_byprop("name", self._name, timeout=60)
        inlet = self._pylsl.StreamInlet(info, recover=False)
        inlet.open_stream(60)
        self.connected.set()
        try:
            while True:
                (value,), stamp = inlet.pull_sample()
                self.values.append(value)
                self.times.append(unix_time(stamp))
        except self._pylsl.util.LostError:
            pass

    def ended(self):
        self.join(60)
        return self


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_an_inlet_gets_every_trial_with_its_time(pylsl, plan, tmp_path):
    with (
        emulator_for("truerng", seed=1) as device,
        streammon.Session(device.spec, plan(trials=40), tmp_path / "s", lsl=True) as session,
    ):
        with session.run() as run:
            trials = [session.trial() for _ in range(10)]  # before any inlet is there
            data, markers = (Receiver(pylsl, f"streammon-{n}") for n in ("truerng", "markers"))
            session.mark("größer $(x)")
            trials += [session.trial() for _ in range(run.trials - 10)]
        assert data.connected.wait(60) and markers.connected.wait(60)
        (mark,) = session.snapshot().marks
    assert data.ended().values == [trial.value for trial in trials]
    assert data.times == pytest.approx([trial.time for trial in trials], abs=0.005, rel=0)
    assert markers.ended().values == [
        "run-start truerng: Run 1 of 4: HI",
        "größer $(x)",
        "run-end truerng: Run 1 is over",
    ]
    assert markers.times[1] == pytest.approx(mark.time, abs=0.005, rel=0)


def test_watch_sends_a_counters_intervals_and_its_alarms(pylsl, cli):
    data, markers = (Receiver(pylsl, f"streammon-{name}") for name in ("sim", "markers"))
    source = "sim,as=pulses,rate=300,speed=1,seed=1"
    cli("watch", source, "--lsl", "--for", "2s", "--limit", "60cpm", "--record", "s")
    (series,) = streammon.read("s")
    assert data.ended().values == pytest.approx(np.diff(series.values))
    assert np.median(np.abs(np.diff(data.times) - data.values[1:])) < 0.001
    assert markers.ended().values[0].startswith("alarm sim: limit: ")


def test_a_blind_plan_sends_no_trial_and_no_alarm(pylsl, plan, tmp_path):
    path = plan("[controls]\nblind = true", trials=150)
    with streammon.Session("sim,seed=1,bias=0.8", path, tmp_path / "s", lsl=True) as session:
        data, markers = (Receiver(pylsl, f"streammon-{name}") for name in ("sim", "markers"))
        assert data.connected.wait(60) and markers.connected.wait(60)
        with session.run() as run:
            for _ in range(run.trials):
                session.trial()
    assert data.ended().values == []
    assert [text.split()[0] for text in markers.ended().values] == ["run-start", "run-end"]


def test_markers_become_marks_at_their_own_time(pylsl, tmp_path, caplog, no_patterns):
    def outlet(number_format):
        made = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, number_format, ""))
        assert made.wait_for_consumers(60)
        return made

    def push(sender, marker, stamp):
        before = len(session.snapshot().marks)
        sender.push_sample([marker], stamp)
        wait_for(lambda: len(session.snapshot().marks) > before)

    name = "Bob's stimuli"
    options = {"record": tmp_path / "s", "lsl": True, "lsl_markers": name}
    with streammon.Session("sim,seed=1", **options) as session:
        wait_for(lambda: "is not there; waiting" in caplog.text)
        for _ in range(5):
            session.trial()
        sender, stamp = outlet("string"), pylsl.local_clock()
        for _ in range(7):
            session.trial()
        push(sender, "run-end", stamp)  # late, and no more than text
        push(sender, b"\xff" + b"x" * 2000, pylsl.local_clock())
        del sender
        wait_for(lambda: "is lost; waiting" in caplog.text)
        session.trial()
        push(outlet("int32"), 17, pylsl.local_clock())
    marks = streammon.analyze(tmp_path / "s").cases[0].marks
    assert [(mark.text[:7], mark.trial) for mark in marks] == [
        *[("run-end", 5), ("\\xffxxx", 12), ("17", 13)]
    ]
    assert marks[0].time == pytest.approx(unix_time(stamp), abs=0.005, rel=0)
