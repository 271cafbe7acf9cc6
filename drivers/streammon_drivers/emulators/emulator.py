"""Serves a firmware on a pseudo-terminal, with a cable that can be pulled and spoilt."""

import os
import select
import shutil
import tempfile
import termios
import threading
import time
import tty
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

from streammon_drivers.emulators.firmware import Firmware

TICK_SECONDS = 0.01
LONGEST_STEP = 1.0
BUFFER_BYTES = 1 << 16
"""While this much waits for the host, the device stands still, as USB flow control makes it."""
_BAUDS = {
    getattr(termios, name): int(name[1:])
    for name in dir(termios)
    if name[0] == "B" and name[1:].isdecimal()
}


class Emulator:
    """A context manager. A pty has no DTR, so the device takes an open port for DTR high."""

    def __init__(
        self, model: type[Firmware], seed: int | None, rate: float | None, speed: float
    ) -> None:
        self._model, self._rate, self._speed = model, rate or model.usual_rate, speed
        self._rng, self._cable_rng = map(
            np.random.default_rng, np.random.SeedSequence(seed).spawn(2)
        )
        self._lock = threading.Lock()
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="emulator", daemon=True)
        self._master: int | None = None
        self._ports = 0
        self.ragged = False
        """Whether output arrives in small pieces of random size."""
        self.silent = False
        """Whether the device has hung: it neither sends nor listens."""
        self.received = bytearray()
        """The first things that the host sent."""

    @property
    def path(self) -> str:
        """A link to the pty, which keeps its name when the device is replugged."""
        return str(self._link)

    @property
    def spec(self) -> str:
        """The source that reads this device."""
        return self._model.driver.format(path=self.path)

    def __enter__(self) -> Self:
        self._folder = Path(tempfile.mkdtemp(prefix="emulated-"))
        self.replug()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        self._thread.join()
        self.unplug()
        shutil.rmtree(self._folder, ignore_errors=True)

    def unplug(self) -> None:
        with self._lock:
            if self._master is not None:
                self._link.unlink(missing_ok=True)
                os.close(self._master)
                self._master = None

    def replug(self, renamed: bool = False) -> None:
        """Power the device up again; if `renamed`, under another `path`."""
        self.unplug()
        with self._lock:
            self._master, slave = os.openpty()
            tty.setraw(slave)
            os.set_blocking(self._master, False)
            self._ports += renamed
            self._link = self._folder / f"tty{self._ports}"
            self._link.symlink_to(os.ttyname(slave))
            os.close(slave)
            self.firmware = self._model(self._rng, self._rate)
            self._outgoing = bytearray()
            self._line: tuple[int, bool] | None = None
            self._connected = False

    def inject(self, garbage: bytes) -> None:
        """Put noise on the line."""
        with self._lock:
            self._outgoing += garbage

    def _serve(self) -> None:
        last = time.monotonic()
        while not self._finished.wait(TICK_SECONDS):
            last, before = time.monotonic(), last
            with self._lock, suppress(OSError):  # The host may close the port at any moment.
                if self._master is not None:
                    self._step(self._master, min(last - before, LONGEST_STEP) * self._speed)

    def _step(self, master: int, seconds: float) -> None:
        understood = self._follow_settings(master)
        poll = select.poll()
        poll.register(master, select.POLLIN)
        events = dict(poll.poll(0)).get(master, 0)
        request = os.read(master, 4096) if events & select.POLLIN else b""
        self.received += request[: BUFFER_BYTES - len(self.received)]
        was_connected, self._connected = self._connected, not events & select.POLLHUP
        if self.silent:
            return
        output = self.firmware.connect() if self._connected and not was_connected else b""
        output += self.firmware.receive(request) if request and understood else b""
        if not self._connected:
            self._outgoing.clear()
            return
        if len(self._outgoing) < BUFFER_BYTES:
            output += self.firmware.run(seconds)
        self._outgoing += output if understood else self._cable_rng.bytes(len(output))
        self._send(master)

    def _follow_settings(self, master: int) -> bool:
        """Whether the two ends agree on the baud rate."""
        mode = termios.tcgetattr(master)
        line = _BAUDS.get(mode[tty.OSPEED], 0), bool(mode[tty.CFLAG] & termios.PARODD)
        if line != self._line:
            self._line = line
            self.firmware.configure(*line)
        return self.firmware.bauds is None or line[0] in self.firmware.bauds

    def _send(self, master: int) -> None:
        size = len(self._outgoing)
        if self.ragged and size:
            size = int(self._cable_rng.integers(size // 4, size)) + 1
        while size and select.select([], [master], [], TICK_SECONDS)[1]:
            written = os.write(master, self._outgoing[:size])
            del self._outgoing[:written]
            size -= written
