"""A serial port in raw mode, held exclusively."""

import errno
import fcntl
import os
import select
import termios
import time
import tty
from collections.abc import Callable

import serial

from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.transports import IDLE_SECONDS
from streammon_drivers.transports.failures import cannot_open

GATHER_SECONDS = 0.01
"""How long a read gathers USB packets. Handing on each alone would cost a core."""
NAP_SECONDS = 0.002
_ALTERING_INPUT = termios.ICRNL | termios.INLCR | termios.IGNCR | termios.IXON | termios.ISTRIP
_ALTERING_LOCAL = termios.ICANON | termios.ECHO | termios.ISIG


class _Serial(serial.Serial):
    """pyserial empties the input once the port is raw, and so loses a device's first bytes.

    This empties it in the very step that makes it raw, and only if bytes could have been altered.
    """

    fd: int

    def _reconfigure_port(self, force_update: bool = False) -> None:
        fcntl.flock(self.fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        mode = termios.tcgetattr(self.fd)
        altering = mode[tty.IFLAG] & _ALTERING_INPUT or mode[tty.LFLAG] & _ALTERING_LOCAL
        tty.setraw(self.fd, termios.TCSAFLUSH if altering else termios.TCSANOW)
        super()._reconfigure_port(force_update)  # type: ignore[misc]

    def _reset_input_buffer(self) -> None:
        pass


class Port:
    """A serial port. `open` raises InputError; everything else raises DeviceError."""

    def __init__(self) -> None:
        self.path = ""
        self._serial: _Serial | None = None

    @property
    def is_open(self) -> bool:
        return self._serial is not None

    def open(self, path: str, baud: int, parity: str = "N") -> None:
        """Open the port, and raise DTR and RTS where it has them."""
        self.close()
        self.path = path
        try:
            # With an inter-byte timeout, an empty read means a hang-up and nothing else.
            self._serial = _Serial(path, baud, parity=parity, exclusive=True, inter_byte_timeout=0)
        except (OSError, termios.error) as error:
            code = error.errno if isinstance(error, OSError) else error.args[0]
            advice = "plug the device in, or see `streammon devices` for its port"
            raise cannot_open(path, code, advice) from error
        except ValueError as error:
            raise InputError(f"{path} cannot run at {baud} baud: choose another.") from error

    def read(self, timeout: float = IDLE_SECONDS) -> bytes:
        """What has arrived or arrives within `timeout`; nothing if the line stays silent."""
        data = bytearray(self._take())
        if not data and not select.select([self._descriptor], [], [], timeout)[0]:
            return b""
        deadline, napped = time.monotonic() + GATHER_SECONDS, False
        while not data or time.monotonic() < deadline:
            try:
                piece = self._take()
            except DeviceError:
                if data:
                    break  # The next read fails again.
                raise
            data += piece
            if not piece and napped:
                break
            if napped := not piece:
                time.sleep(NAP_SECONDS)
        return bytes(data)

    def write(self, data: bytes) -> None:
        try:
            written = os.write(self._descriptor, data)
        except OSError as error:
            raise self._failure(error.errno) from error
        if written < len(data):
            raise self._failure(errno.EAGAIN)

    def drain(self, seconds: float = 1.0) -> None:
        """Discard input until the line is silent, or for `seconds` if it never is."""
        deadline = time.monotonic() + seconds
        while self.read() and time.monotonic() < deadline:
            pass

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
        closing, self._serial = self._serial, None
        if closing:
            closing.close()

    @property
    def _descriptor(self) -> int:
        if self._serial is None:
            raise DeviceError(f"{self.path} is closed")
        return self._serial.fd

    def _take(self) -> bytes:
        # Not pyserial's read: each of its three system calls must win the interpreter lock back,
        # which is too slow for 3.3 Mbit/s while another thread is busy.
        try:
            piece = os.read(self._descriptor, 1 << 16)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise self._failure(error.errno) from error
        if not piece:
            raise self._failure(errno.EIO)
        return piece

    def _failure(self, code: int | None) -> DeviceError:
        if code in (errno.EIO, errno.ENXIO, errno.ENODEV, None):
            return DeviceError(f"{self.path} was disconnected")
        return DeviceError(f"{self.path} failed ({os.strerror(code)})")
