import shutil
import subprocess
import sys
from pathlib import Path

import streammon

KERNEL = """from streammon.stats.callee import value
from streammon.stats.jit import compiled
@compiled
def kernel():
    return value()
"""
CALLEE = """from streammon.stats.jit import inlined
@inlined
def value():
    return {}
"""


def test_the_cache_is_used_and_survives_damage_and_a_changed_callee(tmp_path):
    stats = tmp_path / "streammon" / "stats"
    stats.mkdir(parents=True)
    (stats.parent / "__init__.py").touch()
    shutil.copy(Path(streammon.__file__).parent / "stats" / "jit.py", stats)
    (stats / "caller.py").write_text(KERNEL)

    def run(value):
        (stats / "callee.py").write_text(CALLEE.format(value))
        code = "from streammon.stats.caller import kernel as k; print(k(), len(k.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path).split()

    assert [run(1), run(1), run(2)] == [[b"1", b"0"], [b"1", b"1"], [b"2", b"0"]]
    (index,) = stats.rglob("*.nbi")
    index.write_bytes(b"")
    assert run(2) == [b"2", b"0"]
