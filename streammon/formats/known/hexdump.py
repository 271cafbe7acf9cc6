"""The output of xxd, hexdump and od -x: an offset, then bytes in hex, then perhaps characters."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from streammon.formats.breaks import GARBLED
from streammon.formats.contents import Contents, Skipped
from streammon.formats.datafile import PIECE_BYTES, quote
from streammon.formats.known import known_format
from streammon.formats.tables.cells import COMMENT
from streammon.formats.text import TextFile
from streammon_drivers.readings import Bits, Break, Reading, Source

MAX_REPEATED = 1 << 26
"""The most bytes for which the lines of a * stand, in all."""
_LINE = re.compile(r'[ "]*(?:0x)?([\da-f]{4,16})(:?)(?:[ \t]+(.*))?', re.IGNORECASE | re.ASCII)
_FIRST = re.compile(
    r'^[ "]*(?:0x)?(?:0{6,16}|0{4,5}:|[\da-f]{7}0:)[ \t]+[\da-f]{2,8} [\da-f ]{20}',
    re.IGNORECASE | re.MULTILINE,
)


@dataclass(frozen=True, slots=True)
class _Layout:
    radix: int
    """Of the offsets."""
    length: int
    """Bytes on a full line."""
    group: int
    """Characters in a full group."""
    base: int
    is_little: bool


def recognises(text: TextFile) -> bool:
    found = _FIRST.search(text.head[:2000])
    return bool(found and (":" in found[0] or not re.search(r"^\w{8,16} \w{8,16} ", found[0])))


@known_format("a hex dump", ("bytes", "events"), recognises)
def read(text: TextFile) -> Contents:
    file, layout = text.file, _layout(text)
    stream = file.stream(
        file.name, Source("bits", file.name), lambda skipped: _readings(text, layout, skipped)
    )
    how = [text.how, "its words have the low byte first" if layout.is_little else ""]
    return file.contents("a hex dump", "bytes", how, [stream])


def _layout(text: TextFile) -> _Layout:
    start = _FIRST.search(text.head)
    lines = text.head[start.start() if start else 0 :].split("\n", 20)[:20]
    first, second, *_ = [
        *(_LINE.fullmatch(line.rstrip()) for line in lines if line.strip()),
        None,
        None,
    ]
    groups = _groups(first[3] or "") if first else []
    size = len(groups[0]) if groups else 0
    count = next((n for n, group in enumerate(groups) if len(group) != size), len(groups))
    is_binary = size == 8 and not "".join(groups[:count]).strip("01") and count == 6
    length = count if is_binary else count * size // 2
    for radix in (16, 8) if first and size in (2, 4, 8) else ():
        assert first
        offsets = [_offset(found[1], radix) for found in (first, second) if found]
        if 0 < (step := offsets[1] - offsets[0] if second else length) <= length:
            layout = _Layout(radix, step, size, 2 if is_binary else 16, is_little=size > 2)
            # hexdump and od swap the bytes of a word. So does xxd -e, as its characters show.
            if first[2] and not _shows(first[3], layout):
                return replace(layout, is_little=False)
            return layout
    raise text.file.error(
        "this dump is not in hex; make it again with xxd, or read the bytes' file."
    )


def _shows(rest: str, layout: _Layout) -> bool:
    """Whether a line ends in the characters of its bytes, read this way and not the other."""
    try:
        ways = (_octets(rest, replace(layout, is_little=is_little)) for is_little in (True, False))
        little, big = (re.sub(rb"[^ -~]", b".", octets).decode() for octets in ways)
    except ValueError:
        return False
    return little != big and rest.endswith(little.rstrip())


def _offset(digits: str, radix: int) -> int:
    return int(digits, radix) if radix == 16 or not digits.strip("01234567") else -1


def _groups(rest: str) -> list[str]:
    return re.split(r"[|>]|   ", rest, maxsplit=1)[0].split()


def _octets(rest: str, layout: _Layout) -> bytes:
    """A line's bytes. Raises ValueError if it is garbled."""
    per_group = 1 if layout.base == 2 else layout.group // 2
    groups = _groups(rest)[: -(-layout.length // per_group)]
    if layout.base == 2:
        return bytes(int(group, 2) for group in groups)
    if any(len(group) != layout.group for group in groups[:-1]):
        raise ValueError
    return b"".join(bytes.fromhex(group)[:: -1 if layout.is_little else 1] for group in groups)


def _readings(text: TextFile, layout: _Layout, skipped: Skipped) -> Iterator[Reading]:
    """A line is held until the next offset shows how often it stands, or how much of it."""
    done, held, position, repeats, good, repeated = bytearray(), b"", -1, False, 0, 0
    for first, data in text.whole_lines():
        for number, line in enumerate(data.decode().split("\n"), first):
            if not (line := line.strip()) or line == "*" or re.match(COMMENT, line):
                repeats |= line == "*"
                continue
            try:
                if not (found := _LINE.fullmatch(line)):
                    raise ValueError
                offset, octets = int(found[1], layout.radix), _octets(found[3] or "", layout)
            except ValueError:
                if good:
                    skipped.add(number, f"{quote(line)} is no line of the dump")
                continue
            span = offset - position
            if repeats and held and span > 0:
                if (repeated := repeated + span) > MAX_REPEATED:
                    raise text.file.error(
                        f"the * above line {number} is too long; read the bytes' file."
                    )
                held *= -(-span // len(held))
            is_whole = span == len(held) or (0 < span < len(held) and (repeats or not octets))
            done += held[:span] if is_whole else held
            if done and (not is_whole or len(done) > PIECE_BYTES):
                yield Bits(np.frombuffer(done, np.uint8), math.nan)
                done = bytearray()
            if not is_whole:
                yield Break(GARBLED, math.nan)
            held, position, repeats, good = octets, offset, False, good + bool(octets)
    if done := done + held:
        yield Bits(np.frombuffer(done, np.uint8), math.nan)
    text.file.check_usable(good, skipped.count, skipped, "lines of a dump")
