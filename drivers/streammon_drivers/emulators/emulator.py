"""Serves a firmware on a cable that can be pulled and spoilt."""

import shutil
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

from streammon_drivers.emulators.cables import Cable, PtyCable, SocketCable
from streammon_drivers.emulators.firmware import Firmware
from streammon_drivers.platforms import system

TICK_SECONDS = 0.01
LONGEST_STEP = 1.0
BUFFER_BYTES = 1 << 16
"""While this much waits for the host, the device stands still, as USB flow control makes it."""


class Emulator:
    """A context manager that serves one emulated device."""

    over_tcp = not system.IS_POSIX
    """Whether it is served on loopback in place of a pseudo-terminal. Set it before entering."""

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
        self._plugged = False
        self._ports = 0
        self.ragged = False
        """Whether output arrives in small pieces of random size."""
        self.silent = False
        """Whether the device has hung: it neither sends nor listens."""
        self.received = bytearray()
        """The first things that the host sent."""

    @property
    def path(self) -> str:
        """The port, which keeps its name when the device is replugged."""
        return self._cable.path

    @property
    def spec(self) -> str:
        """The source that reads this device."""
        return self._model.driver.format(path=self.path)

    def __enter__(self) -> Self:
        self._folder = Path(tempfile.mkdtemp(prefix="emulated-"))
        self._cable = self._new_cable()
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
            self._plugged = False
            self._cable.unplug()

    def replug(self, renamed: bool = False) -> None:
        """Power the device up again; if `renamed`, under another `path`."""
        self.unplug()
        with self._lock:
            if renamed:
                self._ports += 1
                self._cable = self._new_cable()
            self._cable.plug(raw=self._model.listens)
            self.firmware = self._model(self._rng, self._rate)
            self._outgoing = bytearray()
            self._line: tuple[int, bool] | None = None
            self._plugged, self._connected = True, False

    def inject(self, garbage: bytes) -> None:
        """Put noise on the line."""
        with self._lock:
            self._outgoing += garbage

    def _new_cable(self) -> Cable:
        return SocketCable() if self.over_tcp else PtyCable(self._folder / f"tty{self._ports}")

    def _serve(self) -> None:
        last = time.perf_counter()
        while not self._finished.wait(TICK_SECONDS):
            last, before = time.perf_counter(), last
            with self._lock, suppress(OSError):  # The host may close the port at any moment.
                if self._plugged:
                    self._step(min(last - before, LONGEST_STEP) * self._speed)

    def _step(self, seconds: float) -> None:
        understood = self._follow_settings()
        request = self._cable.receive() if self._model.listens or self.over_tcp else b""
        self.received += request[: BUFFER_BYTES - len(self.received)]
        was_connected, self._connected = self._connected, self._cable.is_connected()
        if self.silent:
            return
        output = self.firmware.connect() if self._connected and not was_connected else b""
        output += self.firmware.receive(request) if request and understood else b""
        if not self._connected:
            if room := self._model.queue_bytes:
                self._outgoing += self.firmware.run(seconds)
            del self._outgoing[room:]
            return
        if len(self._outgoing) < BUFFER_BYTES:
            output += self.firmware.run(seconds)
        self._outgoing += output if understood else self._cable_rng.bytes(len(output))
        self._send()

    def _follow_settings(self) -> bool:
        """Whether the two ends agree on the baud rate."""
        line = self._cable.settings()
        if line is None:
            return True
        if line != self._line:
            self._line = line
            self.firmware.configure(*line)
        return self.firmware.bauds is None or line[0] in self.firmware.bauds

    def _send(self) -> None:
        size = len(self._outgoing)
        if self.ragged and size:
            size = int(self._cable_rng.integers(size // 4, size)) + 1
        while size and (written := self._cable.send(bytes(self._outgoing[:size]))):
            del self._outgoing[:written]
            size -= written
