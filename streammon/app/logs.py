"""Logs on standard error, written from a thread so that a blocked terminal blocks nothing else."""

import logging
import queue
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler, QueueListener

from streammon.core.printable import printable

BACKLOG = 10_000


class _PlainFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


class _Backlog(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):  # alarms and breaks are in the recording anyway
            super().enqueue(record)


def start_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_PlainFormatter())
    logging.basicConfig(handlers=[handler])
    for package in ("streammon", "streammon_drivers"):
        logging.getLogger(package).setLevel(logging.INFO)


@contextmanager
def service_log() -> Iterator[logging.Handler]:
    """Log lines with their time and level. Raise the handler's level to mute them."""
    stream = logging.StreamHandler()
    stream.setFormatter(_PlainFormatter("%(asctime)s %(levelname)s %(message)s", "%F %T"))
    backlog = _Backlog(queue.Queue(BACKLOG))
    listener = QueueListener(backlog.queue, stream)
    root = logging.getLogger()
    before, root.handlers = root.handlers, [backlog]
    listener.start()
    try:
        yield backlog
    finally:
        root.handlers = before
        with suppress(queue.Full):
            listener.stop()
