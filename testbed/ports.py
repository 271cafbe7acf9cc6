"""Ports with nothing behind them but the test."""

import os
import socket
from contextlib import contextmanager
from functools import cached_property

from streammon_drivers.platforms import system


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
