"""`--http`: who may read it, its JSON and metrics, and clients that misbehave."""

import json
import shutil
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from streammon.live.view import EngineView
from streammon.mqtt.state_messages import StateMessages
from streammon.mqtt.topics import Topics
from streammon.recording.writer import RecordingState
from streammon.web import serving
from streammon.web.station import server
from streammon.web.station.access import TOKEN_VARIABLE
from streammon_drivers.readings import Break, Counts, Source, Trials
from tests.mosquitto import wait_for

ROUTES = "", "view", "json", "metrics"
ODD_NAME = 'a "b"\\\n{c}'


def counts(*values):
    return Counts(np.array(values, np.uint32), time.time())


@pytest.fixture
def counter(station):
    running = station()
    running.send("tube", Source("counts", "A tube", period=60), counts(18, 22), trials=2)
    return running


def metrics_of(running):
    families = text_string_to_metric_families(running.get("metrics")[1])
    return {(s.name, s.labels.get("source")): s.value for each in families for s in each.samples}


def test_loopback_answers_only_to_its_own_names_and_only_reads(counter):
    for route in ROUTES:
        assert counter.get(route)[0] == counter.get(route, Host="localhost:9")[0] == 200
        for host in "station.example", "localhost.example", "127.0.0.1.example:80":
            assert counter.get(route, Host=host)[0] == 403
        assert counter.get(route, method="POST")[0] == 405


def test_a_token_is_demanded_by_every_route_and_never_logged(
    station, monkeypatch, caplog, tmp_path
):
    caplog.set_level("DEBUG")
    monkeypatch.setenv(TOKEN_VARIABLE, "hunter2")
    running = station(tmp_path / "s")
    running.send("tube", Source("counts", "A tube"), counts(1), trials=1)
    for route in ROUTES:
        assert running.get(route)[0] == running.get(f"{route}?token=hunter%C3%A9")[0] == 401
        assert running.get(route, Authorization="Bearer hunter")[0] == 401
        assert running.get(route, Authorization="Bearer hunter2")[0] == 200
        status, text = running.get(f"{route}?token=hunter2", Host="station.example")
        assert status == 200 and "hunter2" not in text
    running.stop()
    assert "page is at" in caplog.text and "hunter2" not in caplog.text
    assert b"hunter2" not in (tmp_path / "s").read_bytes()


def test_a_bad_address_is_refused_at_the_start(cli, monkeypatch, tmp_path):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for address, said in (
            (taken.getsockname()[1], "the port is in use"),
            ("0.0.0.0:8080", TOKEN_VARIABLE),
            ("70000", "PORT or HOST:PORT"),
            ("", "PORT or HOST:PORT"),
        ):
            printed = cli("watch", "sim", "--trials", 5, "--http", address, status=2)
            assert said in " ".join(printed.err.split())
    assert not list(tmp_path.glob("*.sqlite"))


def test_json_is_the_mqtt_state(counter):
    view = EngineView(counter.engine)
    message = StateMessages(view, Topics("cellar"), view.session_id).compose(final=False)[0]
    published, served = json.loads(message.payload), json.loads(counter.get("json")[1])
    assert served | {"time": 0} == published | {"time": 0}
    assert (served["cpm"], served["active_alarms"]) == (20, [])


def test_metrics_leave_out_what_is_unknown(counter):
    counter.send(ODD_NAME, Source("trials", ""), Trials(np.full(5, 100, np.uint16), 1e9), trials=5)
    found = metrics_of(counter)
    assert found["streammon_cpm", "tube"] == 20 and ("streammon_cpm", ODD_NAME) not in found
    assert found["streammon_trials_total", ODD_NAME] == 5
    assert found["streammon_active_alarms", "tube"] == 0
    counter.send("tube", Break("unplugged", time.time()))
    wait_for(lambda: metrics_of(counter)["streammon_breaks_total", "tube"] == 1)
    assert ("streammon_cpm", "tube") not in metrics_of(counter)


@pytest.mark.skipif(not shutil.which("promtool"), reason="Prometheus is not installed")
def test_promtool_accepts_the_metrics(station, tmp_path):
    running = station(tmp_path / "s")
    running.send(ODD_NAME, Source("counts", "A tube"), counts(1, 0, 2), trials=3)
    text = running.get("metrics")[1]
    subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
    assert text.count("# TYPE") == 11


def test_a_blind_session_shows_only_progress(counter):
    counter.send("tube", counts(*[20] * 40, 4321, 4321), trials=44)
    assert "4,321" in counter.get("view")[1] and "4321" in counter.get("json")[1]
    counter.engine.blind_while(lambda: True)
    page, state = (json.loads(counter.get(route)[1]) for route in ("view", "json"))
    assert page["status"]["level"] == "good" and not page["charts"] and "trend" not in page
    assert [each["label"] for each in page["figures"]] == ["Trials", "Recording"]
    assert state["blind"] and "cpm" not in state and not state["active_alarms"]
    assert sum(metrics_of(counter).values()) == 44


def test_viewers_share_answers_and_stalled_clients_hold_nothing_up(counter, monkeypatch):
    made = []
    monkeypatch.setattr(server, "page_state", lambda *_: made.append(1) or {})
    monkeypatch.setattr(server, "FRESH_SECONDS", 600)
    monkeypatch.setattr(server, "LONGEST_REUSE", 600)
    monkeypatch.setattr(serving, "MOST_CONNECTIONS", 30)
    with ExitStack() as stack, ThreadPoolExecutor(20) as viewers:
        address = "127.0.0.1", counter.port
        stalled = []
        for _ in range(40):
            stalled.append(stack.enter_context(socket.create_connection(address, 60)))
            stalled[-1].sendall(b"GET /view HTTP/1.1\r\n")
        assert counter.get("view") == (200, "{}")
        assert set(viewers.map(counter.get, ["view"] * 20)) == {(200, "{}")} and len(made) == 1
        counter.send("tube", counts(20), trials=3)
        with suppress(ConnectionError):  # either way, the oldest has been cut
            assert stalled[0].recv(1) == b""


def test_a_jump_that_has_become_the_baseline_is_no_all_clear(counter):
    values = np.random.default_rng(1).poisson(np.repeat([20, 600], [300, 120])).astype(np.uint32)
    times = time.time() + 60 * np.arange(420)
    counter.send("tube", Counts(values, times[-1], times), trials=422)
    status = json.loads(counter.get("view")[1])["status"]
    assert not counter.engine.summary("tube").active_alarms
    assert (status["level"], status["headline"]) == ("warning", "Rate is high")


def test_a_failed_recording_is_said_first(counter, monkeypatch):
    state = RecordingState(Path("s"), 0, "", "The disk is full.")
    monkeypatch.setattr(EngineView, "recording", state)
    status = json.loads(counter.get("view")[1])["status"]
    assert status == {"level": "bad", "headline": "Recording failed", "reasons": [state.error]}
    assert metrics_of(counter)["streammon_recording_ok", None] == 0
