"""Recognises bytes that are plainly not packed random bits, and would give nonsense as such."""

import codecs
import logging
import re
import string

log = logging.getLogger(__name__)

HEAD_BYTES = 4096
"""How many of a stream's first bytes are examined."""
BOOT_SECONDS, LONGEST_PAUSE = 5.0, 30.0
"""How long a device may go on printing text, and how long it may take to send data after it."""
_GARBLED_SECONDS = 0.5
"""How long it may take to print its first line, after bytes at another baud rate."""

_LETTER = rb"(?:[\t\n\r\x1b -~]|[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2})"
"""Of text with colours, and with the commoner signs of UTF-8."""
_TEXT_LINES = re.compile(rb"(?<![\t\n\r\x1b -~])%s{27,}\n" % _LETTER)
"""Lines of text, such as random bytes give at one place in 10¹³."""
_FIRST_LINES = re.compile(rb"%s{10,}\n" % _LETTER)
_SHORT_LINE = re.compile(rb"[ -~]{6}\r?\n")
_SHORT_LINE_CHANCE = 1.1e-5
_LEAST_DATA = 32
"""Bytes after text that show it to be over."""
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
    if encoding := reencoding_of(head):
        return f"bytes that a shell has re-encoded as {encoding} text"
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


def reencoding_of(head: bytes) -> str | None:
    """The encoding of text in which each of a capture's bytes has become a character, if any."""
    for name, encoding in (("UTF-16", "utf-16-le"), ("UTF-16", "utf-16-be"), ("UTF-8", "utf-8")):
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(head[:HEAD_BYTES])
        except UnicodeDecodeError:
            continue
        # Random bytes hold all the control characters, and text hardly any.
        controls = set(re.findall(r"[\x01-\x08\x0e-\x1f]", text))
        foreign = sum(character > "\x7f" for character in text)
        # A converter's 16-bit words may be such text too, but not with a code page's characters.
        highest = max(re.sub("[\ufeff\ufffd]", "", text), default="")
        is_paged = highest < "\u2600" and (highest > "\u2000" or text.startswith("\ufeff"))
        is_wide = encoding == "utf-8" or is_paged
        if len(controls) >= 10 and foreign > len(text) / 4 and len(set(text)) <= 260 and is_wide:
            return name
    return None


def status_text(data: bytes) -> bytes | None:
    """A line of text that stands among random bytes, if there is a long one or many short ones."""
    if lines := _long_lines(data):
        return lines[0][0]
    short = _SHORT_LINE.findall(data)
    is_beyond_chance = len(short) > 5 + 5 * _SHORT_LINE_CHANCE * len(data)
    return short[len(short) // 2] if is_beyond_chance and _is_binary(data) else None


def _long_lines(data: bytes) -> list[re.Match[bytes]]:
    """The stretches of text among random bytes."""
    first = _FIRST_LINES.match(data)
    start, found = (first.end(), [first]) if first else (0, [])
    found += _TEXT_LINES.finditer(data, start)
    return found if found and _is_binary(_TEXT_LINES.sub(b"", data[start:])) else []


def _is_binary(data: bytes) -> bool:
    """Whether the bytes are no text, nor noise that a converter centres on the letters."""
    return len(data) >= _LEAST_DATA and len(data.translate(None, bytes(_TEXT))) > 0.35 * len(data)


def boot_text_length(head: bytes) -> int:
    """How many bytes a device printed before its data. Some may be garbled by another baud rate."""
    end = 0
    for lines in _long_lines(head[: 16 * HEAD_BYTES]):
        if lines.start() - end > (_LEAST_DATA if end else HEAD_BYTES // 8):
            break
        end = lines.end()
    return end


class BootText:
    """Leaves out the text that a device prints as it starts, and says so."""

    def __init__(self) -> None:
        self.held = b""
        """The first bytes, for as long as they may be boot text."""
        self._since = 0.0
        self.is_over = False

    def feed(self, data: bytes, seconds: float) -> bytes:
        """The bytes to pass on, given those that came at this time."""
        if self.is_over:
            return data
        if not self.held:
            self._since = seconds
        self.held += data
        waited = seconds - self._since
        if not self.held:
            return b""
        if len(self.held) >= HEAD_BYTES or self._shows_data(waited):
            return self.release()
        if not _FIRST_LINES.search(self.held):
            return self.release() if waited > _GARBLED_SECONDS else b""
        # Among random bytes a few may be letters, so only a whole line shows more text.
        goes_on = b"\n" in data and not data.translate(None, bytes(_TEXT))
        return self.release() if waited > (BOOT_SECONDS if goes_on else LONGEST_PAUSE) else b""

    def release(self) -> bytes:
        """The held bytes after any boot text."""
        data, self.held, self.is_over = self.held, b"", True
        if length := boot_text_length(data):
            log.warning(
                "Left out %s bytes of text that came before the data, ending in %a.",
                f"{length:,}",
                data[:length].decode("latin-1").strip()[-40:],
            )
        return data[length:]

    def _shows_data(self, waited: float) -> bool:
        """Whether the latest bytes are no text, and any garbled start has had time to pass."""
        latest = self.held[-2 * _LEAST_DATA :]
        is_text = len(latest.translate(None, bytes(_TEXT))) <= 0.45 * len(latest)
        return not is_text and (len(self.held) > 4 * _LEAST_DATA or waited > _GARBLED_SECONDS)
