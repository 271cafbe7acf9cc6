"""Serial ports, pipes and programs on Linux, macOS and the BSDs."""

import sys

if sys.platform == "win32":
    raise ImportError("This module is not for Windows.")

import errno
import fcntl
import grp
import os
import select
import shlex
import signal
import stat
import struct
import subprocess
import termios
import tty
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import serial

IS_POSIX = True
EXAMPLE_PORT = "/dev/ttyUSB0"
BUSY_ADVICE = "close the program that is using it (`fuser -v {path}` names it)"
ADMIN_FOLDERS: tuple[str, ...] = ("/usr/local/sbin", "/usr/sbin", "/sbin")
"""Where programs are installed that are not on an ordinary user's PATH."""
READ_FLAGS = os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY
"""For `os.open`. Without O_NONBLOCK, opening a named pipe would wait for its writer."""
PIPE_BYTES = 1 << 20
"""The pipe buffer to ask for: the most that Linux grants an ordinary user."""

_ALTERING_INPUT = termios.ICRNL | termios.INLCR | termios.IGNCR | termios.IXON | termios.ISTRIP
_ALTERING_LOCAL = termios.ICANON | termios.ECHO | termios.ISIG
_PARITIES = {"N": 0, "E": termios.PARENB, "O": termios.PARENB | termios.PARODD}
_BAUDS = {
    getattr(termios, name): int(name[1:])
    for name in dir(termios)
    if name[0] == "B" and name[1:].isdecimal()
}


class SerialLine:
    """A port in raw mode, held exclusively.

    It is not pyserial's, which drops a generator's first bytes on opening, and makes three system
    calls for a read: too slow for 3.3 Mbit/s while another thread holds the interpreter lock.
    """

    def __init__(self, path: str, baud: int, parity: str) -> None:
        self._descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self._configure(path, baud, parity)
        except BaseException as error:
            self.close()
            if isinstance(error, termios.error):
                raise OSError(*error.args) from error
            raise

    def wait(self, timeout: float) -> bool:
        return wait_readable(self._descriptor, timeout)

    def take(self) -> bytes:
        try:
            piece = os.read(self._descriptor, 1 << 16)
        except BlockingIOError:
            return b""
        if not piece:  # With VMIN at 1, an empty read means a hang-up and nothing else.
            raise OSError(errno.EIO, "hung up")
        return piece

    def send(self, data: bytes) -> int:
        return os.write(self._descriptor, data)

    def close(self) -> None:
        os.close(self._descriptor)

    def _configure(self, path: str, baud: int, parity: str) -> None:
        inputs, _, control, local, _, speed, characters = termios.tcgetattr(self._descriptor)
        control = control & termios.HUPCL | termios.CS8 | termios.CLOCAL | termios.CREAD
        characters[termios.VMIN], characters[termios.VTIME] = 1, 0
        standard = getattr(termios, f"B{baud}", None)
        speed = standard or termios.B38400
        mode = [0, 0, control | _PARITIES.get(parity, 0), 0, speed, speed, characters]
        # Not TCSAFLUSH: it waits for the echo to drain, for ever if the device never reads.
        termios.tcsetattr(self._descriptor, termios.TCSANOW, mode)
        if inputs & _ALTERING_INPUT or local & _ALTERING_LOCAL:
            termios.tcflush(self._descriptor, termios.TCIOFLUSH)
        if standard is None or parity not in _PARITIES:  # pyserial knows each system's way.
            serial.Serial(path, baud, parity=parity, inter_byte_timeout=0).close()
        with suppress(OSError):  # A pty has no modem lines.
            lines = struct.pack("I", termios.TIOCM_DTR | termios.TIOCM_RTS)
            fcntl.ioctl(self._descriptor, termios.TIOCMBIS, lines)


class ProcessGroup(subprocess.Popen[bytes]):
    """A program and those that it starts. Ctrl-C does not reach them and pass for a failure."""

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        super().__init__(command, process_group=0, **options)

    def end(self, force: bool) -> None:
        if self.returncode is None:  # Until it is waited for, its id stays its own.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL if force else signal.SIGTERM)


def wait_readable(descriptor: int, timeout: float) -> bool:
    return bool(select.select([descriptor], [], [], timeout)[0])


def enlarge_pipe(descriptor: int) -> None:
    with suppress(OSError, AttributeError):  # Not a pipe, or not Linux.
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, PIPE_BYTES)


def split_command(text: str) -> list[str]:
    return shlex.split(text)


def join_command(words: Sequence[str]) -> str:
    return shlex.join(words)


def write_launcher(stem: Path, command: Sequence[str]) -> Path:
    """Write a script that runs `command` with its own arguments, and return its path."""
    stem.write_text(f'#!/bin/sh\nexec {join_command(command)} "$@"\n', encoding="utf-8")
    stem.chmod(0o700)
    return stem


def canonical_port(path: str) -> str:
    return os.path.realpath(path)


def open_pty(raw: bool) -> tuple[int, str]:
    """A pseudo-terminal's master, which does not block, and the path of its other end."""
    master, slave = os.openpty()
    if raw:
        tty.setraw(slave)
    os.set_blocking(master, False)
    path = os.ttyname(slave)
    os.close(slave)
    return master, path


def pty_state(master: int) -> tuple[bool, int, bool]:
    """Whether a program has the other end open, its baud rate, and whether its parity is odd."""
    poll, mode = select.poll(), termios.tcgetattr(master)
    poll.register(master, select.POLLHUP)
    return not poll.poll(0), _BAUDS.get(mode[tty.OSPEED], 0), bool(mode[tty.CFLAG] & termios.PARODD)


def how_to_get_access(path: str) -> str:
    try:
        status = Path(path).stat()
        group = grp.getgrgid(status.st_gid).gr_name
    except (OSError, KeyError):
        return "check who owns it and its folder"
    if not stat.S_ISCHR(status.st_mode):
        return "ask its owner to make it readable"
    if status.st_gid == 0 or not status.st_mode & stat.S_IRGRP:
        return (
            "install the rules that `streammon devices --udev` prints, "
            "and join the group dialout (`sudo usermod -aG dialout $USER`)"
        )
    return f"join the group {group} (`sudo usermod -aG {group} $USER`), then log in again"
