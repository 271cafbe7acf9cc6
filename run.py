#!/usr/bin/env python3
"""Sets up .venv beside this file when it is missing or stale, then runs streammon or its tests.

python3 run.py demo     any streammon command
python3 run.py test     the tests; further arguments go to pytest
"""

import hashlib
import os
import platform
import shutil
import signal
import struct
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
SUPPORTED = {"linux": ("x86_64", "aarch64"), "darwin": ("arm64",), "win32": ("amd64", "arm64")}
"""The processors for which numba is published, by operating system."""
ANYWAY = "STREAMMON_ANY_SYSTEM"


def unsupported(system: str, machine: str, bits: int) -> str:
    """Why numba cannot be installed here, and what to do. Empty if it can."""
    if bits < 64:
        return (
            "this Python is 32-bit. Use a 64-bit one; on a Raspberry Pi 3 or later, install the "
            "64-bit Raspberry Pi OS"
        )
    if machine.lower() in SUPPORTED.get(system, ()):
        return ""
    if system == "darwin":
        return (
            "this Python is for Intel Macs. Use Apple silicon with a Python built for it, or Linux"
        )
    return f"this is {system} on {machine}. Use Linux on x86-64 or 64-bit Arm, or see README.md"


def set_up(extras: str) -> None:
    stamp = ENVIRONMENT / "installed.txt"
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    wanted = f"{ROOT} {digest} {extras}"
    if stamp.exists() and stamp.read_text("utf-8").startswith(wanted):
        return
    obstacle = unsupported(sys.platform, platform.machine(), 8 * struct.calcsize("P"))
    if obstacle and not os.environ.get(ANYWAY):
        sys.exit(
            f"streammon needs numba, which does not support this system: {obstacle}. Nothing was "
            f"installed. To try to build numba from its source, set {ANYWAY}=1."
        )
    print(f"Installing streammon in {ENVIRONMENT}; this takes a minute, once.", file=sys.stderr)
    if not PYTHON.exists() and subprocess.call([sys.executable, "-m", "venv", ENVIRONMENT]):
        shutil.rmtree(ENVIRONMENT, ignore_errors=True)
        sys.exit("Python cannot make an environment. On Debian: sudo apt install python3-venv")
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*install, "--editable", f".{extras}"], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed, for the reason above. Check the network and try again.")
    # pip leaves an editable package without bytecode, which PYTHONDONTWRITEBYTECODE would keep so.
    subprocess.call([PYTHON, "-m", "compileall", "-q", "streammon", "drivers"], cwd=ROOT)
    stamp.write_text(wanted, "utf-8")


def main(arguments: list) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("streammon needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        set_up("[dev]")
        os.chdir(ROOT)
        workers = min(6, 1 + (os.cpu_count() or 1))  # one spare, as many tests wait on a device
        command = [PYTHON, "-m", "pytest", f"-n{workers}", "--dist=worksteal", *arguments[1:]]
    else:
        set_up("")
        command = [PYTHON, "-m", "streammon", *arguments]
    if os.name == "nt":
        # Ctrl-C reaches streammon too. Interrupted here, `call` would kill it before it has closed.
        for ending in (signal.SIGINT, signal.SIGBREAK):
            signal.signal(ending, lambda *_: None)
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)  # so that signals reach streammon itself


if __name__ == "__main__":
    main(sys.argv[1:])
