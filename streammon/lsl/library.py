"""Loads pylsl, which is optional, and relates its clock to Unix time."""

import os
import time
from functools import cache
from pathlib import Path
from typing import Any

from streammon_drivers.errors import InputError

CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
"""Where liblsl looks for a lab's settings, unless LSLAPICFG names a file."""
QUIET = "[log]\nlevel = -3\n"


@cache
def load_pylsl() -> Any:
    try:
        import pylsl
    except ImportError:
        raise InputError("LSL needs pylsl: pip install 'streammon[lsl]'") from None
    except RuntimeError:
        raise InputError(
            "pylsl cannot load liblsl: install that, or name it in PYLSL_LIB."
        ) from None
    # liblsl logs to standard error, across the screen. Only a whole configuration turns that off.
    files = (Path(name).expanduser() for name in CONFIG_FILES)
    if not (os.environ.get("LSLAPICFG") or any(file.exists() for file in files)):
        pylsl.set_config_content(QUIET)
    return pylsl


def clock_offset() -> float:
    """What to add to a Unix time to have it on LSL's clock. It changes if the clock is set."""
    local_clock, offsets = load_pylsl().local_clock, []
    # A thread switch between the two readings only adds to the difference, so the least is best.
    for _ in range(3):
        unix = time.time()
        offsets.append(float(local_clock()) - unix)
    return min(offsets)
