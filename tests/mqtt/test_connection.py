"""Brokers that are absent, hang, restart or want a login, and a station that is killed."""

import asyncio
import logging
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import closing

import pytest

from streammon.core.alarms import Alarm
from streammon.core.notes import to_note
from streammon.mqtt import client, connection, outbox, publisher
from streammon.mqtt.broker import LOOPBACK, free_port
from streammon_drivers.readings import ALL_SOURCES, Note
from testbed.wine import UNDER_WINE, Process
from tests.mosquitto import Mosquitto, wait_for
from tests.mqtt.stations import STUCK, Station, healthy
from tests.waiting import wait_for_calls

LAB = "streammon/lab"


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


def test_an_unreachable_broker_gets_one_sentence(caplog):
    port = free_port()
    with Station(f"mqtt://me:hunter2@{LOOPBACK}:{port}") as station:
        wait_for(lambda: station.publisher.state.error)
        wait_for_calls(station.publisher._connection, "report", 3)  # more attempts fail
    assert warnings(caplog) == [
        f"The MQTT broker mqtt://{LOOPBACK}:{port} cannot be reached (Connection refused): "
        "check that it is running at that address."
    ]
    assert "hunter2" not in caplog.text + repr(station.publisher.state)


def test_a_write_that_is_due_after_a_hang_up_does_not_end_the_loop():
    loop, (ours, brokers) = client._ConnectionLoop(), socket.socketpair()
    with closing(loop):
        with ours, brokers:
            loop.add_reader(descriptor := ours.fileno(), print)
            loop.remove_reader(descriptor)
        loop.add_writer(descriptor, print)
        assert loop.run_until_complete(asyncio.sleep(0.01, "still running")) == "still running"


def test_alarms_outlast_an_outage_that_overflows_the_data(mosquitto, monkeypatch, caplog):
    monkeypatch.setattr(outbox, "MAX_DATA_BYTES", 50_000)
    monkeypatch.setattr(connection, "FIRST_PAUSE_SECONDS", 1000)  # it tries again only at the end
    with Station(mosquitto.url, data=True) as station:
        station.wait_connected()
        mosquitto.stop()
        station.wait_connected(False)
        station.feed(STUCK)
        for number in range(100):
            station.engine.accept("rng", to_note(Alarm(number, "silence", "health", "Quiet."), 1.0))
            station.feed(healthy(1000, seed=number))
        assert station.publisher.state.waiting > 100
        mosquitto.start()
        subscriber = mosquitto.subscribe()
    subscriber.wait(f"{LAB}/status", lambda message: message.payload == b"offline")
    alarms = [(alarm["trial"], alarm["channel"]) for alarm in subscriber.json(f"{LAB}/alarm")]
    assert len(alarms) == station.engine.summary("rng").alarm_count > 100
    assert [trial for trial, channel in alarms if channel == "silence"] == list(range(100))
    assert subscriber.json(f"{LAB}/data")[0]["offset"] > 0
    assert sum("oldest messages are dropped" in text for text in warnings(caplog)) == 1


def test_a_restarted_broker_gets_the_plan_again(mosquitto):
    with Station(mosquitto.url) as station:
        station.engine.accept(ALL_SOURCES, Note("plan", {"hash": "abc"}, 1.0))
        mosquitto.subscribe().wait(f"{LAB}/plan")
        mosquitto.stop()
        mosquitto.start()
        assert mosquitto.subscribe().wait(f"{LAB}/plan").json["data"] == {"hash": "abc"}


def test_a_late_will_of_an_earlier_process_is_corrected(mosquitto):
    subscriber = mosquitto.subscribe()
    with Station(mosquitto.url):
        subscriber.wait(f"{LAB}/state")
        subscriber.publish(f"{LAB}/status", "offline", retain=True)
        wait_for(lambda: len(subscriber.on(f"{LAB}/status")) == 3)
        assert mosquitto.subscribe().wait(f"{LAB}/status").payload == b"online"


@pytest.mark.posix("SIGSTOP")
def test_a_frozen_broker_is_given_up_at_the_end(mosquitto, monkeypatch, caplog):
    monkeypatch.setattr(publisher, "PATIENCE_SECONDS", 0.3)
    monkeypatch.setattr(client, "REPLY_SECONDS", 1000)
    subscriber = mosquitto.subscribe()
    with Station(mosquitto.url, data=True) as station:
        subscriber.wait(f"{LAB}/state")
        mosquitto.process.send_signal(signal.SIGSTOP)
        station.feed(healthy(500_000))
    assert station.engine.summary("rng").trials == 500_000
    silent, missed = warnings(caplog)
    assert "does not answer" in silent
    assert "never reached the broker" in missed
    mosquitto.process.send_signal(signal.SIGCONT)
    subscriber.wait(f"{LAB}/status", lambda message: message.payload == b"offline")


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts"])
def test_a_server_that_never_answers_is_hung_up_on(scheme, monkeypatch, caplog):
    monkeypatch.setattr(publisher, "PATIENCE_SECONDS", 0.3)
    monkeypatch.setattr(client, "REPLY_SECONDS", 1000)
    monkeypatch.setattr(client, "KEEPALIVE_SECONDS", 1000)
    with socket.create_server((LOOPBACK, 0)) as server:
        with Station(f"{scheme}://{LOOPBACK}:{server.getsockname()[1]}"):
            accepted, _ = server.accept()
        accepted.close()
    (warning,) = warnings(caplog)
    assert "does not answer" in warning


@pytest.fixture
def guarded(mosquitto, tmp_path):
    """A broker that wants TLS and a password, and its certificate."""
    if not (UNDER_WINE or (shutil.which("openssl") and shutil.which("mosquitto_passwd"))):
        pytest.skip("openssl or mosquitto_passwd is not installed")
    for command in (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        f"-addext subjectAltName=IP:{LOOPBACK} -keyout key.pem -out cert.pem",
        "mosquitto_passwd -b -c passwords me hunter2",
    ):
        assert Process(command.split(), cwd=tmp_path).wait() == 0
    settings = "certfile cert.pem", "keyfile key.pem", "password_file passwords"
    with Mosquitto(tmp_path, *settings) as broker:
        yield f"{LOOPBACK}:{broker.port}", tmp_path / "cert.pem"


@pytest.mark.parametrize("from_environment", [False, True])
def test_tls_and_a_password(guarded, monkeypatch, caplog, from_environment):
    address, cert = guarded
    url = f"mqtts://me:hunter2@{address},ca={cert}"
    if from_environment:
        url = f"mqtts://me@{address}"
        monkeypatch.setenv("STREAMMON_MQTT_PASSWORD", "hunter2")
        monkeypatch.setenv("STREAMMON_MQTT_CA", str(cert))
    with Station(url, data=True) as station:
        station.feed(healthy(30_000))
        wait_for(lambda: station.publisher.state.waiting == 0)
    assert not warnings(caplog)


@pytest.mark.parametrize(
    ("url", "advice"),
    [
        ("mqtts://me:hunter3@{address},ca={cert}", "refused the login"),
        ("mqtts://me:hunter2@{address}", "certificate that is not trusted"),
        ("mqtt://me:hunter2@{address}", "needs mqtts://"),
    ],
)
def test_a_failed_login_says_what_to_do(guarded, caplog, url, advice):
    with Station(url.format(address=guarded[0], cert=guarded[1])) as station:
        wait_for(lambda: station.publisher.state.error)
    (warning,) = warnings(caplog)
    assert advice in warning
    assert "hunter" not in caplog.text


def test_the_will_tells_of_a_killed_station(mosquitto, tmp_path):
    subscriber = mosquitto.subscribe()
    url = mosquitto.url.replace("//", "//me:hunter2@")
    command = [sys.executable, "-m", "streammon", "watch", "sim", "--mqtt", url, "--station", "lab"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        try:
            subscriber.wait(f"{LAB}/state", lambda message: message.json["trials"])
        finally:
            process.kill()
        written = process.stderr.read()
    subscriber.wait(f"{LAB}/status", lambda message: message.payload == b"offline")
    assert mosquitto.subscribe().wait(f"{LAB}/status").payload == b"offline"
    written += b"".join(path.read_bytes() for path in tmp_path.glob("*.sqlite*"))
    assert b"SQLite" in written
    assert b"hunter2" not in written
