"""Elapsed time that neither a stepped clock nor a suspend can falsify."""

import sys
import time

# On Linux the monotonic clock stands still in suspend, and so does Python's on macOS.
_CLOCK = getattr(time, "CLOCK_BOOTTIME", getattr(time, "CLOCK_MONOTONIC", None))


def elapsed() -> float:
    """Seconds from an arbitrary start, including any that the computer spent suspended."""
    if sys.platform == "win32" or _CLOCK is None:  # On Windows it runs on in suspend.
        return time.monotonic()
    return time.clock_gettime(_CLOCK)
