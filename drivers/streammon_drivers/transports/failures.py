"""Why something could not be opened, in one sentence that says what to do."""

import errno
import os

from streammon_drivers.errors import InputError
from streammon_drivers.platforms import system


def cannot_open(path: str, code: int | None, if_missing: str) -> InputError:
    match code:
        case errno.ENOENT:
            return InputError(f"{path} does not exist: {if_missing}.")
        case errno.EACCES | errno.EPERM:
            advice = system.how_to_get_access(path)
            return InputError(f"You have no permission to open {path}: {advice}.")
        case errno.EBUSY | errno.EAGAIN:
            return InputError(f"{path} is busy: {system.BUSY_ADVICE.format(path=path)}.")
        case errno.ENOTTY:
            return InputError(f"{path} is not a serial port: for a file write file:{path}.")
        case _:
            return InputError(f"{path} cannot be opened: {os.strerror(code or errno.EIO)}.")


def require_linux(what: str, instead: str) -> None:
    if not system.IS_POSIX:
        raise InputError(f"{what} needs Linux: on Windows, {instead}.")
