"""The standard output of a program that we start, without a shell, and stop."""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import Self

import numpy as np
from numpy.typing import NDArray

from streammon_drivers.errors import DeviceError, InputError, Terminated
from streammon_drivers.platforms import system
from streammon_drivers.transports.stream import Stream

EXIT_SECONDS = 2.0
TERMINATED = (-signal.SIGTERM, 128 + signal.SIGTERM)
"""The status of a program that SIGTERM ended, and of a shell that ran such a program."""
STDERR_BYTES = 400
STDERR_READ_BYTES = 1 << 16
FLOOD_PAUSE = 0.005


class ErrorTail:
    """Keeps the end of a program's standard error, and nothing else of it.

    Start the program within the `with` block, with `pipe` as its standard error.
    """

    def __init__(self) -> None:
        ours, self.pipe = os.pipe()
        self._tail = b""
        self._reader = threading.Thread(target=self._read, args=[ours], name="stderr", daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self.pipe)

    def last_line(self) -> str:
        """Of a program that has ended. One that it started may still hold the pipe open."""
        self._reader.join(EXIT_SECONDS / 2)
        return self._tail.decode(errors="replace").strip().rpartition("\n")[2]

    def _read(self, descriptor: int) -> None:
        with open(descriptor, "rb", buffering=0) as pipe:
            while piece := pipe.read(STDERR_READ_BYTES):
                self._tail = (self._tail + piece)[-STDERR_BYTES:]
                if len(piece) > STDERR_BYTES:
                    time.sleep(FLOOD_PAUSE)  # so that a flood does not take a core


class Program(Stream):
    """A program's output. It ends in EOFError after status 0, and DeviceError otherwise."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str] | None = None):
        self._name = PurePath(command[0]).name
        ours, theirs = os.pipe()
        try:
            with ErrorTail() as self._errors:
                self._process = system.ProcessGroup(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=theirs,
                    stderr=self._errors.pipe,
                    env=environment,
                )
        except OSError as error:
            os.close(ours)
            raise InputError(
                f"The program {command[0]} cannot be run ({error.strerror}): "
                "install it, or give its full path."
            ) from error
        finally:
            os.close(theirs)
        super().__init__(ours, self._name)

    def read(self) -> NDArray[np.uint8]:
        try:
            data = super().read()
            if self._ended and not len(data):
                raise EOFError
        except EOFError:
            self._raise_if_failed()
            raise
        return data

    def close(self) -> None:
        super().close()
        for force in (False, True):
            self._process.end(force)
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(EXIT_SECONDS)

    def _raise_if_failed(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_SECONDS)
        if status := self._process.returncode:
            said = self._errors.last_line()
            how = f"ended with status {status}" if status > 0 else f"was ended by signal {-status}"
            failure = Terminated if status in TERMINATED else DeviceError
            raise failure(f"{self._name} {how}" + (f", saying {said!r}" if said else ""))
