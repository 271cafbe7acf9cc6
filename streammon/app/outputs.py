"""Result files: checked before the work, written whole after it, and never over someone's data."""

import logging
import os
from pathlib import Path

from streammon_drivers.errors import DeviceError, InputError

log = logging.getLogger(__name__)


def check_output(path: Path, opening: str, remedy: str = "Name a new file.") -> None:
    """Refuse a path that is not writable, or holds anything but an earlier result's `opening`."""
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)) or path.is_dir():
        raise InputError(f"Cannot write {path}: name a file in a folder that you may write to.")
    try:
        with path.open("rb") as file:
            start = file.read(len(opening) + 3).removeprefix("\ufeff".encode())
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"Cannot replace {path}: {error.strerror}.") from None
    if start and not start.startswith(opening.encode()):
        raise InputError(f"{path} exists and is no earlier result, so it is kept. {remedy}")


def write_output(path: Path, contents: str | bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(
            contents.encode(errors="replace") if isinstance(contents, str) else contents
        )
        draft.replace(path)
    except OSError as error:
        raise DeviceError(f"Cannot write {path}: {error.strerror}. Try another place.") from None
    finally:
        draft.unlink(missing_ok=True)
    log.info("Wrote %s", path)
