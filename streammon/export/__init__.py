"""Writes a session, a study or another tool's file out for other programs, a piece at a time."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from streammon.core.platforms import is_terminal
from streammon.export.arrays import write_bytes, write_excerpts, write_npy
from streammon.export.periods import write_periods
from streammon.export.selection import Selection
from streammon.export.table import write_csv
from streammon_drivers.errors import DeviceError, InputError

STANDARD_OUTPUT = Path("-")
WRITERS_OF_ONE = {"npy": write_npy, "bytes": write_bytes, "excerpts": write_excerpts}
"""The formats that cannot hold several sessions. Each writer returns, in words, what it wrote."""
FORMAT_OF_SUFFIX = {".csv": "csv", ".npy": "npy", ".bin": "bytes", ".raw": "bytes"}


def format_for(out: Path, form: str | None, every: float | None) -> str:
    """The format to write, or InputError if `out` cannot take it."""
    form = form or ("csv" if out == STANDARD_OUTPUT else FORMAT_OF_SUFFIX.get(out.suffix.lower()))
    if form is None:
        raise InputError(
            f"Cannot tell what to write to {out}: end its name in .csv, .npy or .bin, or add "
            "--format csv, npy, bytes or excerpts."
        )
    if out == STANDARD_OUTPUT and (form == "npy" or (form != "csv" and is_terminal(sys.stdout))):
        raise InputError(f"Cannot write {form} to the standard output here; name a file.")
    if every is not None and form != "csv":
        raise InputError(f"--every writes a table, not {form}: name a .csv file.")
    return form


def export(
    selections: Sequence[Selection], out: Path, form: str, every: float | None = None
) -> str:
    """Write a new file, whole or not at all. Returns what it holds, in words."""
    if form != "csv" and len(selections) > 1:
        raise InputError(
            f"These are {len(selections):,} sessions, and only CSV can hold several: export to a "
            ".csv file, or name one session."
        )
    try:
        with _standard_output() if out == STANDARD_OUTPUT else _new_file(out) as file:
            if every is not None:
                return write_periods(selections, every, file)
            if form == "csv":
                return write_csv(selections, file)
            return WRITERS_OF_ONE[form](selections[0], file)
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
