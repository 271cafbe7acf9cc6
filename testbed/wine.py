"""Linux programs for tests that run under Wine, which starts them but cannot wait for them."""

import ctypes
import shlex
import subprocess
import sys
import time
import uuid
from pathlib import Path

UNDER_WINE = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")


class LinuxProcess:
    """As much of `subprocess.Popen` as the tests need. A shell tells the rest through files."""

    def __init__(self, command, cwd, stdout=None, stderr=None):
        name = uuid.uuid4().hex
        self._pid, self._status = Path(cwd, f"{name}.pid"), Path(cwd, f"{name}.status")
        log = shlex.quote(Path(stdout.name).name) if stdout else "/dev/null"
        script = f"{shlex.join(command)} >>{log} 2>&1 & echo $! >{name}.pid; wait $! 2>/dev/null"
        _shell(f"{script}; echo $? >{name}.status", cwd)

    def poll(self):
        return _number_in(self._status)

    def wait(self):
        return _awaited(self._status)

    def kill(self):
        if self.poll() is None:
            _shell(f"kill -9 {_awaited(self._pid)}", self._pid.parent)


Process = LinuxProcess if UNDER_WINE else subprocess.Popen
"""Starts one of the machine's own programs."""


def _shell(script, folder):
    import _winapi  # `Popen` fails on the empty handles that Wine gives for a Linux program.

    line, startup = subprocess.list2cmdline(["/bin/sh", "-c", script]), subprocess.STARTUPINFO()
    _winapi.CreateProcess(None, line, None, None, False, 0, None, str(folder), startup)


def _number_in(path):
    text = path.read_text() if path.exists() else ""
    return int(text) if text else None


def _awaited(path):
    while (number := _number_in(path)) is None:
        time.sleep(0.01)
    return number
