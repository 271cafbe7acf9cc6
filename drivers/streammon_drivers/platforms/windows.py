"""Serial ports, pipes and programs on Windows."""

import sys

if sys.platform != "win32":
    raise ImportError("This module is for Windows only.")

import ctypes
import msvcrt
import os
import re
import shlex
import subprocess
import time
import weakref
from collections.abc import Callable, Sequence
from ctypes import wintypes
from pathlib import Path
from typing import Any

import serial

from streammon_drivers.platforms.windows_errors import port_error

IS_POSIX = False
EXAMPLE_PORT = "COM3"
BUSY_ADVICE = "close the program that is using it"
ADMIN_FOLDERS: tuple[str, ...] = ()
READ_FLAGS = os.O_RDONLY | os.O_BINARY
PORT_BUFFER_BYTES = 1 << 20
"""The receive buffer to ask for. The usual 4 KiB last a TrueRNGpro 10 ms."""
LONGEST_NAP = 0.002

_SET_QUOTA_AND_TERMINATE = 0x0101
_kernel = ctypes.WinDLL("kernel32")
_kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = wintypes.HANDLE


class SerialLine:
    """A COM port. Windows holds it exclusively, and never alters its bytes."""

    def __init__(self, path: str, baud: int, parity: str) -> None:
        try:
            self._serial = serial.Serial(path, baud, parity=parity, timeout=0, write_timeout=1)
        except serial.SerialException as error:
            raise port_error(canonical_port(path), str(error)) from error
        self._serial.set_buffer_size(PORT_BUFFER_BYTES)

    def wait(self, timeout: float) -> bool:
        return _poll(lambda: self._serial.in_waiting > 0, timeout)

    def take(self) -> bytes:
        return self._serial.read(PORT_BUFFER_BYTES)

    def send(self, data: bytes) -> int:
        return self._serial.write(data) or 0

    def close(self) -> None:
        self._serial.close()


class ProcessGroup(subprocess.Popen[bytes]):
    """A program and those that it starts. Ctrl-C does not reach them and pass for a failure."""

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        super().__init__(command, creationflags=subprocess.CREATE_NEW_PROCESS_GROUP, **options)
        self._job = wintypes.HANDLE(_kernel.CreateJobObjectW(None, None))
        weakref.finalize(self, _kernel.CloseHandle, self._job)
        process = wintypes.HANDLE(_kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, self.pid))
        _kernel.AssignProcessToJobObject(self._job, process)
        _kernel.CloseHandle(process)

    def end(self, force: bool) -> None:
        """Windows has no gentle way, so `force` makes no difference."""
        _kernel.TerminateJobObject(self._job, 1)
        self.kill()


def wait_readable(descriptor: int, timeout: float) -> bool:
    """Windows cannot wait for a pipe, only peek at it. That fails at its end, and for a file."""
    handle, waiting = wintypes.HANDLE(msvcrt.get_osfhandle(descriptor)), wintypes.DWORD()

    def readable() -> bool:
        peeked = _kernel.PeekNamedPipe(handle, None, 0, None, ctypes.byref(waiting), None)
        return not peeked or waiting.value > 0

    return _poll(readable, timeout)


def enlarge_pipe(descriptor: int) -> None:
    """A pipe's size is fixed when it is made."""


def split_command(text: str) -> list[str]:
    """Split at spaces outside quotes. A backslash is part of a path, and escapes nothing."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", ""
    return list(words)


def join_command(words: Sequence[str]) -> str:
    """With double quotes, the only kind that both cmd and PowerShell know."""
    plain = re.compile(r"[\w@+=:,./\\-]+")
    return " ".join(w if plain.fullmatch(w) else '"' + w.replace('"', '""') + '"' for w in words)


def write_launcher(stem: Path, command: Sequence[str]) -> Path:
    path = stem.with_suffix(".cmd")
    path.write_text(f"@{join_command(command)} %*\n", encoding="oem")
    return path


def canonical_port(path: str) -> str:
    """Not `realpath`, which would open the port."""
    return path.upper().removeprefix("\\\\.\\")


def open_pty(raw: bool) -> tuple[int, str]:
    raise NotImplementedError("Windows has no pseudo-terminals")


def pty_state(master: int) -> tuple[bool, int, bool]:
    raise NotImplementedError("Windows has no pseudo-terminals")


def how_to_get_access(path: str) -> str:
    return "close any program that has it open, or ask its owner to make it readable"


def _poll(is_ready: Callable[[], bool], timeout: float) -> bool:
    deadline, nap = time.perf_counter() + timeout, 0.0
    while not (ready := is_ready()) and time.perf_counter() < deadline:
        time.sleep(nap)
        nap = min(2 * nap + 1e-5, LONGEST_NAP)
    return ready
