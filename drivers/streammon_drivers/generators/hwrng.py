"""Whatever generator the Linux kernel offers as /dev/hwrng."""

import errno
import os
import time
from pathlib import Path

from streammon_drivers.decoding import Moment, bits_of
from streammon_drivers.driver import Driver
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.options import Options
from streammon_drivers.platforms import system
from streammon_drivers.readings import Reading, Source
from streammon_drivers.transports.failures import cannot_open, require_linux
from streammon_drivers.transports.usb import attribute

BACKEND = Path("/sys/class/misc/hw_random/rng_current")
PIECE_BYTES = 64
"""Bytes in one read. Few, since some backends are slow and block even when asked not to."""
GATHER_SECONDS = 0.05
NAP_SECONDS = 0.002


class HwRng(Driver):
    """Reads /dev/hwrng without blocking, sleeping in between, since it cannot be polled."""

    title = "Kernel hardware generator"
    waits = True

    def __init__(self, options: Options) -> None:
        self._path = options.target or "/dev/hwrng"
        self._descriptor = -1
        self._backend: str | None = None
        self._early = b""

    def open(self) -> Source:
        require_linux("hwrng", "the source os reads the system's own generator")
        backend = attribute(BACKEND)
        if self._backend not in (None, backend):
            raise InputError(f"{self._path} is no longer {self._backend}: select it in {BACKEND}.")
        try:
            self._descriptor = os.open(self._path, system.READ_FLAGS)
        except OSError as error:
            advice = "this computer offers no hardware generator"
            raise cannot_open(self._path, error.errno, advice) from error
        try:
            self._early = self._take()
        except DeviceError as error:
            self.close()
            raise InputError(f"{error}: select a generator in {BACKEND}.") from error
        self._backend = backend
        details = {"backend": backend} if backend else {}
        return Source("bits", f"{self.title} on {self._path}", details=details)

    def read(self) -> list[Reading]:
        data, self._early = bytearray(self._early), b""
        deadline = time.monotonic() + GATHER_SECONDS
        try:
            while time.monotonic() < deadline:
                data += self._take()
        except DeviceError:
            if not data:  # Otherwise the next read fails again.
                raise
        return [bits_of(bytes(data), Moment.now())] if data else []

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1

    def _take(self) -> bytes:
        try:
            if piece := os.read(self._descriptor, PIECE_BYTES):
                return piece
        except OSError as error:
            if error.errno == errno.ENODEV:
                raise DeviceError(f"No generator stands behind {self._path}") from error
            if error.errno != errno.EAGAIN:
                raise DeviceError(f"Reading {self._path} failed ({error.strerror})") from error
        time.sleep(NAP_SECONDS)
        return b""
