"""Elapsed time that neither a stepped clock nor a suspend can falsify."""

import time

# On Linux the monotonic clock stands still in suspend, and so does Python's on macOS.
_CLOCK = getattr(time, "CLOCK_BOOTTIME", getattr(time, "CLOCK_MONOTONIC", None))


def elapsed() -> float:
    """Seconds from an arbitrary start, including any that the computer spent suspended."""
    return time.monotonic() if _CLOCK is None else time.clock_gettime(_CLOCK)
