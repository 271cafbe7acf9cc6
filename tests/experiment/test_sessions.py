"""Whole sessions without a screen."""

import json
import re
import time

import numpy as np
import pytest

from streammon.live import watchdog
from streammon.live.feeds import DriverFeed
from streammon.live.pipeline import SourcePipeline
from streammon.monitor.settings import Settings
from streammon.recording.session import Session
from streammon_drivers.emulators import emulator_for
from streammon_drivers.readings import Note, Source
from tests.experiment.rig import outline, runs_in
from tests.mosquitto import wait_for

CONTROLS = '[controls]\nmatched_runs = true\ndevice = "sim,seed=2,bias=0.7"'
BLIND = "[controls]\nblind = true"


def test_runs_hold_exactly_their_trials_and_a_file_loses_none(cli, plan, tmp_path, caplog):
    data = np.random.default_rng(1).integers(0, 256, 175, np.uint8)
    data.tofile(tmp_path / "bits")
    said = cli("experiment", plan(trial_bits=7, source="file:bits"), "--record", "s").err
    runs = runs_in(tmp_path / "s")
    assert outline(runs) == [("HI", 50, False), ("LO", 50, False)] * 2
    expected = np.unpackbits(data).reshape(4, 50, 7).sum(axis=2)
    assert [run.values for run in runs] == expected.tolist()
    (planned,) = cli("analyze", "s", "--json").json["planned"]
    difference = expected[::2].mean() - expected[1::2].mean()
    assert np.isclose(planned["result"]["value"], difference)
    assert np.isclose(planned["result"]["z"], difference / np.sqrt(7 / 4 * 2 / 100))
    assert not (planned["rehearsal"] or planned["stopped_early"])
    assert "may have existed before" in planned["departures"][0]
    assert said.index(planned["sha256"]) < said.index("Run 1 of 4")
    heads = [line.split()[-1] for line in (said + caplog.text).splitlines() if "Hash: " in line]
    assert len(set(heads)) == 5 and heads[-1] == Session(tmp_path / "s").head
    cli("verify", "s", *(f"--head={head}" for head in heads))


def test_controls_stand_beside_the_target_and_are_never_pooled(cli, plan, tmp_path):
    cli("experiment", plan(CONTROLS, runs=1, source="sim,seed=1"), "--record", "s")
    target, control = runs_in(tmp_path / "s"), runs_in(tmp_path / "s", "control")
    assert [run.labels["control"] for run in target] == [None, "matched"] * 2
    assert outline(control) == outline(target[::2]) == outline(target[1::2])
    study = cli("analyze", "s", "--json", "--csv", "table.csv").json
    (planned,) = study["planned"]
    for outcome, (high, low) in (
        (planned["result"], target[::2]),
        (planned["controls"]["matched"], target[1::2]),
        (planned["controls"]["device"], control),
    ):
        assert np.isclose(outcome["value"], np.mean(high.values) - np.mean(low.values))
    assert (study["groups"]["all"]["cases"], study["groups"]["HI"]["cases"]) == (2, 1)
    assert abs(study["groups"]["all"]["mean"]["z"]) < 4
    first_row = (tmp_path / "table.csv").read_text("utf-8").splitlines()[1]
    assert "confirmatory" in first_row and "REHEARSAL" in first_row


def test_a_killed_session_resumes_at_its_next_run_in_its_order(cli, launch, plan, tmp_path):
    path = plan("[conditions.BL]", order="balanced", runs=1, trials=30, pace=25)
    process = launch("experiment", path, "--rehearse", "--record", "s", "--json")
    next(line for line in map(json.loads, process.stdout) if line["trials"])
    wait_for(lambda: runs_in(tmp_path / "s"))
    process.kill()
    process.wait()
    before = runs_in(tmp_path / "s")
    assert "stopped early" in cli("analyze", "s").out
    resume = "experiment", path, "--record", "s", "--resume"
    assert "cannot continue" in cli(*resume, "--source", "os", status=2).err
    assert "is an experiment" in cli("watch", "sim", *resume[2:], status=2).err
    cli(*resume, "--rehearse")
    runs, (_, note) = runs_in(tmp_path / "s"), Session(tmp_path / "s").notes("plan")[0]
    assert [run.labels["condition"] for run in runs] == note.data["order"]
    assert runs[: len(before)] == before and outline(runs)[-1][1:] == (30, False)
    (planned,) = cli("analyze", "s", "--json").json["planned"]
    assert planned["aborted_runs"] == sum(run.aborted is not False for run in before)
    assert not planned["stopped_early"]
    cli("verify", "s")
    assert "has had all its runs" in cli(*resume, "--rehearse", status=2).err
    path.write_text(path.read_text("utf-8") + "# edited")
    assert "not recorded under this plan" in cli(*resume, "--rehearse", status=2).err


def test_a_seeded_source_does_not_repeat_itself_on_resuming(cli, plan, tmp_path):
    command = "experiment", plan(source="sim,seed=5"), "--resume", "--record"
    cli(*command, "whole")
    cli(*command, "parts", "--trials", 70)
    cli(*command, "parts")
    whole, parts = runs_in(tmp_path / "whole"), runs_in(tmp_path / "parts")
    assert outline(parts)[:3] == [("HI", 50, False), ("LO", 20, True), ("HI", 50, False)]
    values = [[value for run in runs for value in run.values] for runs in (whole, parts)]
    assert values[0][:170] == values[1]


def test_a_source_that_runs_out_aborts_its_run(cli, plan, tmp_path, caplog):
    (tmp_path / "bits").write_bytes(np.random.default_rng(1).bytes(25 * 60))
    said = cli("experiment", plan(source="file:bits"), "--record", "s", status=3).err
    assert "ended before the plan" in said and "--resume --record s" in caplog.text
    assert outline(runs_in(tmp_path / "s")) == [("HI", 50, False), ("LO", 10, True)]


def test_a_counter_s_rests_are_no_intervals_and_no_silence(cli, plan, tmp_path, monkeypatch):
    checked_in_rest, check = [], watchdog.FlowWatchdog.check

    def spy(self, now, trials):
        checked_in_rest.append(now - self._last_arrival > 1.2)
        return check(self, now, trials)

    monkeypatch.setattr(watchdog.FlowWatchdog, "check", spy)
    with emulator_for("pulses", seed=1, rate=200) as counter:
        cli("experiment", plan(runs=1, rest="2.5s", source=counter.spec), "--record", "s")
    runs = runs_in(tmp_path / "s")
    assert outline(runs) == [("HI", 51, False), ("LO", 51, False)]
    assert runs[1].values[0] - runs[0].values[-1] > 1e9
    cases = cli("analyze", "s", "--json").json["cases"]
    assert [(case["trials"], case["ranked"], case["breaks"]) for case in cases] == [
        (50, True, 0)
    ] * 2
    assert not any(checked_in_rest)


@pytest.mark.parametrize("where", ["", "remote-"])
def test_silence_is_an_alarm_within_a_run_only(where):
    source, feed = Source("bits", ""), DriverFeed("sim", "sim", 200)
    channel, found = SourcePipeline("sim", source, Settings()), []
    feed.in_runs = not where
    channel.connect(source, feed, None)
    for kinds in (["run-start"], ["run-start", "run-end"]):
        for kind in kinds:
            list(channel.process(Note(where + kind, {}, 0.0)))
        found.append([made.alarm.channel for made in channel.check_flow(time.monotonic() + 3600)])
    assert found == [["silence"], []]


def test_the_plan_goes_out_first_then_runs_trials_and_heads(cli, plan, mosquitto, tmp_path):
    heard = mosquitto.subscribe("streammon/lab/#")
    live = "--record", "s", "--mqtt", mosquitto.url, "--station", "lab"
    cli("experiment", plan(runs=1), "--rehearse", *live)
    heard.wait("streammon/lab/status", lambda message: message.payload == b"offline")
    session = Session(tmp_path / "s")
    leaves = [message.topic.rpartition("/")[2] for message in heard.heard]
    assert leaves.index("plan") < leaves.index("run")
    assert heard.json("streammon/lab/plan")[0]["data"]["sha256"] == session.settings["plan"]
    start = heard.json("streammon/lab/run")[0]["data"]
    assert (start["condition"], start["rehearsal"]) == ("HI", True)
    sent = [value for data in heard.json("streammon/lab/data") for value in data.get("trials", ())]
    assert sent == [value for run in runs_in(tmp_path / "s") for value in run.values]
    assert heard.json("streammon/lab/state")[-1]["recording"]["head"] == session.head


def test_blind_results_stay_hidden_after_an_abort_until_the_planned_end(cli, plan, mosquitto):
    heard = mosquitto.subscribe("streammon/lab/#")
    command = "experiment", plan(BLIND, trials=2000, source="sim,seed=1,bias=0.55"), "--resume"
    live = "--record", "s", "--mqtt", mosquitto.url, "--station", "lab"
    printed = [
        cli(*command, *live, "--trials", 3000),
        cli(*command, *live, "--trials", 4000, "--json"),
    ]
    wait_for(lambda: [m.payload for m in heard.on("streammon/lab/status")].count(b"offline") > 1)
    told = "".join([*(p.out + p.err for p in printed), *(m.payload.decode() for m in heard.heard)])
    told = re.sub(r'"active_alarms": ?\[\]|"alarmed_sources": ?0', "", told.lower())
    for result in ("mean", "deviation", "z =", '"z"', "alarm", '"trials": [', '"trials":['):
        assert result not in told
    assert (printed[1].json["trials"], printed[1].json["blind"]) == (4000, True)
    last = cli(*command, *live, "--json").json
    assert last["mean"]["z"] > 10 and last["alarm_count"] and last["experiment"]["complete"]
    heard.wait("streammon/lab/state", lambda message: "mean" in message.json)


def test_a_real_experiment_must_be_recorded(cli, plan):
    assert (
        "leave out --no-record" in cli("experiment", plan(source="os"), "--no-record", status=2).err
    )


def test_a_follower_sees_control_runs_as_such_and_each_alarm_once(cli, launch, plan, mosquitto):
    follower = launch("watch", f"{mosquitto.url}/lab", "--no-record")
    next(line for line in follower.stderr if "Listening" in line)
    controls = '[controls]\nmatched_runs = true\ndevice = "sim,seed=2,bias=0.9"'
    path = plan(controls, runs=1, trials=100, source="sim,seed=1")
    said = cli("experiment", path, "--record", "s", "--mqtt", mosquitto.url, "--station", "lab").err
    alarms = re.compile(r"control: alarm at .*?\)\. (.*)")
    raised, heard = sorted(alarms.findall(said)), ""
    while "Run 4 of 4" not in heard or len(alarms.findall(heard)) < len(raised):
        heard += next(follower.stderr)
    follower.terminate()
    heard += follower.stderr.read()
    assert "lab/control: Run 1 of 4: HI (device control)\n" in heard
    assert "lab/sim: Run 1 of 4: HI\n" in heard and "Run 2 of 4: HI (matched control)" in heard
    assert len(raised) > 1 and sorted(alarms.findall(heard)) == raised
