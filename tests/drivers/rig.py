"""Runs a driver as the monitor does, and feeds a decoder as a port does."""

import os
import socket
import threading
from contextlib import contextmanager
from functools import cached_property

from streammon_drivers.decoding import Moment
from streammon_drivers.platforms import system
from streammon_drivers.readings import Break, Data, array_of
from streammon_drivers.reconnect import readings
from streammon_drivers.registry import create_driver
from tests.mosquitto import wait_for

PATIENCE = 60


def values(stream):
    return [value for r in list(stream) if isinstance(r, Data) for value in array_of(r).tolist()]


def breaks(stream):
    return [reading for reading in list(stream) if isinstance(reading, Break)]


def stretches(stream):
    """The values between breaks. Adjacent breaks count as one."""
    found = [[]]
    for reading in list(stream):
        if isinstance(reading, Break) and (found[-1] or len(found) == 1):
            found.append([])
        found[-1] += values([reading])
    return found


def fed(decoder, *steps):
    """Each step is (seconds, bytes). The line is silent before the first."""
    readings = decoder.feed(b"", Moment(0.0, 0.0))
    for seconds, data in steps:
        readings += decoder.feed(data, Moment(seconds, seconds))
    return readings


def read_all(spec, trial_bits=200):
    driver = create_driver(spec, trial_bits)
    driver.open()
    return list(readings(driver, threading.Event()))


class Watch:
    """A supervised driver on a thread. Leaving the context checks that it stops cleanly."""

    def __init__(self, spec, trial_bits=200):
        self.driver = create_driver(spec, trial_bits) if isinstance(spec, str) else spec
        self.readings, self.error, self.size = [], None, 0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self.source = self.driver.describe(self.driver.open(), self._stop)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join(PATIENCE)
        assert not self._thread.is_alive()
        if self.error:
            raise self.error

    def until(self, size):
        """Wait until it has so many bytes, trials, pulses or counts."""
        wait_for(lambda: self.size >= size or self.error)

    def more(self, count=2):
        self.until(self.size + count)

    def _run(self):
        try:
            for reading in readings(self.driver, self._stop):
                self.readings.append(reading)
                self.size += len(array_of(reading)) if isinstance(reading, Data) else 0
        except Exception as error:
            self.error = error


class _Peer:
    """The device's end of a socket, used as a pty's master is."""

    def __init__(self, server):
        self._server = server

    @cached_property
    def connection(self):
        return self._server.accept()[0]

    def write(self, data):
        return self.connection.send(data)

    def read(self, size):
        return self.connection.recv(size)


@contextmanager
def bare_port():
    """`bare_pty`, or on Windows the same over loopback."""
    if system.IS_POSIX:
        with bare_pty() as ends:
            yield ends
        return
    with socket.create_server(("127.0.0.1", 0)) as server:
        peer = _Peer(server)
        yield peer, f"socket://127.0.0.1:{server.getsockname()[1]}"
        if "connection" in vars(peer):
            peer.connection.close()


@contextmanager
def bare_pty():
    """The master as a file, and the slave's path. It starts in cooked mode, as a real port does."""
    master, slave = os.openpty()
    with os.fdopen(master, "r+b", buffering=0) as device, os.fdopen(slave, "rb", buffering=0):
        yield device, os.ttyname(slave)
