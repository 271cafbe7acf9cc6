"""A serial port that is reached over TCP, as `socket://HOST:PORT`."""

import errno
import select
import socket
from urllib.parse import urlsplit

from streammon_drivers.errors import InputError

SCHEME = "socket://"
CONNECT_SECONDS = 5.0


class SocketLine:
    """Carries bytes alone: the baud rate and the modem lines are the other end's affair."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)

    def wait(self, timeout: float) -> bool:
        return bool(select.select([self._socket], [], [], timeout)[0])

    def take(self) -> bytes:
        try:
            piece = self._socket.recv(1 << 16)
        except BlockingIOError:
            return b""
        if not piece:
            raise OSError(errno.EIO, "hung up")
        return piece

    def send(self, data: bytes) -> int:
        return self._socket.send(data)

    def close(self) -> None:
        self._socket.close()


def connect(url: str) -> SocketLine:
    try:
        address = urlsplit(url)
        if not address.hostname or not address.port:
            raise ValueError(url)
        return SocketLine(
            socket.create_connection((address.hostname, address.port), CONNECT_SECONDS)
        )
    except ValueError as error:
        raise InputError(f"{url} is no address: write {SCHEME}HOST:PORT.") from error
    except OSError as error:
        raise InputError(
            f"{url} cannot be reached ({error.strerror or error}): check that it is served there."
        ) from error
