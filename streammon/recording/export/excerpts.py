"""The raw bits that were kept around alarms, end to end. The log says where each one lies."""

import logging
from typing import BinaryIO

from streammon.core.notation import counted
from streammon.core.printable import printable
from streammon.recording.series import Recording
from streammon_drivers.errors import InputError

log = logging.getLogger(__name__)


def write_excerpts(session: Recording, source: str | None, file: BinaryIO) -> str:
    count = written = 0
    for name, excerpt in session.excerpts():
        if source in (None, name):
            size = file.write(bytes.fromhex(excerpt.hex))
            log.info(
                "%s from offset %s: the %s alarm of %s at trial %s, from byte %s of its stream.",
                counted(size, "byte"),
                f"{written:,}",
                printable(excerpt.channel),
                printable(name),
                f"{excerpt.trial:,}",
                f"{excerpt.start:,}",
            )
            count, written = count + 1, written + size
    if not count:
        remedy = (
            "It was recorded with --raw, so --format bytes gives all of its bits."
            if session.settings.get("raw")
            else "They are kept only around the alarms of a source that sends bits."
        )
        raise InputError(f"{session.path} holds no excerpts. {remedy}")
    return f"{counted(count, 'excerpt')} ({counted(written, 'byte')})"
