"""Text in any encoding and with any line ends, as UTF-8 with newlines."""

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from streammon.formats.datafile import HEAD_BYTES, DataFile

PIECE_CHARACTERS = 1 << 19
MAX_LINE = 1 << 21
"""The most bytes in a line. Only a line of bits may be longer."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
TRIAL_LINES, TRIAL_CHARACTERS = 20, 30_000
"""A remedy is tried on at least so many lines, and otherwise on about so many characters."""
_SAMPLE_BYTES = 1 << 14
_COLOUR = re.compile(rb"\x1b\[[\d;]*m")
"""What a terminal's log keeps of its colours."""
_IN_CELLS = str.maketrans("\t\n\r", "   ")
_STUCK = re.compile(r"([^\d\s,;])\1{31,}")
"""A run of one character, as from a stuck generator, or the NULs that a power cut leaves."""
_UNPRINTABLE = re.compile(r"[^ -~\t\r\n]+")
_UNBROKEN_TEXT = re.compile(
    r"""[\s\d.,;:+\-"a-fA-FxX\\\[\]{}]+|[\w+/-]+=*|\s*[\[{][\s\[{]*"[^"]+"\s*[:,].*|<[?\w].*"""
    r"|[\w ,]{1,200};[\d,;.\s]+",
    re.ASCII,
)
"""Text that needs no line end: numbers, hex, base64, JSON, XML, or names and then records."""
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f]")


class TextFile:
    """A file's text, or a container's rows written out as text, so that one reader takes both."""

    def __init__(
        self,
        file: DataFile,
        texts: Callable[[], Iterator[str]],
        how: str,
        first_line: int = 1,
        is_original: bool = False,
    ) -> None:
        """`first_line` is 0 if a header was added, so that the rows keep their numbers."""
        self.file, self._texts, self.how = file, texts, how
        self.first_line, self.is_original = first_line, is_original
        start, self.is_short = "", True
        for text in texts():
            if len(start := start + text) > HEAD_BYTES:
                self.is_short = False
                break
        head = start[:HEAD_BYTES].replace("\ufeff", "").encode(errors="replace")
        self.head = _COLOUR.sub(b"", head).decode()
        """The start of the text, which may end in the middle of a line."""
        self.unended_line: int | None = None
        """The last line, once it has been read, if it has no line end."""

    def read_by(self, file: DataFile) -> "TextFile":
        """This text, or just its start if `file` is a trial of other options."""
        if not file.is_trial:
            return self
        count = max(TRIAL_LINES, self.head.count("\n", 0, TRIAL_CHARACTERS))
        start = "\n".join([*self.first_lines(count), ""])
        return TextFile(file, lambda: iter([start]), self.how, self.first_line, self.is_original)

    def first_lines(self, count: int) -> list[str]:
        """The first lines, less one that the end of `head` cuts short unless it is the only one."""
        lines = self.head.split("\n")
        return (lines if self.is_short else lines[:-1] or lines)[:count]

    def pieces(self, line_end: str = "\n") -> Iterator[tuple[int, bytes]]:
        """Whole lines, with the number of the first. A line over `MAX_LINE` comes in parts."""
        line, rest = self.first_line, b""
        for text in self._texts():
            text = text.replace("\ufeff", "").replace(line_end, "\n")
            data = rest + text.encode(errors="replace")
            end = data.rfind(b"\n") + 1 or (len(data) if len(data) > MAX_LINE else 0)
            rest = data[end:]
            if end:
                yield line, _COLOUR.sub(b"", data[:end])
                line += data.count(b"\n")
        if rest := rest.rstrip(b"\x1a"):  # the end-of-file mark of DOS
            self.unended_line = line
            yield line, _COLOUR.sub(b"", rest) + b"\n"

    def whole_lines(self, line_end: str = "\n") -> Iterator[tuple[int, bytes]]:
        for line, data in self.pieces(line_end):
            if data.find(b"\n") not in range(MAX_LINE + 1):
                raise self.file.error(
                    f"line {line} is longer than {MAX_LINE:,} characters; put a row on each line."
                )
            yield line, data


def as_line(cells: Iterable[str]) -> str:
    """A container's row as a line of text."""
    return "\t".join(cell.translate(_IN_CELLS) for cell in cells) + "\n"


def in_batches(lines: Iterator[str]) -> Iterator[str]:
    while batch := "".join(islice(lines, 1 + PIECE_CHARACTERS // 100)):
        yield batch


def as_text(file: DataFile) -> TextFile | None:
    """The file as text, or None if it is binary."""
    if file.options.encoding:
        return _decoding(file, _named_encoding(file, file.options.encoding))
    marked = [encoding for mark, encoding in _MARKS if file.head.startswith(mark)][:1]
    for encoding in (*marked, "utf-8", "utf-16-le", "utf-16-be"):
        sample = file.head[:_SAMPLE_BYTES]
        if _is_mostly_ascii(sample, encoding) or _is_in_another_script(sample, encoding):
            replaced = "\ufffd" in _decoded(file.head, encoding)[:-1]
            legacy = encoding == "utf-8" and not marked and replaced
            return _decoding(file, "cp1252" if legacy else encoding)
    return None


def _decoding(file: DataFile, encoding: str) -> TextFile:
    def texts() -> Iterator[str]:
        with file.open() as stream:
            reader = io.TextIOWrapper(stream, encoding, "replace")  # type: ignore[type-var]
            while text := reader.read(PIECE_CHARACTERS):
                yield text

    how = "" if encoding == "utf-8" else f"encoding {encoding}"
    return TextFile(file, texts, how, is_original=True)


def _named_encoding(file: DataFile, name: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(file.head), name, "replace").read()
    except (LookupError, ValueError) as error:
        raise file.error(
            f"it cannot be read with --encoding {name}; try utf-8, utf-16-le or cp1252."
        ) from error
    return codecs.lookup(name).name


def _decoded(data: bytes, encoding: str) -> str:
    return data.decode(encoding, "replace").replace("\ufeff", "")


def _is_mostly_ascii(data: bytes, encoding: str) -> bool:
    """Whether most of it is printable, as only 38% of random bytes are. Line noise is allowed."""
    text = _STUCK.sub("", _decoded(data, "latin-1" if encoding == "utf-8" else encoding))
    printable = _UNPRINTABLE.sub("", text)
    if len(printable) < 0.7 * len(text.removeprefix("ï»¿")) or not printable:
        return False
    # Noise that an ADC centres on the letters is printable too, but has no lines of numbers.
    return bool(re.search(r"[\r\n]", printable) or _UNBROKEN_TEXT.fullmatch(printable))


def _is_in_another_script(data: bytes, encoding: str) -> bool:
    """Whether it is well-formed in the encoding, or else in lines without control characters."""
    text = _decoded(data, encoding)[:-1]
    if len(_CONTROL.findall(text)) > len(text) // 500 or len(set(text)) < 4:
        return False
    is_well_formed = "\ufffd" not in text
    if is_well_formed and encoding == "utf-8":
        return len(data) >= 24 and not text.isascii()
    has_lines = len(re.findall(r'[0-9,;\t ."][\r\n]|[\r\n][0-9#"]', text)) >= 3
    return has_lines and (is_well_formed or encoding == "utf-8")
