"""Reads `--rotate` and `--keep`."""

import re

from streammon.app.options import RunOptions
from streammon.recording.rotation import Rotation
from streammon_drivers.errors import InputError
from streammon_drivers.units import parse_duration

LEAST_SECONDS, LEAST_BYTES = 1, 10_000
_SIZE = re.compile(r"(\d{1,15}(?:\.\d+)?) *(?:(?i:([kmgt]?)(i?)b)|([kKMGT]))")


def rotation_of(options: RunOptions) -> Rotation | None:
    if options.rotate is None:
        return None
    keep = None if options.keep is None else _seconds("--keep", options.keep, "such as 30d")
    if not (size := _SIZE.fullmatch(options.rotate.strip())):
        return Rotation(_seconds("--rotate", options.rotate, "or a size: 1d, 500MB"), keep=keep)
    power = " kmgt".index((size[2] or size[4] or " ").lower())
    most = float(size[1]) * (1024 if size[3] else 1000) ** power
    if most < LEAST_BYTES:
        raise InputError(f"--rotate takes a size of at least 10kB, not {options.rotate}.")
    return Rotation(bytes=most, keep=keep)


def _seconds(option: str, text: str, example: str) -> float:
    try:
        seconds = parse_duration(text)
    except InputError:
        seconds = 0
    if seconds < LEAST_SECONDS:
        raise InputError(f"{option} takes a duration of at least 1s, {example}; not {text}.")
    return seconds
