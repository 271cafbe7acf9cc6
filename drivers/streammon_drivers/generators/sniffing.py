"""Recognises bytes that are plainly not packed random bits, and would give nonsense as such."""

import codecs
import re
import string

HEAD_BYTES = 4096
"""How many of a stream's first bytes are examined."""

_BIT_TEXT = frozenset(b"01 \t\r\n,;\0")
_TEXT = frozenset(string.printable.encode())
_BYTE_ORDER_MARK = re.compile(
    b"^(%s)" % b"|".join([codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE])
)


def non_random_format(head: bytes) -> str | None:
    """The format that these first bytes show, if any. Under one random stream in 10⁸ shows one.

    A constant stream shows none: it is what a stuck generator sends, and must be tested.
    """
    if head.startswith(b"SQLite format 3\0"):
        return "a session file or another SQLite database"
    if re.match(b"\x1f\x8b\x08[\0-\x1f]", head):
        return "compressed with gzip"
    seen = set(_BYTE_ORDER_MARK.sub(b"", head))
    if len(head) < 16 or len(seen) < 2:
        return None
    if seen == {0, 1}:
        return "one bit per byte"
    if seen <= _BIT_TEXT and seen & set(b"01"):
        return "0/1 text"
    if seen <= _TEXT and len(seen) >= 8 and len(head) >= 64:
        return "text"
    return None
