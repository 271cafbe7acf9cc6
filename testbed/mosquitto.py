"""A real Mosquitto on a free loopback port, and a subscriber to it."""

import getpass
import json
import shutil
import socket
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import paho.mqtt.client as paho
import pytest

from streammon.mqtt.broker import LOOPBACK, free_port
from testbed.wine import Process

_DEBIAN = "/usr/sbin/mosquitto"  # off a user's PATH
PROGRAM = _DEBIAN if Path(_DEBIAN).exists() else shutil.which("mosquitto")


def wait_for(condition, seconds=60):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return value


class Mosquitto:
    """`stop()` and `start()` restart it on the same port, with nothing retained."""

    def __init__(self, folder, *settings):
        self.folder, self.port = Path(folder), free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self.settings = list(settings) or ["allow_anonymous true"]
        self.process = None
        self._subscribers = []

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        for subscriber in self._subscribers:
            subscriber.close()
        self.stop()

    def start(self):
        config = self.folder / f"mosquitto-{self.port}.conf"
        # Started by root, it would become a user who cannot read the test's files.
        lines = [f"user {getpass.getuser()}", f"listener {self.port} {LOOPBACK}", *self.settings]
        config.write_text("\n".join(lines) + "\n", newline="\n")
        with config.with_suffix(".log").open("a") as log:
            command = [PROGRAM, "-c", config.name]
            self.process = Process(command, cwd=self.folder, stdout=log, stderr=log)
        wait_for(self._listening)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def subscribe(self, topic="#"):
        self._subscribers.append(Subscriber(self.port, topic))
        return self._subscribers[-1]

    def _listening(self):
        assert self.process.poll() is None, f"Mosquitto ended: see its log in {self.folder}"
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self.port)) == 0


@dataclass(frozen=True)
class Heard:
    topic: str
    payload: bytes
    qos: int
    retained: bool

    @property
    def json(self):
        return json.loads(self.payload, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


class Subscriber:
    """Collects what a broker on loopback sends, from a thread. It does not reconnect."""

    def __init__(self, port, topic="#", prepare=lambda client: None):
        self.heard = []
        subscribed = threading.Event()
        self._client = client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False
        )
        client.on_connect = lambda *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _, __, m: self.heard.append(
            Heard(m.topic, m.payload, m.qos, m.retain)
        )
        prepare(client)
        client.connect(LOOPBACK, port)
        client.loop_start()
        assert subscribed.wait(60)

    def on(self, topic):
        return [message for message in list(self.heard) if message.topic == topic]

    def json(self, topic):
        return [message.json for message in self.on(topic)]

    def wait(self, topic, condition=lambda message: True):
        """The first message on `topic` that meets the condition, once it has come."""
        return wait_for(lambda: next(filter(condition, self.on(topic)), None))

    def publish(self, topic, payload, retain=False):
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(60)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()
