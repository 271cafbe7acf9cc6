import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from streammon.cli import COMMANDS
from streammon.recording.session import Session
from testbed.ports import bare_port
from tests.cli.rig import SAMPLES, chi2, final, numbers, send_raggedly, until


@pytest.mark.parametrize(
    ("name", "trials", "total", "z", "events", "statistics"),
    [
        ("rngkit-2019.bin", 22_507, 2_250_388, -0.2941, 1653, (6.501, 1.846, 10.515)),
        ("infnoise-raw.bin", 48_660, 4_918_904, 33.917, 374, (1127.117, 11076.958, 4845.817)),
    ],
)
def test_a_capture_goes_from_the_port_to_broker_disk_replay_and_analyze(
    capture,
    launch,
    cli,
    mosquitto,
    name,
    trials,
    total,
    z,
    events,
    statistics,
):
    data, heard = capture(name).read_bytes(), mosquitto.subscribe()
    with bare_port() as (device, port):
        watch = launch(
            *("watch", f"serial:{port}", "--json", "--trials", trials),
            *("--record", "s.sqlite", "--mqtt", mosquitto.url, "--station", "lab"),
        )
        send_raggedly(device, data[: trials * 25])
        live = final(watch)
    replayed = cli("replay", "s.sqlite", "--speed", "max", "--json").json
    (case,) = cli("analyze", "s.sqlite", "--json").json["cases"]

    assert replayed == live | {"recording": None}
    assert case["alarms"] == live["alarms"]
    heard.wait("streammon/lab/status", lambda message: message.payload == b"offline")
    assert heard.json("streammon/lab/state")[-1]["trials"] == trials
    assert len(heard.on("streammon/lab/alarm")) == len(live["alarms"])
    for result in (live, case):
        assert (result["trials"], result["sum"], result["breaks"]) == (trials, total, 0)
        assert result["mean"]["z"] == pytest.approx(z, abs=5e-4)
        assert result["bunching"]["events"] == events
        found = [chi2(result, family) for family in ("altu", "tube_mid", "lv3")]
        assert found == pytest.approx(statistics, abs=1e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        ["sim,seed=1,bias=0.51,from=2000", "--trial-bits", "37", "--raw"],
        ["sim,seed=1,bias=0.49", "--null", "steady"],
        ["sim,seed=1,as=pulses,dead_time=190us,change=2,from=3000", "--tube-factor", "153.8"],
        ["sim,seed=1,as=counts,rate=0.3"],
    ],
)
def test_a_replay_ends_on_the_live_numbers_and_analyze_on_its_alarms(cli, arguments):
    live = cli("watch", *arguments, "--trials", 9000, "--json", "--record", "s.sqlite").json
    assert live["trials"] == 9000
    assert cli("replay", "s.sqlite", "--speed=max", "--json").json == live | {"recording": None}
    (case,) = cli("analyze", "s.sqlite", "--json", "--seed", 5).json["cases"]
    assert (case["alarms"], case["sum"]) == (live["alarms"], live["sum"])


def test_a_recorded_replay_of_a_file_keeps_a_pace(cli, tmp_path):
    np.savetxt(tmp_path / "t.txt", np.random.default_rng(1).binomial(200, 0.5, 3000), "%d")
    cli("replay", "t.txt", "--as", "trials", "--speed=max", "--record", "s.sqlite")
    assert cli("replay", "s.sqlite", "--speed=0.01", "--for=0.1s", "--json").json["trials"] < 3000
    assert "no --p" in cli("replay", "t.txt", "--as", "values", "--p", 0.3, status=2).err


def test_it_records_by_default_says_where_and_never_overwrites(cli, tmp_path, caplog):
    for _ in range(2):
        cli("watch", "os", "--trials", 10)
    one, other = tmp_path.glob("*.sqlite")
    assert f"Recording to {one.name}" in caplog.text
    before = other.read_bytes()
    assert other.name in cli("watch", "os", "--record", other, status=2).err
    assert other.read_bytes() == before


def test_several_sources_get_names_and_monitors_of_their_own(cli):
    sources = "sim,seed=1", "sim,seed=2", "sim,seed=3,as=counts,name=tube"
    cli("watch", *sources, "--trials", 300, "--record", "s.sqlite")
    cases = cli("analyze", "s.sqlite", "--json").json["cases"]
    assert {c["source_name"]: c["trials"] for c in cases} == {"sim": 300, "sim-2": 300, "tube": 300}


def test_standard_input_is_read_to_its_end(launch, tmp_path):
    data = np.random.default_rng(1).integers(0, 256, 2_500_010, np.uint8)
    data.tofile(tmp_path / "data")
    with (tmp_path / "data").open() as file:
        last = final(launch("watch", "-", "--json", "--no-record", stdin=file))
    assert (last["trials"], last["sum"]) == (100_000, np.unpackbits(data[:-10]).sum())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_the_session_cleanly(launch, cli, tmp_path, number):
    watch = launch("watch", "sim,seed=1,rate=2000", "--json", "--record", "s.sqlite")
    until(watch, lambda snapshot: snapshot["trials"])
    watch.send_signal(number)
    last = final(watch)
    assert [path.name for path in tmp_path.iterdir()] == ["s.sqlite"]
    assert Session(tmp_path / "s.sqlite").head == last["recording"]["head"]
    assert numbers(cli("replay", "s.sqlite", "--speed=max", "--json").json) == numbers(last)


def test_a_reader_that_leaves_ends_the_run(launch):
    watch = launch("watch", "sim,seed=1,rate=100", "--json", "--no-record")
    watch.stdout.readline()
    watch.stdout.close()
    assert (watch.wait(60), watch.stderr.read()) == (0, "")
    watch.stdout = None


def test_the_demo_reads_an_emulator_and_says_that_it_is_one(cli):
    last = cli("demo", "--trials", 1000, "--json").json
    assert (last["trials"], last["source"]["simulated"]) == (1000, True)
    assert Session(last["recording"]["path"]).sources["truerng"].simulated


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["watch", "serial:/dev/no-such-port"], "/dev/no-such-port"),
        (["watch", "sim", "--record", "missing/s.sqlite"], f"missing{os.sep}s.sqlite"),
        (["watch", "sim", "--for", "72"], "--for: '72' is not a duration"),
        (["watch", "sim", "--for", "0"], "above zero"),
        (["watch", "sim", "--p", "1e-300"], "--p must"),
        (["watch", "sim", "--mqtt", "http://127.0.0.1"], "mqtt://"),
        (["watch", "sim", "--trial-bits", "16385"], "16,384"),
        (["watch", "sim", "--keep", "30d"], "add --rotate"),
        (["watch", "sim", "--rotate", "1d", "--keep", "0"], "--keep takes"),
        (["watch", "sim", "--rotate", "daily"], "1d, 500MB"),
        (["watch", "sim", "--rotate", "5B"], "10kB"),
        (["watch", "sim", "--on-alarm", "no-such-program now"], "cannot run no-such-program"),
        (["watch", "sim", "--on-alarm", ""], "is empty"),
        (["watch", "sim", "--notify", "nothing://secret"], "--notify nothing://: Apprise"),
        (["watch", "sim", "--resume"], "--record FILE"),
        (["watch", "sim", "--record", "a", "--no-record"], "contradict"),
        (["watch", "sim,name=a", "os,name=a"], "named a"),
        (["replay", "missing.sqlite"], "missing.sqlite"),
        (["replay", SAMPLES / "healthy.sqlite", "--speed", "0"], "--speed"),
        (["replay", SAMPLES / "healthy.sqlite", "--trial-bits", "100"], "trials of 200 bits"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(cli, tmp_path, arguments, words):
    (line,) = cli(*arguments, status=2).err.splitlines()
    assert words in line
    assert list(tmp_path.iterdir()) == []


def test_settings_come_from_a_file_and_the_command_line_overrides_it(cli, tmp_path):
    settings = 'sources = ["sim,seed=1"]\ntrials = 50\ntrial_bits = 8\nno-record = true\n'
    (tmp_path / "c.toml").write_text(settings, encoding="utf-16")
    last = cli("watch", "--config", "c.toml", "--trials", 70, "--json").json
    assert (last["trials"], last["null"]["bits"], last["recording"]) == (70, 8, None)


def test_every_mistake_in_the_settings_is_named_at_once(cli, tmp_path):
    (tmp_path / "c.toml").write_text("trails = 5\ntrials = 1.5\nalpha = [1]")
    error = cli("watch", "sim", "--config", "c.toml", status=2).err
    assert all(words in error for words in ("did you mean trials", "; trials: ", "alpha: one"))


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_shows_an_example(cli, command):
    assert f"streammon {command}" in cli(command, "--help").out.split("Example")[1]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "streammon", "watch", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imported
    assert not [name for name in ("numba", "scipy", "textual") if name in imported]


def test_the_shell_completes_commands(cli, monkeypatch):
    monkeypatch.setenv("_STREAMMON_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", "streammon ca")
    monkeypatch.setenv("COMP_CWORD", "1")
    assert cli().out.split() == ["calibrate"]
