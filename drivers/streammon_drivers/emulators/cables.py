"""The device's end of an emulated connection: a pseudo-terminal, or a socket on loopback."""

import os
import select
import socket
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path

from streammon_drivers.platforms import system
from streammon_drivers.transports.network import SCHEME, SocketLine

LOOPBACK = "127.0.0.1"
SEND_SECONDS = 0.01


class Cable(ABC):
    """Has no DTR, so the device takes an open port for DTR high."""

    path: str
    """What the host opens. It stays the same when the device is replugged."""

    @abstractmethod
    def plug(self, raw: bool) -> None:
        """`raw`: whether something, such as a udev rule, has already turned the echo off."""

    @abstractmethod
    def unplug(self) -> None: ...

    @abstractmethod
    def receive(self) -> bytes: ...

    @abstractmethod
    def is_connected(self) -> bool:
        """Whether a host has the port open."""

    @abstractmethod
    def send(self, data: bytes) -> int:
        """Returns how many bytes there was room for."""

    def settings(self) -> tuple[int, bool] | None:
        """The host's baud rate and whether its parity is odd, if the cable carries them."""
        return None


class PtyCable(Cable):
    def __init__(self, link: Path) -> None:
        self._link, self.path, self._master = link, str(link), -1

    def plug(self, raw: bool) -> None:
        self._master, terminal = system.open_pty(raw)
        self._link.symlink_to(terminal)

    def unplug(self) -> None:
        if self._master >= 0:
            self._link.unlink(missing_ok=True)
            os.close(self._master)
            self._master = -1

    def receive(self) -> bytes:
        try:
            return os.read(self._master, 4096)
        except OSError:  # Nothing has come, or the port is closed.
            return b""

    def is_connected(self) -> bool:
        return system.pty_state(self._master)[0]

    def send(self, data: bytes) -> int:
        has_room = select.select([], [self._master], [], SEND_SECONDS)[1]
        return os.write(self._master, data) if has_room else 0

    def settings(self) -> tuple[int, bool]:
        return system.pty_state(self._master)[1:]


class SocketCable(Cable):
    """Serves one host at a time. Another waits, and hears nothing."""

    def __init__(self) -> None:
        self._port = 0
        self._server: socket.socket | None = None
        self._host: SocketLine | None = None

    def plug(self, raw: bool) -> None:
        self._server = socket.create_server((LOOPBACK, self._port))
        self._server.setblocking(False)
        self._port = self._server.getsockname()[1]
        self.path = f"{SCHEME}{LOOPBACK}:{self._port}"

    def unplug(self) -> None:
        for end in (self._server, self._host):
            if end:
                end.close()
        self._server = self._host = None

    def receive(self) -> bytes:
        if self._host:
            try:
                return self._host.take()
            except OSError:
                self._host.close()
                self._host = None
        elif self._server:
            with suppress(BlockingIOError):
                self._host = SocketLine(self._server.accept()[0])
        return b""

    def is_connected(self) -> bool:
        return self._host is not None

    def send(self, data: bytes) -> int:
        return self._host.send(data) if self._host else 0
