"""`streammon.Session`: an experiment that the researcher's own program leads."""

import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import streammon
from streammon.recording.session import Session as Recording
from streammon_drivers import DeviceError
from streammon_drivers.driver import Driver
from streammon_drivers.emulators import emulator_for
from streammon_drivers.readings import Bits, Source
from tests.experiment.conftest import no_patterns, plan  # noqa: F401
from tests.experiment.rig import outline, runs_in

pytestmark = pytest.mark.usefixtures("no_patterns")
# ruff: noqa: F811


def take(session, run, trials=None):
    return [session.trial() for _ in range(run.trials if trials is None else trials)]


def departures(path):
    return " ".join(streammon.analyze(path).planned[0].departures)


def test_a_study_goes_from_plan_to_conclusion_and_verifies(plan, cli, tmp_path):
    keys = {"pace": 0.01, "rest": "1h", "feedback": "curve", "sound": "tone", "sessions": 2}
    path = plan(test='kind = "difference"\nalpha = 0.05\neffect = 1.0', trials=20, **keys)
    values = {"HI": [], "LO": []}
    for who in (1, 2):
        with streammon.Session(f"sim,seed={who}", path, f"{who}.sqlite", f"P{who}") as session:
            while session.runs_left:
                with session.run() as run:
                    session.mark(f"picture {run.condition}")
                    values[run.condition] += [trial.value for trial in take(session, run)]
            assert [mark.trial for mark in session.snapshot().marks] == [0, 20, 40, 60]
        cli("verify", session.path)
    (planned,) = streammon.analyze([tmp_path / "1.sqlite", tmp_path / "2.sqlite"]).planned
    assert planned.result.value == pytest.approx(np.mean(values["HI"]) - np.mean(values["LO"]))
    assert planned.departures == () and list(planned.by_participant) == ["P1", "P2"]
    assert planned.result.conclusion == "go on" and planned.runs == 8


def test_trials_are_returned_as_they_are_recorded(tmp_path):
    with (
        emulator_for("truerng", seed=1) as device,
        streammon.Session(device.spec, record=tmp_path / "s", trial_bits=100) as session,
    ):
        calls = [(time.time(), session.trial(), time.time()) for _ in range(5)]
        with session.run("A") as run:
            assert (run.condition, run.trials) == ("A", None)
            calls.append((time.time(), session.trial(), time.time()))
    (series,) = streammon.read(tmp_path / "s")
    trials = [trial for _, trial, _ in calls]
    assert all(called < trial.time < returned for called, trial, returned in calls)
    assert [(t.value, t.time) for t in trials] == list(
        zip(series.values, series.times, strict=True)
    )
    assert [(t.number, t.z) for t in trials] == [
        (n + 1, (t.value - 50) / 5) for n, t in enumerate(trials)
    ]


class Queue(Driver):
    """Sends zeros until `ones` is set. A read gives what was queued, in several parts."""

    title = "Queue"
    ones = threading.Event()

    def __init__(self, options):
        self._queued = False

    def open(self):
        return Source("bits", "a queue")

    def read(self):
        queued, self._queued = self._queued, self.ones.is_set()
        time.sleep(0.003)
        return [Bits(np.full(25, 255 * queued, np.uint8), time.time())] * 3


def test_no_trial_holds_bits_from_before_the_call_or_from_the_first_read_after_it(monkeypatch):
    monkeypatch.setattr("streammon.live.feeds.create_driver", lambda *_: Queue(None))
    with streammon.Session("os") as session:
        for _ in range(10):
            Queue.ones.clear()
            assert session.trial().value == 0
            Queue.ones.set()
            assert session.trial().value == 200


@pytest.mark.parametrize("fault", ["gone", "silent"])
def test_a_missing_device_raises_and_the_session_goes_on(plan, tmp_path, monkeypatch, fault):
    with (
        emulator_for("truerng", seed=1) as device,
        streammon.Session(device.spec, plan(trials=2), tmp_path / "s") as session,
        session.run() as run,
    ):
        session.trial()
        if fault == "gone":
            device.unplug()
        device.silent = True
        with monkeypatch.context() as patch, pytest.raises(DeviceError, match="check the device"):
            patch.setattr("streammon.experiment.gate.PATIENCE_SECONDS", 0.3)
            session.trial()
        device.silent = False
        if fault == "gone":
            device.replug()
        assert session.trial().number == run.trials
        assert session.snapshot().breaks == 1
    assert outline(runs_in(tmp_path / "s")) == [("HI", 2, False)]


def test_the_programs_pauses_raise_no_alarm(monkeypatch):
    monkeypatch.setattr("streammon.live.pipeline.FlowWatchdog", pytest.fail)
    with streammon.Session("sim,rate=100000") as session, session.run("A"):
        assert session.trial().number == 1


def test_each_departure_is_recorded_and_reported(plan, cli, tmp_path):
    with streammon.Session("sim,seed=1", plan(trials=5), "s") as session:
        session.trial()
        with session.run("LO") as run:
            take(session, run)
        with session.run() as run:
            take(session, run, 3)
        with session.run() as run:
            take(session, run, 7)
        with pytest.raises(KeyError), session.run() as run:
            take(session, run)
            raise KeyError("a secret")
        with pytest.raises(streammon.InputError, match="no run left"), session.run():
            pass
        with session.run("HI") as run:
            take(session, run)
    assert outline(runs_in(tmp_path / "s", outside=True)) == [
        *[("LO", 5, False), ("HI", 3, True), ("HI", 7, False), ("LO", 5, True), ("HI", 5, False)]
    ]
    text = departures("s")
    for sentence in (
        "Aborted: 2 of 5 runs",
        "Out of the plan's order: run 1 (LO).",
        "Fewer trials than planned: run 2 (3 of 5).",
        "More trials than planned: run 3 (7 for 5).",
        "Ended by an exception in the program: run 4 (KeyError).",
        "Beyond the planned runs of their condition: run 5 (HI).",
        "1 trial outside any run",
    ):
        assert sentence in text
    assert b"a secret" not in (tmp_path / "s").read_bytes()
    cli("verify", "s")


def test_practice_controls_and_blinding(plan, tmp_path):
    sections = "[practice]\ntrials = 2\n[controls]\nmatched_runs = true\nblind = true"
    sections += '\ndevice = "os"'
    seen = []
    with streammon.Session("sim", plan(sections, runs=1, trials=3), tmp_path / "s") as session:
        while left := session.runs_left:
            with session.run() as run:
                seen.append((left, run.practice, run.control, take(session, run)[-1].number))
                shown = session.snapshot()
                assert shown.blind and shown.trials == seen[-1][-1]
                assert not hasattr(shown, "mean") and "deviation" not in streammon.to_json(shown)
        assert session.snapshot().mean.z is not None
    assert seen == [
        *[(6, True, False, 2), (5, True, False, 4), (4, False, False, 3)],
        *[(3, False, True, 6), (2, False, False, 9), (1, False, True, 12)],
    ]
    assert outline(runs_in(tmp_path / "s", "control")) == [("HI", 3, False), ("LO", 3, False)]
    assert departures(tmp_path / "s") == ""


def test_no_interval_of_a_counter_spans_the_pulses_between_trials():
    with streammon.Session("sim,as=pulses,rate=500,speed=1,seed=1") as session:
        trials = [session.trial() for _ in range(12)]
    assert [trial.number for trial in trials] == list(range(1, 13))
    assert np.mean([trial.value for trial in trials]) < 0.006  # 2 ms are expected


def test_mistakes_are_named_and_cost_nothing(plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for options, message in (
        ({"trial_bits": 8}, "leave out trial_bits"),
        ({"record": tmp_path}, str(tmp_path.name)),
    ):
        with pytest.raises(streammon.InputError, match=message):
            streammon.Session("sim", plan(), **options)
    with pytest.raises(TypeError, match="pace"):
        streammon.Session("sim", pace=3)
    (tmp_path / "few.bin").write_bytes(np.random.default_rng(1).bytes(25))
    with streammon.Session("file:few.bin", plan()) as session:
        with pytest.raises(streammon.InputError, match="choose from HI, LO"), session.run("hi"):
            pass
        with session.run():
            with pytest.raises(streammon.InputError, match="open already"), session.run():
                pass
            session.trial()
            with pytest.raises(DeviceError, match="no more data"):
                session.trial()
    assert outline(runs_in(session.path)) == [("HI", 1, True)]
    with streammon.Session("sim") as session:
        assert session.path is None
    for call in (session.trial, lambda: session.mark("late")):
        with pytest.raises(streammon.InputError, match="closed"):
            call()


def test_a_program_that_never_closes_its_session_leaves_it_sound(plan, tmp_path):
    program = (
        "import streammon; s = streammon.Session('sim', 'plan.toml', 's'); "
        "run = s.run(); run.__enter__(); s.trial(); 1 / 0"
    )
    plan()
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert done.stderr.decode().splitlines()[-1].startswith("ZeroDivisionError")
    assert outline(runs_in(tmp_path / "s")) == [("HI", 1, True)]
    assert Recording(tmp_path / "s").closed
