"""Sentences and pictures that several channels share."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.rawbits.channel import Symptom, plotted
from streammon.stats.rawbits.results import Picture

SHOWN = 200
"""Bytes on each side of an example."""


def hexadecimal(value: int | np.integer) -> str:
    return f"0x{value:02X}"


def possibly(seen: str, *causes: str) -> str:
    """What was seen, and then its usual causes, as no more than possibilities."""
    *others, last = causes
    if not others:
        return f"{seen}. A possible cause is {last}."
    return f"{seen}. Possible causes are {', '.join(others)}, or {last}."


def extent(holds: NDArray[np.bool_], at: int) -> tuple[int, int]:
    """The start and the end of the run of true values around `at`."""
    before, after = holds[: at + 1][::-1], holds[at:]
    start = 0 if before.all() else at + 1 - int(before.argmin())
    return start, len(holds) if after.all() else at + int(after.argmin())


def byte_values(data: NDArray[np.uint8], at: int, title: str) -> Picture:
    """The bytes around `at`, one by one."""
    places = np.arange(max(0, at - SHOWN), min(len(data), at + SHOWN))
    x_label = "Bytes from the start of the example"
    return Picture(title, x_label, "Byte value", plotted(places - at), plotted(data[places]))


def constant_run(data: NDArray[np.uint8], at: int) -> Symptom:
    """One byte value many times in a row, as at `at`."""
    value = int(data[at])
    start, end = extent(data == value, at)
    cause, causes = "stuck", ["a stuck source", "a buffer that was sent unfilled"]
    if value == 0xFF:
        cause, causes = "floating_bus", ["a floating bus", "a failed read passed on as data"]
    elif value == 0x00 and end == len(data):
        causes = ["a stuck source", "a file that is padded with zeros"]
    elif value in (0x55, 0xAA):
        cause, causes = "lock", ["an oscillator that locks to the sampling clock"]
    length = f"{end - start:,}"
    if end == len(data):  # it may go on
        unit = 10 ** (len(str(end - start)) - 1)
        length = f"at least {(end - start) // unit * unit:,}"
    message = possibly(f"Byte {hexadecimal(value)} comes {length} times in a row", *causes)
    return Symptom(cause, message, byte_values(data, start, "A run of one byte value"), start)


def as_text(data: NDArray[np.uint8]) -> Symptom | None:
    """A finding if the latest bytes are all printable."""
    latest = data[-1024:]
    if not ((latest >= 0x20) & (latest < 0x7F) | np.isin(latest, list(b"\t\r\n"))).all():
        return None
    message = "Every byte is a printable character: the source sends text, not raw bytes."
    return Symptom("text", message, byte_values(data, max(0, len(data) - SHOWN), "The last bytes"))


def loop(period: str, picture: Picture, example: int, tentative: bool = False) -> Symptom:
    causes = "a whitener that restarts from one seed", "a buffer or file that is played in a loop"
    message = possibly(f"The stream repeats itself after {period}", *causes)
    return Symptom("loop", message, picture, example, tentative)
