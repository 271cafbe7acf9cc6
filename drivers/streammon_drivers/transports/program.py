"""The standard output of a program that we start, without a shell, and stop."""

import os
import subprocess
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import PurePath
from typing import IO

import numpy as np
from numpy.typing import NDArray

from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.platforms import system
from streammon_drivers.transports.stream import Stream

EXIT_SECONDS = 2.0
STDERR_BYTES = 400


class Program(Stream):
    """A program's output. It ends in EOFError after status 0, and DeviceError otherwise."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str] | None = None):
        self._name = PurePath(command[0]).name
        ours, theirs = os.pipe()
        try:
            self._process = system.ProcessGroup(
                command,
                stdin=subprocess.DEVNULL,
                stdout=theirs,
                stderr=subprocess.PIPE,
                bufsize=0,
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
        self._stderr = b""
        self._stderr_reader = threading.Thread(
            target=self._read_stderr, args=[self._process.stderr], name="stderr", daemon=True
        )
        self._stderr_reader.start()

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

    def _read_stderr(self, errors: IO[bytes]) -> None:
        with errors:
            for piece in iter(partial(errors.read, 1 << 16), b""):
                self._stderr = (self._stderr + piece)[-STDERR_BYTES:]

    def _raise_if_failed(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(EXIT_SECONDS)
        if status := self._process.returncode:
            self._stderr_reader.join(EXIT_SECONDS)
            lines = self._stderr.decode(errors="replace").strip().splitlines()
            how = f"ended with status {status}" if status > 0 else f"was ended by signal {-status}"
            raise DeviceError(f"{self._name} {how}" + (f", saying {lines[-1]!r}" if lines else ""))
