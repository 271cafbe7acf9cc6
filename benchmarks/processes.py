"""Starts commands, and reads what they cost. Linux only."""

import fcntl
import os
import struct
import subprocess
import sys
import termios
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

STREAMMON = [sys.executable, "-m", "streammon"]
ENVIRONMENT = {**os.environ, "TERM": "xterm-256color", "PYTHONDONTWRITEBYTECODE": ""}
"""An installed package has its bytecode on disk."""
ROWS, COLUMNS = 36, 120


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """At the peak. Never less than the caller's own peak, so the caller must stay small."""
    printed: str = ""


@contextmanager
def started(command, **streams):
    """The process, which gets SIGTERM on the way out."""
    with subprocess.Popen(list(map(str, command)), env=ENVIRONMENT, **streams) as process:
        try:
            yield process
        finally:
            process.terminate()


def run(command, stdin=subprocess.DEVNULL, statuses=(0,)):
    """A whole process, by the wall clock."""
    began = time.perf_counter()
    with started(command, stdin=stdin, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        printed = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
    if os.waitstatus_to_exitcode(status) not in statuses:
        raise RuntimeError(f"{command} failed:\n{printed}")
    return Cost(seconds, usage.ru_maxrss * 1024 / 1e6, printed)


@contextmanager
def on_terminal(command):
    """The process, and all that it has drawn so far."""
    master, slave = os.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", ROWS, COLUMNS, 0, 0))
    drawn = bytearray()

    def drain():
        with suppress(OSError), os.fdopen(master, "rb", buffering=0) as screen:
            while piece := screen.read(1 << 16):
                drawn.extend(piece)

    threading.Thread(target=drain, daemon=True).start()
    with started(command, stdin=slave, stdout=slave, stderr=slave) as process:
        os.close(slave)
        yield process, drawn


def core_meter(process):
    """A function that says what share of a core the process has used since this call."""

    def cpu_seconds():
        fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    used, began = cpu_seconds(), time.monotonic()
    return lambda: (cpu_seconds() - used) / (time.monotonic() - began)


def megabytes(process, field="VmHWM"):
    """Resident memory at its peak, or with "VmRSS" now."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6
