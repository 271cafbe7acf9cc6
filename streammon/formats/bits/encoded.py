"""A generator's bytes written as text: in hex, base64, decimal, or binary without leading zeros."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

from streammon.formats.bits.notations import SPACING, Notation, find_notation
from streammon.formats.breaks import GARBLED
from streammon.formats.contents import Contents, Skipped
from streammon.formats.datafile import MAX_FAULTS, DataFile, quote
from streammon.formats.packing import packed, stated_width
from streammon.formats.tables import dates
from streammon.formats.tables.cells import COMMENT
from streammon.formats.text import TextFile
from streammon_drivers.readings import Bits, Break, Reading, Source, length_of

_COMMENT = re.compile(COMMENT.encode() + rb"|-----|/\*")
_DATE = re.compile(rb"\b\d{4}-\d\d-\d\d(?![\w-])|(?<![\w:])\d\d?:\d\d:\d\d(?![\w:])")
_LABEL = re.compile(rb"(?=\w*[g-zG-Z])[A-Za-z][A-Za-z _]{0,30}(?::|\s=)")
_ROW_NUMBER = re.compile(rb"^\[\d+\]:? (?=\w{8})", re.MULTILINE)
_SAMPLE_LINES = 400


def read_encoded(text: TextFile) -> Contents | None:
    """The bytes that the text spells, or None if it is not evidently bytes."""
    file = text.file
    lines = [line for line in text.first_lines(_SAMPLE_LINES) if _has_data(line.encode())]
    joints = [found["joint"] for line in lines if (found := dates.PREFIX.match(line[:200]))]
    is_stamped = 2 * len(joints) > len(lines)
    if is_stamped and joints[-1].strip(" ") in tuple(",;|\t"):
        return None  # a table
    bare = _stripper(is_stamped, lines[-20:])
    sample = [bare(line.encode()) for line in lines]
    if not text.is_short and len(text.first_lines(2)) == 1:
        sample = [line[: _last_boundary(line)] for line in sample]
    body = [line.translate(SPACING).split() for line in sample[len(sample) // 4 :]]
    if not any(body) or _has_columns(sample, body) or _DATE.search(sample[-1][:200]):
        return None
    if not (notation := find_notation(file, body)):
        return None
    if not (notation := _as_stated(file, notation, sample)):
        return None
    if notation.assumed:
        file.warn(notation.assumed)

    def readings(skipped: Skipped) -> Iterator[Reading]:
        return _readings(text, notation, bare, skipped)

    stream = file.stream(file.name, Source("bits", file.name), readings)
    return file.contents(notation.name, "bytes", [text.how], [stream])


def _as_stated(file: DataFile, notation: Notation, sample: list[bytes]) -> Notation | None:
    """Hex may hold a sample of a few bits in each byte, which the user must confirm."""
    kind = file.options.kind
    if notation.name != "hex" or kind not in (None, "samples"):
        return None if kind == "samples" else notation
    if kind == "samples":
        width = stated_width(file) or 1
        decode = partial(_samples, notation.decode, width)
        return Notation(f"hex with a sample of {width} bits in each byte", decode)
    octets = b"".join(bits.data.tobytes() for _, _, bits in _decoded(notation, 0, sample) if bits)
    if len(octets) >= 64 and len(set(octets)) > 1 and (width := max(octets).bit_length()) < 8:
        raise file.error(
            f"no byte is above {max(octets)}: add --as samples --dtype u{width} if each holds "
            f"{width} bits, or --as bytes if they are packed."
        )
    return notation


def _samples(decode: Callable[[bytes], Bits], width: int, data: bytes) -> Bits:
    samples = decode(data).data
    if samples.max(initial=0) >= 2**width:
        raise ValueError
    return packed(samples, width) if len(samples) else packed(samples)


def _readings(
    text: TextFile, notation: Notation, bare: Callable[[bytes], bytes], skipped: Skipped
) -> Iterator[Reading]:
    good = bad = 0
    for first, data in _pieces(text, bare):
        lines = data.split(b"\n")
        while not good and lines and _is_title(lines[0], notation):
            first, lines = first + 1, lines[1:]
        for number, part, bits in _decoded(notation, first, lines):
            if bits is None:
                bad += len(part)
                skipped.add(
                    number, f"{quote(part.decode(errors='replace'))} is not {notation.name}"
                )
                yield Break(GARBLED, math.nan)
            elif length_of(bits):
                good += len(part)
                yield bits
        if bad > MAX_FAULTS + 2 * good:
            break
    text.file.check_usable(good, bad, skipped, notation.name)


def _decoded(
    notation: Notation, first: int, lines: list[bytes]
) -> Iterator[tuple[int, bytes, Bits | None]]:
    """The lines at once, or else each half of them, down to the single lines that are garbled."""
    data = b"\n".join(lines)
    try:
        yield first, data, notation.decode(data)
    except (ValueError, OverflowError):
        if (half := len(lines) // 2) > 0:
            yield from _decoded(notation, first, lines[:half])
            yield from _decoded(notation, first + half, lines[half:])
        elif _has_data(data):
            yield first, data, None


def _pieces(text: TextFile, bare: Callable[[bytes], bytes]) -> Iterator[tuple[int, bytes]]:
    """The text in pieces that end between words, with the number of each one's first line."""
    rest = b""
    for first, piece in text.pieces():
        data = rest + piece
        end = len(data) if data.endswith(b"\n") else _last_boundary(data)
        yield first, bare(data[:end])
        rest = data[end:]


def _last_boundary(data: bytes) -> int:
    """Where a line that goes on can be cut: at a separator, or after whole bytes."""
    tail = data[-100:].translate(SPACING).replace(b"\\", b" ")
    return len(data) - len(tail) + tail.rfind(b" ") if b" " in tail else len(data) // 4 * 4


def _stripper(is_stamped: bool, lines: list[str]) -> Callable[[bytes], bytes]:
    """A function that takes from lines what stands before their data: a stamp, and "Random: "."""

    def unstamped(data: bytes) -> bytes:
        if is_stamped:
            data = dates.PREFIX.sub("", data.decode(errors="replace")).encode()
        return _ROW_NUMBER.sub(b"", data) if b"[" in data else data

    labels = [found[0] for line in lines if (found := _LABEL.match(unstamped(line.encode())))]
    if 2 * len(labels) <= len(lines) or len(set(labels)) > 2 or b"cp" in labels[-1].lower():
        return unstamped
    label = re.compile(b"^" + re.escape(labels[-1]), re.MULTILINE)
    return lambda data: label.sub(b"", unstamped(data))


def _has_data(line: bytes) -> bool:
    return bool(line.translate(SPACING).strip()) and not _COMMENT.match(line)


def _is_title(line: bytes, notation: Notation) -> bool:
    """Whether a line above the data is words. "data" is valid base64, and "dec" valid hex."""
    words = line.translate(SPACING).split()[:100]
    if not _has_data(line) or re.fullmatch(rb"[A-Z]?[a-z]{3,12}|dec|DEC", b" ".join(words)):
        return not (notation.name == "hex" and re.fullmatch(rb"([a-f]{2})+", line.strip()))
    valid = sum(next(_decoded(notation, 0, [word]), (0, 0, None))[2] is not None for word in words)
    is_garbled_data = len(words) == 1 and words[0][:1].isdigit()
    return 3 * valid <= 2 * len(words) and not is_garbled_data


def _has_columns(sample: list[bytes], body: list[list[bytes]]) -> bool:
    """Whether each line's first word counts the rows, or a header names each word."""
    width = len(body[len(body) // 2])
    if width < 2 or len(body) < 2:
        return False
    firsts = [int(words[0]) for words in body if words and re.fullmatch(rb"\d{1,20}", words[0])]
    rises = sum(a < b for a, b in pairwise(firsts))
    if len(firsts) > max(4, 0.8 * len(body)) and rises > 0.9 * (len(firsts) - 1):
        return True
    names = (re.split(rb"[,;\t|]", line.strip(b",;")) for line in sample[: len(sample) // 4 + 1])
    return any(
        len(row) == width and all(re.search(rb"[g-wyzG-WYZ]", n) for n in row) for row in names
    )
