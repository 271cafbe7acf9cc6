"""Writes a session out for other programs, a piece at a time."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from streammon.core.platforms import is_terminal
from streammon.recording.export.arrays import write_bytes, write_npy
from streammon.recording.export.excerpts import write_excerpts
from streammon.recording.export.table import write_csv
from streammon.recording.series import Recording
from streammon_drivers.errors import DeviceError, InputError

STANDARD_OUTPUT = Path("-")
WRITERS: dict[str, Callable[[Recording, str | None, BinaryIO], str]] = {
    "csv": write_csv,
    "npy": write_npy,
    "bytes": write_bytes,
    "excerpts": write_excerpts,
}
"""Each returns, in words, what it wrote."""
FORMAT_OF_SUFFIX = {".csv": "csv", ".npy": "npy", ".bin": "bytes", ".raw": "bytes"}


def export_session(
    session: Recording, out: Path, form: str | None = None, source: str | None = None
) -> str:
    """Write a new file, whole or not at all. Returns what it holds, in words."""
    form = form or ("csv" if out == STANDARD_OUTPUT else FORMAT_OF_SUFFIX.get(out.suffix.lower()))
    if form not in WRITERS:
        raise InputError(
            f"Cannot tell what to write to {out}: end its name in .csv, .npy or .bin, or add "
            "--format csv, npy, bytes or excerpts."
        )
    if source is not None and source not in session.sources:
        names = ", ".join(map(repr, session.sources)) or "none"
        raise InputError(f"{session.path} has no source {source!r}; it has {names}.")
    if out == STANDARD_OUTPUT and (form == "npy" or (form != "csv" and is_terminal(sys.stdout))):
        raise InputError(f"Cannot write {form} to the standard output here; name a file.")
    try:
        with _standard_output() if out == STANDARD_OUTPUT else _new_file(out) as file:
            return WRITERS[form](session, source, file)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DeviceError(f"Cannot write to {out}: {error.strerror}; make room.") from None


def _standard_output() -> BinaryIO:
    return open(sys.stdout.fileno(), "wb", closefd=False)


@contextmanager
def _new_file(path: Path) -> Iterator[BinaryIO]:
    try:
        file = path.open("xb")
    except FileExistsError:
        raise InputError(
            f"{path} exists, and export never overwrites; choose another name."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}; choose another place.") from None
    try:
        with file:
            yield file
    except BaseException:
        path.unlink()
        raise
