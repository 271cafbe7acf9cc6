"""A file or a pipe, read in large pieces when there is much and at once when there is little."""

import fcntl
import os
import select
import time
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from streammon_drivers.errors import DeviceError
from streammon_drivers.transports import IDLE_SECONDS

PIECE_BYTES = 2 << 20
PIPE_BYTES = 1 << 20
"""The pipe buffer to ask for: the most that Linux grants an ordinary user."""
LULL_SECONDS = 0.005
GATHER_SECONDS = 0.05


class Stream:
    def __init__(self, descriptor: int, title: str) -> None:
        """Takes the descriptor over."""
        self._descriptor, self._title = descriptor, title
        self._ended = False
        with suppress(OSError, AttributeError):  # Not a pipe, or not Linux.
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, PIPE_BYTES)

    def ready(self, timeout: float) -> bool:
        """Whether data, or the end, has come."""
        return bool(select.select([self._descriptor], [], [], timeout)[0])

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
                count = os.readv(self._descriptor, [piece[size:].data])
            except OSError as error:
                if size or isinstance(error, BlockingIOError):
                    break
                raise DeviceError(f"Reading {self._title} failed: {error.strerror}") from error
            size, self._ended = size + count, not count
            enough = size >= PIECE_BYTES // 2 or time.monotonic() > deadline
            if self._ended or enough or not self.ready(LULL_SECONDS):
                break
        # A view of a few bytes would keep the whole buffer alive.
        return piece[:size] if size >= PIECE_BYTES // 2 else piece[:size].copy()

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1
