"""A file or a pipe, read in large pieces when there is much and at once when there is little."""

import io
import time

import numpy as np
from numpy.typing import NDArray

from streammon_drivers.errors import DeviceError
from streammon_drivers.platforms import system
from streammon_drivers.transports import IDLE_SECONDS

PIECE_BYTES = 4 << 20
LULL_SECONDS = 0.005
GATHER_SECONDS = 0.05


class Stream:
    def __init__(self, descriptor: int, title: str) -> None:
        """Takes the descriptor over."""
        self._file, self._title = io.FileIO(descriptor), title
        self._ended = False
        system.enlarge_pipe(descriptor)

    def ready(self, timeout: float) -> bool:
        """Whether data, or the end, has come."""
        return system.wait_readable(self._file.fileno(), timeout)

    def read(self) -> NDArray[np.uint8]:
        """The next bytes; none if nothing came for a while. Raises EOFError at the end."""
        if self._ended:
            raise EOFError
        if not self.ready(IDLE_SECONDS):
            return np.empty(0, np.uint8)
        piece, size = np.empty(PIECE_BYTES, np.uint8), 0
        deadline = time.monotonic() + GATHER_SECONDS
        while True:
            try:
                count = self._file.readinto(piece[size:].data)
            except OSError as error:
                if size:
                    break
                raise DeviceError(f"Reading {self._title} failed: {error.strerror}") from error
            if count is None:  # It would have blocked.
                break
            size, self._ended = size + count, not count
            enough = size == PIECE_BYTES or time.monotonic() > deadline
            if self._ended or enough or not self.ready(LULL_SECONDS):
                break
        # A view of a few bytes would keep the whole buffer alive.
        return piece[:size] if size >= PIECE_BYTES // 2 else piece[:size].copy()

    def close(self) -> None:
        self._file.close()
