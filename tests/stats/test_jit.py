import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import streammon

KERNEL = """from streammon.stats.callee import value
from streammon.stats.kernels.jit import compiled
@compiled
def kernel():
    return value()
"""
CALLEE = """from streammon.stats.kernels.jit import inlined
@inlined
def value():
    return {}
"""


def test_the_cache_is_used_and_survives_damage_and_a_changed_callee(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    stats = tmp_path / "streammon" / "stats"
    (stats / "kernels").mkdir(parents=True)
    (stats.parent / "__init__.py").touch()
    shutil.copy(Path(streammon.__file__).parent / "stats/kernels/jit.py", stats / "kernels")
    (stats / "caller.py").write_text(KERNEL)

    def run(value):
        (stats / "callee.py").write_text(CALLEE.format(value))
        code = "from streammon.stats.caller import kernel as k; print(k(), len(k.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path).split()

    assert [run(1), run(1), run(2)] == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]
    (index,) = stats.rglob("*.nbi")
    index.write_bytes(b"")
    assert run(2) == [b"2", b"0"]


@pytest.mark.parametrize(
    "change",
    [
        "numba.__version__ = '9.0'; del numba.core.runtime.rtsys",
        "numba.core.caching.FunctionCache.__init__ = lambda self: None",
    ],
)
def test_kernels_run_when_numbas_private_cache_changes(change):
    code = f"""import numba.core.caching, numba.core.runtime
runtime = numba.core.runtime.rtsys
{change}
from streammon.stats.kernels.jit import compiled
numba.core.runtime.rtsys = runtime
print(compiled(lambda: 7)())"""
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"7"]
