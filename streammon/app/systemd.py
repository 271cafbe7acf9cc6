"""Readiness and watchdog messages for a `Type=notify` service. Without systemd they go nowhere."""

import os
import socket
import time
from contextlib import suppress

from streammon.live.engine import Engine


def notify(message: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


def feed_watchdog(engine: Engine) -> None:
    """Until the engine finishes, and only while its loop turns, so a hang gets a restart."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    if not microseconds.isdecimal() or not int(microseconds):
        return
    interval = int(microseconds) / 2e6
    while not engine.finished.wait(interval):
        if time.monotonic() - engine.heartbeat < max(interval, 1):
            notify("WATCHDOG=1")
