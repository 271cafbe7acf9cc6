"""A serial port in raw mode, held exclusively."""

import errno
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.platforms import system
from streammon_drivers.transports import IDLE_SECONDS, network
from streammon_drivers.transports.failures import cannot_open

GATHER_SECONDS = 0.01
"""How long a read gathers USB packets. Handing on each alone would cost a core."""
NAP_SECONDS = 0.002


class Line(Protocol):
    """An open connection to a device. Each method raises OSError once the device is gone."""

    def wait(self, timeout: float) -> bool:
        """Whether there is something to take within `timeout`."""

    def take(self) -> bytes:
        """What has arrived, without waiting."""

    def send(self, data: bytes) -> int:
        """Returns how many bytes were sent."""

    def close(self) -> None: ...


class Port:
    """A serial port. `open` raises InputError; everything else raises DeviceError."""

    def __init__(self) -> None:
        self.path = ""
        self._line: Line | None = None

    @property
    def is_open(self) -> bool:
        return self._line is not None

    @property
    def has_settings(self) -> bool:
        """Whether the baud rate and the parity reach the device, as they do not over TCP."""
        return not self.path.startswith(network.SCHEME)

    def open(self, path: str, baud: int, parity: str = "N") -> None:
        """Open the port, and raise DTR and RTS where it has them."""
        if self.is_open and path == self.path and not self.has_settings:
            return
        self.close()
        self.path = path
        if not self.has_settings:
            self._line = network.connect(path)
            return
        try:
            self._line = system.SerialLine(path, baud, parity)
        except OSError as error:
            advice = "plug the device in, or see `streammon devices` for its port"
            raise cannot_open(path, error.errno, advice) from error
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{path} cannot run at {baud} baud: choose another.") from error

    def read(self, timeout: float = IDLE_SECONDS) -> bytes:
        """What has arrived or arrives within `timeout`; nothing if the line stays silent."""
        with self._in_use() as line:
            data = bytearray(line.take())
            if not data and not line.wait(timeout):
                return b""
            data = data or bytearray(line.take())
            deadline, napped = time.perf_counter() + GATHER_SECONDS, False
            with suppress(OSError):  # Keep what came. The next read fails again.
                while time.perf_counter() < deadline:
                    data += (piece := line.take())
                    if not piece and napped:
                        break
                    if napped := not piece:
                        time.sleep(NAP_SECONDS)
        return bytes(data)

    def write(self, data: bytes) -> None:
        with self._in_use() as line:
            if line.send(data) < len(data):
                raise BlockingIOError(errno.EAGAIN, "not all was sent")

    def drain(self, seconds: float = 1.0, silence: float = IDLE_SECONDS) -> bool:
        """Discard input for up to `seconds`. Returns whether the line fell silent before."""
        deadline = time.monotonic() + seconds
        while self.read(silence):
            if time.monotonic() > deadline:
                return False
        return True

    def ask(self, request: bytes, complete: Callable[[bytes], object], seconds: float) -> bytes:
        """The reply once it is `complete` and the line is silent, or whatever came in time."""
        self.write(request)
        reply, deadline = b"", time.monotonic() + seconds
        while (piece := self.read()) or not complete(reply):
            reply += piece
            if time.monotonic() > deadline:
                break
        return reply

    def close(self) -> None:
        closing, self._line = self._line, None
        if closing:
            with suppress(OSError):
                closing.close()

    @contextmanager
    def _in_use(self) -> Iterator[Line]:
        if self._line is None:
            raise DeviceError(f"{self.path} is closed")
        try:
            yield self._line
        except OSError as error:
            code = None if isinstance(error, ConnectionError) else error.errno
            if code in (errno.EIO, errno.ENXIO, errno.ENODEV, None):
                raise DeviceError(f"{self.path} was disconnected") from error
            raise DeviceError(f"{self.path} failed ({os.strerror(code)})") from error
