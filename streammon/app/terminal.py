"""Lets a screen outlive the closing of its terminal, with or without a hang-up signal."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

LOOK_SECONDS = 0.25
_ON_TERMINAL = [descriptor for descriptor in range(3) if os.isatty(descriptor)]


class _Forgiving:
    """A stream whose writes never fail. If one did, Textual would wait for its writer for ever."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> None:
        with suppress(OSError):
            self._stream.write(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def watching_terminal(on_close: Callable[[], None]) -> Iterator[None]:
    """Call `on_close`, on another thread, if the terminal closes during the block."""
    ended, stream = threading.Event(), sys.__stderr__

    def watch() -> None:
        while not ended.wait(LOOK_SECONDS):
            if not all(map(os.isatty, _ON_TERMINAL)):
                return on_close()
        return None

    threading.Thread(target=watch, name="terminal", daemon=True).start()
    vars(sys)["__stderr__"] = stream and _Forgiving(stream)  # which Textual draws on
    try:
        yield
    finally:
        vars(sys)["__stderr__"] = stream
        ended.set()


def detach_from_terminal() -> None:
    """Point the standard streams that were on the terminal at nothing."""
    null = os.open(os.devnull, os.O_RDWR)
    for descriptor in _ON_TERMINAL:
        os.dup2(null, descriptor)
    os.close(null)
