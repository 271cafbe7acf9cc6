"""The names that a recorder gives the files of its series.

A name says who may rename or delete a file. The hash chain says which series it belongs to.
"""

import os
import re
import time
from itertools import count
from pathlib import Path

from streammon.recording.database import beside
from streammon.recording.header import Header

SET_ASIDE = ".corrupt"
"""Ends the name of a corrupt session that was set aside. A search of its folder passes it."""

_NAME = re.compile(
    r"(?P<stem>.+?)"
    r"(?P<rescued>(-rescued-\d{8}-\d{6}(-\d{1,3})?)*)"
    r"(-(?P<number>\d{4,})-\d{8}(-\d{1,3})?)?"
    r"(?P<suffix>\.[^.]*)?",
    re.DOTALL,
)


def live_name(file: Path) -> Path:
    """The name that the user gave the recording, from that of a closed or rescued file."""
    parts = _NAME.fullmatch(file.name)
    return file.with_name(parts["stem"] + (parts["suffix"] or "")) if parts else file


def number_in_name(file: Path) -> int | None:
    """The number of a file that is named as rotation names a closed one."""
    parts = _NAME.fullmatch(file.name)
    return int(parts["number"]) if parts and parts["number"] else None


def is_rescued(file: Path) -> bool:
    """Whether it is named as a file in which recording went on after an accident."""
    parts = _NAME.fullmatch(file.name)
    return bool(parts and parts["rescued"] and not parts["number"])


def before_rescue(file: Path) -> Path:
    """The name that the user gave a file that is being recorded."""
    return live_name(file) if is_rescued(file) else file


def named_after(live: Path) -> list[Path]:
    """The closed and rescued files that a recorder of this name has left in its folder."""
    files = sorted(live.parent.glob("*"))
    return [file for file in files if file != live and live_name(file) == live]


def closed_name(live: Path, header: Header) -> Path:
    """As in session-0007-20260301.sqlite."""
    day = time.strftime("%Y%m%d", time.localtime(header.started))
    return _unused_name(live, f"{header.number:04}-{day}")


def dated_name(live: Path, label: str = "", ending: str = "") -> Path:
    """As in session-rescued-20260301-093000.sqlite, for the label "rescued-"."""
    return _unused_name(live, label + time.strftime("%Y%m%d-%H%M%S"), ending)


def _unused_name(path: Path, label: str, ending: str = "") -> Path:
    """`path` with the label before its suffix, and a number too if that name is taken."""
    labels = (f"{label}-{number}" if number > 1 else label for number in count(1))
    names = (path.with_name(f"{path.stem}-{each}{path.suffix}{ending}") for each in labels)
    return next(n for n in names if not (os.path.lexists(n) or beside(n, "-wal").exists()))
