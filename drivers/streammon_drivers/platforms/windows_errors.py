"""Why Windows could not open a COM port. pyserial gives the cause only as text."""

import errno
import re

from streammon_drivers.errors import InputError

FILE_NOT_FOUND, PATH_NOT_FOUND, ACCESS_DENIED = 2, 3, 5
NOT_FUNCTIONING, INVALID_PARAMETER, SEMAPHORE_TIMEOUT = 31, 87, 121
_ADVICE = {
    NOT_FUNCTIONING: "plug the device in again. If it has a CH340 chip, as GQ counters do, this is "
    "a known fault of that chip's driver: install another version of the driver",
    SEMAPHORE_TIMEOUT: "check that the device is switched on and, for Bluetooth, within range",
}


def port_error(port: str, message: str) -> Exception:
    """What to raise for pyserial's message, which quotes an OSError with Windows' own code last."""
    found = re.search(r"Error\(\d+, ['\"](.*?)\.?['\"], None, (\d+)\)", message)
    words, code = (found[1], int(found[2])) if found else (message, None)
    if code in (FILE_NOT_FOUND, PATH_NOT_FOUND):
        return OSError(errno.ENOENT, words)
    if code == ACCESS_DENIED:  # to a port that is in use
        return OSError(errno.EBUSY, words)
    if message.startswith("Cannot configure") and not re.fullmatch(r"COM\d+", port):
        return OSError(errno.ENOTTY, words)
    if code == INVALID_PARAMETER:
        return ValueError(words)
    cause = words if code is None else f"Windows error {code}: {words}"
    advice = _ADVICE.get(code or 0, "plug the device in again, or try another USB socket")
    return InputError(f"{port} cannot be opened ({cause}): {advice}.")
