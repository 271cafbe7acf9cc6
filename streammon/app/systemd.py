"""Readiness and watchdog messages for a `Type=notify` service. Without systemd they go nowhere."""

import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from streammon.live.engine import Engine


@contextmanager
def supervised(engine: Engine) -> Iterator[None]:
    """Tell systemd that the engine runs, for as long as the block does."""
    _notify("READY=1")
    threading.Thread(target=_feed_watchdog, args=[engine], daemon=True).start()
    try:
        yield
    finally:
        _notify("STOPPING=1")


def _notify(message: str) -> None:
    if sys.platform != "win32" and (address := os.environ.get("NOTIFY_SOCKET")):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


def _feed_watchdog(engine: Engine) -> None:
    """Feed systemd's watchdog while the engine's loop turns, so that a hang gets a restart."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    if not microseconds.isdecimal() or not int(microseconds):
        return
    interval = int(microseconds) / 2e6
    while not engine.finished.wait(interval):
        if time.monotonic() - engine.heartbeat < max(interval, 1):
            _notify("WATCHDOG=1")
