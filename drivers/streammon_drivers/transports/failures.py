"""Why something could not be opened, in one sentence that says what to do."""

import errno
import grp
import os
import stat
from pathlib import Path

from streammon_drivers.errors import InputError


def cannot_open(path: str, code: int | None, if_missing: str) -> InputError:
    match code:
        case errno.ENOENT:
            return InputError(f"{path} does not exist: {if_missing}.")
        case errno.EACCES | errno.EPERM:
            return InputError(f"You have no permission to open {path}: {_how_to_get_access(path)}.")
        case errno.EBUSY | errno.EAGAIN:
            return InputError(
                f"{path} is busy: close the program that is using it (`fuser -v {path}` names it)."
            )
        case errno.ENOTTY:
            return InputError(f"{path} is not a serial port: for a file write file:{path}.")
        case _:
            return InputError(f"{path} cannot be opened: {os.strerror(code or errno.EIO)}.")


def _how_to_get_access(path: str) -> str:
    try:
        status = Path(path).stat()
        group = grp.getgrgid(status.st_gid).gr_name
    except (OSError, KeyError):
        return "check who owns it and its folder"
    if not stat.S_ISCHR(status.st_mode):
        return "ask its owner to make it readable"
    if status.st_gid == 0 or not status.st_mode & stat.S_IRGRP:
        return (
            "install the rules that `streammon devices --udev` prints, "
            "and join the group dialout (`sudo usermod -aG dialout $USER`)"
        )
    return f"join the group {group} (`sudo usermod -aG {group} $USER`), then log in again"
