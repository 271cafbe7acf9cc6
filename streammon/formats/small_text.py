"""A file that a person wrote, such as settings, a plan or a manifest, read whole."""

import codecs
import re
from pathlib import Path

from streammon_drivers.errors import InputError

MAX_BYTES = 8 << 20


def read_small_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16 or cp1252, with newlines for any line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MB. Is it the right file?")
    for encoding in _likely_encodings(data):
        try:
            return re.sub("\r\n?", "\n", data.decode(encoding))
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path} is not text. Save it as plain text, in UTF-8.")


def _likely_encodings(data: bytes) -> list[str]:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    if 0 in data[:2]:
        return ["utf-16-le" if data[0] else "utf-16-be"]
    return [] if 0 in data else ["utf-8-sig", "cp1252"]
