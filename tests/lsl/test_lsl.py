"""LSL finds its streams by multicast, so its tests run in a network namespace of their own."""

import importlib.util
import shutil
import subprocess
import sys
from os import environ
from pathlib import Path

import pytest

from streammon.lsl.library import load_pylsl

LOOPBACK_ONLY = """
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
[log]
level = -3
"""
ISOLATED = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


def test_with_the_real_library(tmp_path):
    if not importlib.util.find_spec("pylsl"):
        pytest.skip("pylsl is not installed")
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"]).returncode:
        pytest.skip("no network namespace can be had, to keep LSL off the network")
    (config := tmp_path / "lsl_api.cfg").write_text(LOOPBACK_ONLY)
    tests = Path(__file__).with_name("isolated.py")
    done = subprocess.run(
        [*ISOLATED, sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", tests],
        env=environ | {"LSLAPICFG": str(config)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("option", [["--lsl"], ["--lsl-markers", "stimuli"]])
def test_without_pylsl_it_says_what_to_install(cli, monkeypatch, tmp_path, option):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    load_pylsl.cache_clear()
    assert "streammon[lsl]" in cli("watch", "sim", "--record", "s", *option, status=2).err
    assert not (tmp_path / "s").exists()
