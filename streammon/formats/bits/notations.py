"""The ways to write bytes as text, and the evidence for each."""

import base64
import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from streammon.formats.datafile import DataFile
from streammon.formats.grid import Floats
from streammon.formats.packing import packed
from streammon_drivers.readings import Bits

WORD_SIZES = (8, 16, 32, 64)
FEWEST_WORDS = 32
"""The fewest numbers that show themselves to be a generator's words."""

_SIGNS = b",;\"'[]{}()|\t\n"
SPACING = bytes.maketrans(_SIGNS, b" " * len(_SIGNS))
_FLOAT = re.compile(rb"(?<!\d)\d{1,20}\.\d*(?:[eE]\+?\d\d?)?")
_HEX_MARKS = re.compile(rb"\b0[xX]|\\x|[:$-]")


@dataclass(frozen=True, slots=True)
class Notation:
    name: str
    decode: Callable[[bytes], Bits]
    """Raises ValueError if any of the text is something else."""
    assumed: str = ""


def find_notation(file: DataFile, body: list[list[bytes]]) -> Notation | None:
    """The notation of some lines, which are given as their words."""
    guesses = (guess(file, body) for guess in (_unpadded_binary, _decimal, _hex, _base64))
    return next(filter(None, guesses), None)


def _words(body: list[list[bytes]], pattern: bytes) -> list[bytes]:
    """The words of the lines in which all fit the pattern, if most lines are such."""
    fitting = [words for words in body if all(re.fullmatch(pattern, word) for word in words)]
    is_most = 4 * len(fitting) >= 3 * len(body)
    return [word for words in fitting for word in words] if is_most else []


def _integers(base: int, width: int, is_signed: bool, is_little: bool, data: bytes) -> Bits:
    spaced = data.translate(SPACING)
    spaced = _without_decimals(spaced) if base == 10 else spaced
    if spaced.translate(None, b" 01bB" if base == 2 else b" -0123456789"):
        raise ValueError
    numbers = np.array([int(word, base) for word in spaced.split()], "i8" if is_signed else "u8")
    low = -(2 ** (width - 1)) if is_signed else 0
    if len(numbers) and not low <= int(numbers.min()) <= int(numbers.max()) < low + 2**width:
        raise ValueError
    if width in WORD_SIZES:
        words = numbers.astype(f"{'<' if is_little else '>'}u{width // 8}")
        return Bits(words.view(np.uint8), math.nan)
    return packed(numbers.astype(np.uint64), width) if len(numbers) else packed(np.empty(0, bool))


def _without_decimals(data: bytes) -> bytes:
    """Whole numbers that were written as floats, as NumPy's savetxt does, as integers."""

    def whole(found: re.Match[bytes]) -> bytes:
        number = float(found[0])
        return b"%d" % number if number.is_integer() and number < 2**53 else found[0]

    return _FLOAT.sub(whole, data) if b"." in data else data


def _unpadded_binary(file: DataFile, body: list[list[bytes]]) -> Notation | None:
    """As Arduino's println(x, BIN) and Python's bin(x) write it."""
    words = _words(body, rb"(0[bB])?[01]{1,64}")
    is_marked = bool(words) and words[0].lower().startswith(b"0b")
    digits = [word.lower().removeprefix(b"0b") for word in words]
    lengths = Counter(map(len, digits))
    has_zeros = sum(word.startswith(b"0") and len(word) > 1 for word in digits) > 0.02 * len(digits)
    if not is_marked and (has_zeros or len(lengths) < 3 or len(words) < 12):
        return None
    width = max(length for length, count in lengths.items() if count >= 0.02 * len(words))
    name = f"binary numbers of {width} bits"
    assumed = (
        f"Its {name} lack their leading zeros, which were put back."
        if lengths.keys() != {width}
        else ""
    )
    return Notation(name, partial(_integers, 2, width, False, False), assumed)


def _decimal(file: DataFile, body: list[list[bytes]]) -> Notation | None:
    words = _words([list(map(_without_decimals, line)) for line in body], rb"-?\d{1,20}")
    is_padded = len(set(map(len, words))) == 1 and len(words[0]) in (2, 4, 8)  # so rather hex
    if not words or (
        all(set(word) <= set(b"01") for word in words) and (is_padded or len(words) > 3)
    ):
        return None
    numbers = np.array([float(word) for word in words])
    is_signed = bool(np.mean(numbers < 0) > 0.1)
    stated = re.fullmatch(r"[ui](\d\d?)(be|le)?", (file.options.dtype or "").strip().lower())
    needed = int(np.quantile(np.abs(numbers), 0.98, method="lower")).bit_length() + is_signed
    width = next((size for size in WORD_SIZES if needed <= size), 0)
    assumed = ""
    if stated and 0 < int(stated[1]) <= 64:
        width = int(stated[1])
    elif _fill(numbers, width, is_signed):
        if file.options.kind is None or width > 8:
            assumed = f"Its numbers are taken as a generator's words of {width} bits."
        if file.options.kind is None:
            assumed += " If they are not, add --as and --dtype."
    elif file.options.kind != "bytes":
        return None
    elif width != 8:
        advice = "so they are no generator's output; try --as values"
        if needed <= 64 and _fill(numbers, needed, is_signed, fewest=1):
            advice = f"so add --dtype u{needed} if that is how many the generator gives"
        raise file.error(f"its numbers have {needed} bits and fill no whole word, {advice}.")
    is_little = bool(stated and stated[2] == "le")
    name = "decimal bytes" if width == 8 else f"decimal words of {width} bits"
    return Notation(name, partial(_integers, 10, width, is_signed, is_little), assumed)


def _fill(numbers: Floats, width: int, is_signed: bool, fewest: int = FEWEST_WORDS) -> bool:
    """Whether the numbers spread over the whole range of the width, in no order."""
    if not width or len(numbers) < fewest:
        return False
    lowest, low, high, highest = np.quantile(
        numbers / 2**width + is_signed / 2, [0.1, 0.25, 0.75, 0.9]
    )
    is_unordered = len(numbers) < 12 or 0.2 < np.mean(np.diff(numbers) > 0) < 0.8
    return bool(lowest < 0.25 and low < 0.45 and high > 0.55 and highest > 0.75 and is_unordered)


def _hex(file: DataFile, body: list[list[bytes]]) -> Notation | None:
    is_marked = any(re.match(rb"0[xX]|\\x", word) for word in body[len(body) // 2])
    words = _words(
        [_HEX_MARKS.sub(b" ", b" ".join(line)).split() for line in body], rb"[\da-fA-F]+"
    )
    letters = re.sub(rb"\d", b"", digits := b"".join(words).lower())
    is_varied = len(set(letters)) >= 4 and len(letters) > 0.1 * len(digits)
    if not words or not (is_marked or is_varied or (file.options.kind and letters.strip(b"e"))):
        return None
    lengths = Counter(map(len, words[:-1]))
    width = max(lengths, key=lengths.__getitem__, default=0)
    shorter = sum(count for length, count in lengths.items() if length < width)
    # As printf's %x writes them, a sixteenth of the words lack a leading zero.
    is_unpadded = (
        width in (2, 4, 8, 16) and shorter and not any(w[:1] == b"0" and w[1:] for w in words)
    )
    return Notation("hex", partial(_from_hex, width if is_unpadded else 0))


def _from_hex(width: int, data: bytes) -> Bits:
    words = _HEX_MARKS.sub(b" ", data).translate(SPACING).split()
    digits = b"".join(word.zfill(width) for word in words) if width else b"".join(words)
    octets = bytearray.fromhex((digits + b"0" * (len(digits) % 2)).decode())
    return Bits(np.frombuffer(octets, np.uint8), math.nan, len(digits) % 2 * 4)


def _base64(file: DataFile, body: list[list[bytes]]) -> Notation | None:
    words = _words(body, rb"[\w+/-]+={0,2}")
    joined = b"".join(words)
    if len(joined) < 40 or len(joined) < 12 * len(words):
        return None
    # In words, as opposed to random bytes, few letters are capitals.
    shares = [len(re.findall(letters, joined)) / len(joined) for letters in (b"[A-Z]", b"[a-z]")]
    is_evident = min(shares) > 0.25 and len(set(joined)) > 24
    is_said = file.options.kind == "bytes" and len(words) == len(body) and shares[0] > 0.25
    is_said &= shares[1] > 0.02 or len(set(joined)) < 8  # Capitals alone are base32.
    return Notation("base64", _from_base64) if is_evident or is_said else None


def _from_base64(data: bytes) -> Bits:
    """Each word on its own, since each may be padded. One that was wrapped ends on whole bytes."""
    octets = bytearray()
    for word in data.translate(SPACING).split():
        bare = word.rstrip(b"=").replace(b"-", b"+").replace(b"_", b"/")
        part = base64.b64decode(bare + b"=" * (-len(bare) % 4), validate=True)
        if len(bare) % 4 and base64.b64encode(part).rstrip(b"=") != bare:
            raise ValueError
        octets += part
    return Bits(np.frombuffer(octets, np.uint8), math.nan)
