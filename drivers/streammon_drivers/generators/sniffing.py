"""Recognises bytes that are plainly not packed random bits, and would give nonsense as such."""

import codecs
import logging
import re
import string

log = logging.getLogger(__name__)

HEAD_BYTES = 4096
"""How many of a stream's first bytes are examined."""
BOOT_SECONDS = 3.0
"""How long a device may print text before its data."""

_TEXT_LINES = re.compile(rb"(?<![\t\n\r -~])[\t\n\r -~]{27,}\n")
"""Lines of text, such as random bytes give at one place in 10¹³."""
_FIRST_LINES = re.compile(rb"[\t\n\r -~]{10,}\n")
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
    for name, encoding in (("UTF-16", "utf-16-le"), ("UTF-8", "utf-8")):
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(head[:HEAD_BYTES])
        except UnicodeDecodeError:
            continue
        # Random bytes hold all the control characters, and text hardly any.
        controls = set(re.findall(r"[\x01-\x08\x0e-\x1f]", text))
        foreign = sum(character > "\x7f" for character in text)
        # An 8-bit converter's 16-bit words are such text too, but without any wide character.
        is_wide = encoding == "utf-8" or max(text, default="") > "\u2000"
        if len(controls) >= 10 and foreign > len(text) / 4 and len(set(text)) <= 260 and is_wide:
            return name
    return None


def text_in(data: bytes) -> list[re.Match[bytes]]:
    """The stretches of text lines among random bytes. Noise that is mostly letters has none."""
    first = _FIRST_LINES.match(data)
    found = [first] if first else []
    found += _TEXT_LINES.finditer(data, first.end() if first else 0)
    rest = _TEXT_LINES.sub(b"", data[first.end() if first else 0 :])
    printable = len(rest) - len(rest.translate(None, bytes(_TEXT)))
    return found if len(rest) >= _LEAST_DATA and printable < 0.7 * len(rest) else []


def boot_text_length(head: bytes) -> int:
    """How many bytes a device printed before its data. Some may be garbled by another baud rate."""
    end = 0
    for lines in text_in(head[:HEAD_BYTES]):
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
        is_waiting = len(self.held) < HEAD_BYTES and seconds - self._since < BOOT_SECONDS
        return b"" if is_waiting and not self._shows_data(seconds) else self.release()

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

    def _shows_data(self, seconds: float) -> bool:
        """Whether the latest bytes are no text, and any garbled start has had time to pass."""
        latest = self.held[-2 * _LEAST_DATA :]
        is_text = len(latest.translate(None, bytes(_TEXT))) <= 0.45 * len(latest)
        return not is_text and (len(self.held) > 4 * _LEAST_DATA or seconds - self._since > 0.5)
