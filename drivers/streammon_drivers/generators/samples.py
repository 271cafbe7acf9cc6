"""Decoders for `as=values`: a converter's samples, as lines of text or as binary words."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from streammon_drivers.decoding import LineDecoder, Moment
from streammon_drivers.errors import InputError
from streammon_drivers.options import Options
from streammon_drivers.readings import MAX_SAMPLE_BITS, Break, Reading, Samples, code_range

log = logging.getLogger(__name__)

DTYPES = [
    *("u8", "i8"),
    *(f"{sign}{bits}{end}" for bits in (16, 24, 32) for sign in "ui" for end in ("le", "be")),
]
PIECE_BYTES = 1 << 16
IN_STEP = 16
"""So many words in a row that fit the width show where the words begin."""
HELD_BACK = 8
"""The latest words wait, since a misread one may fit the width by chance."""
TRIAL_PERIOD_BYTES = 8192
"""A stream that gives hardly a sample in so many first bytes is not what it was said to be."""
MOST_BYTES_A_SAMPLE = 32
ORDER_SAMPLES, ORDER_SPREAD = 256, 0.7
"""The byte order is wrong if the other gives so many first samples this share of their spread."""

_WHOLE_NUMBER = re.compile(r"[+-]?[0-9]{1,10}")


@dataclass(frozen=True)
class SampleFormat:
    dtype: str | None
    """The binary word. None for lines."""
    bits: int | None
    """The converter's width, if it is stated."""
    signed: bool

    @classmethod
    def from_options(cls, options: Options) -> Self:
        dtype = options.choice("dtype", DTYPES, None)
        bits = options.integer("bits", 1, _word_bits(dtype) if dtype else MAX_SAMPLE_BITS, None)
        return cls(dtype, bits, dtype.startswith("i") if dtype else options.flag("signed"))

    @property
    def announced(self) -> dict[str, Any]:
        """The fields of `Source` that describe the samples."""
        details = {"as": "values"}
        if self.dtype:
            details["dtype"] = self.dtype
        return {"sample_bits": self.bits, "signed": self.signed, "details": details}

    @property
    def limits(self) -> tuple[int, int]:
        """The lowest and highest sample that can be right."""
        if self.bits:
            return code_range(self.bits, self.signed)
        return -(1 << MAX_SAMPLE_BITS - 1), (1 << MAX_SAMPLE_BITS) - 1


class SampleDecoder:
    """Decodes samples, and refuses a stream whose beginning does not have their format."""

    def __init__(self, form: SampleFormat, title: str, joined_midway: bool) -> None:
        """`joined_midway`: whether the first bytes may be the end of a sample, as on a port."""
        self._form, self._title = form, title
        self._inner = (_Words if form.dtype else _Lines)(form, joined_midway)
        self._bytes = self._samples = 0
        self._first = np.empty(0, np.int64)
        self._first_break: Break | None = None
        word = _word_bits(form.dtype) if form.dtype else 0
        if joined_midway and word > 8 and form.bits in (None, word):
            log.warning(
                "Nothing shows where a sample of %s begins, so a lost byte would spoil all that "
                "follow. If the converter has fewer than %d bits, say so with bits=.",
                form.dtype,
                word,
            )

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        readings: list[Reading] = []
        for start in range(0, max(1, len(data)), PIECE_BYTES):
            piece = data[start : start + PIECE_BYTES]
            on_trial = self._bytes < TRIAL_PERIOD_BYTES
            self._bytes += len(piece)
            readings += self._counted(self._inner.feed(piece, now))
            explained = MOST_BYTES_A_SAMPLE * self._samples
            if on_trial and self._bytes >= max(TRIAL_PERIOD_BYTES, explained):
                raise self._refusal()
        return readings

    def finish(self, now: Moment) -> list[Reading]:
        """The stream has ended: whatever was held back."""
        readings = self._counted(self._inner.finish(now))
        if self._bytes and not self._samples:
            raise self._refusal()
        return readings

    def _counted(self, readings: list[Reading]) -> list[Reading]:
        for reading in readings:
            if isinstance(reading, Samples):
                self._samples += len(reading.values)
                if len(self._first) < ORDER_SAMPLES:
                    self._first = np.append(self._first, reading.values)[:ORDER_SAMPLES]
                    self._check_byte_order()
            elif isinstance(reading, Break) and not self._first_break:
                self._first_break = reading
        return readings

    def _check_byte_order(self) -> None:
        """Words of the other order fit the width too, one byte on, but mix two samples each."""
        dtype, first = self._form.dtype or "", self._first
        if len(first) < ORDER_SAMPLES or "16" not in dtype or self._form.bits in (None, 16):
            return
        other, step = ("le", 1) if dtype.endswith("be") else ("be", -1)
        paired_otherwise = first & ~0xFF | np.roll(first, step) & 0xFF
        if paired_otherwise.std() < ORDER_SPREAD * first.std():
            raise InputError(
                f"The samples from {self._title} have the other byte order: "
                f"write dtype={dtype[:-2]}{other}."
            )

    def _refusal(self) -> InputError:
        if self._form.dtype:
            width = self._form.bits or _word_bits(self._form.dtype)
            return InputError(
                f"What comes from {self._title} is not samples of {width} bits in words of "
                f"{self._form.dtype}: check bits= and dtype=, or leave dtype= out for text."
            )
        example = f" (it has {self._first_break.cause})" if self._first_break else ""
        return InputError(
            f"What comes from {self._title} is not one sample a line{example}: check bits= and "
            "any baud rate, or for binary samples add their type, as in dtype=u16le."
        )


class _Lines(LineDecoder):
    kind = "values"
    encoding = "utf-8-sig"

    def __init__(self, form: SampleFormat, joined_midway: bool) -> None:
        super().__init__()
        self.joined_midway = joined_midway
        self._form, self._limits = form, form.limits

    def parse(self, line: str, now: Moment) -> Iterator[int | Break]:
        if not _WHOLE_NUMBER.fullmatch(line):
            raise ValueError(line)
        if self.joined_midway:  # The port was opened within this line, or may have been.
            return
        value = int(line)
        if self._limits[0] <= value <= self._limits[1]:
            yield value
            return
        cause = f"an impossible sample, {value} of {self._form.bits or MAX_SAMPLE_BITS} bits"
        if value < 0 and self._form.bits and not self._form.signed:
            cause += " without signed=yes"
        yield Break(cause, now.unix, 1)

    def finish(self, now: Moment) -> list[Reading]:
        return self.feed(b"\n", now)


class _Words:
    """Binary samples. One that does not fit the width is a break, and the step is found again."""

    def __init__(self, form: SampleFormat, joined_midway: bool) -> None:
        assert form.dtype
        self._form, self._size = form, _word_bits(form.dtype) // 8
        self._big_endian = form.dtype.endswith("be")
        self._held = b""
        self._in_step = not joined_midway
        self._last: int | None = None
        self._skipped = 0
        """The bytes that have been left out since the last sample."""
        self._joining = joined_midway

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        return self._decode(self._held + data, now, HELD_BACK if data else 0)

    def finish(self, now: Moment) -> list[Reading]:
        readings = self._decode(self._held, now, 0)
        self._skipped += len(self._held)
        self._held = b""
        return readings + self._break("bytes at the end that make no sample", now)

    def _decode(self, data: bytes, now: Moment, held_back: int) -> list[Reading]:
        size, (low, high) = self._size, self._form.limits
        words = self._word_at_each_byte(data)
        fits = (low <= words) & (words <= high)
        readings: list[Reading] = []
        at, starts = 0, None
        while at < len(words):
            misfits = np.flatnonzero(~fits[at::size])
            if self._in_step and not len(misfits):
                count = max(0, len(fits[at::size]) - held_back)
                readings += self._take(words[at::size][:count], now)
                at += count * size
                break
            starts = self._run_starts(fits) if starts is None else starts
            misfit = at + size * int(misfits[0]) if self._in_step else at
            resume = self._resumption(words, starts[starts >= misfit])
            if self._in_step:
                if resume is None and held_back and len(words) - misfit < 4 * IN_STEP * size:
                    break  # What follows will show which samples to trust.
                end = self._trusted_until(fits, at, misfit, resume)
                readings += self._take(words[at:end:size], now)
                at = end
            self._in_step = resume is not None
            until = max(at, len(words) - (IN_STEP + 1) * size) if resume is None else resume
            self._skipped, at = self._skipped + until - at, until
            if resume is None:
                break
            readings += self._break(f"a sample beyond {self._form.bits} bits, or a lost byte", now)
        self._held = data[at:]
        return readings

    def _word_at_each_byte(self, data: bytes) -> NDArray[np.int64]:
        single = np.frombuffer(data, np.uint8).astype(np.int64)
        words = np.zeros(max(0, len(data) - self._size + 1), np.int64)
        for place in range(self._size):
            significance = self._size - 1 - place if self._big_endian else place
            words |= single[place : place + len(words)] << 8 * significance
        if self._form.signed:
            sign = 1 << 8 * self._size - 1
            return (words ^ sign) - sign
        return words

    def _run_starts(self, fits: NDArray[np.bool_]) -> NDArray[np.int64]:
        """The bytes from which `IN_STEP` words fit."""
        runs = fits[: max(0, len(fits) - (IN_STEP - 1) * self._size)].copy()
        for word in range(1, IN_STEP):
            runs &= fits[word * self._size :][: len(runs)]
        return np.flatnonzero(runs)

    def _resumption(self, words: NDArray[np.int64], starts: NDArray[np.int64]) -> int | None:
        """The first of these starts. Of several within a word, that of the smoothest samples."""
        if not len(starts) or starts[0] + IN_STEP * self._size > len(words):
            return None

        def roughness(start: int) -> int:
            run = words[start :: self._size][:IN_STEP]
            return int(abs(run - (run[0] if self._last is None else self._last)).sum())

        return int(min(starts[starts < starts[0] + self._size], key=roughness))

    def _trusted_until(
        self, fits: NDArray[np.bool_], at: int, misfit: int, resume: int | None
    ) -> int:
        """Where the samples end that were surely read in step."""
        size = self._size
        if resume is not None and (resume - at) % size == 0:
            return misfit
        end = max(at, misfit - HELD_BACK * size)
        if resume is None:
            return end
        # The byte was lost no earlier than the last word that does not fit in the new step.
        for word in range(misfit - (misfit - resume) % size, end, -size):
            if not fits[word]:
                return word - (word - at) % size
        return end

    def _take(self, values: NDArray[np.int64], now: Moment) -> list[Reading]:
        if not len(values):
            return []
        self._last = int(values[-1])
        return [Samples(values.copy(), now.unix)]

    def _break(self, cause: str, now: Moment) -> list[Reading]:
        skipped, self._skipped = self._skipped, 0
        joining, self._joining = self._joining, False
        if not skipped or (joining and skipped < self._size):
            return []
        return [Break(cause, now.unix, -(-skipped // self._size))]


def _word_bits(dtype: str) -> int:
    return int(dtype[1:].removesuffix("le").removesuffix("be"))
