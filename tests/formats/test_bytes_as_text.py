"""Bytes written as text give the packed file's result."""

import numpy as np
import pytest

from streammon.formats import text
from testbed.files import BYTES_AS_TEXT, MILLISECONDS, PACKED, TRIALS, WORDS
from tests.formats.samples import only, skipped_lines

BITS = np.unpackbits(np.frombuffer(PACKED, np.uint8)).tolist()


@pytest.mark.parametrize("form", BYTES_AS_TEXT)
def test_every_form(read, form, monkeypatch):
    written = BYTES_AS_TEXT[form]
    for content, kind in [(written, None), (f"{written}\n".replace("\n", "\r\n"), "bytes")]:
        contents = read(content, kind)
        assert (only(contents), contents.skipped.count) == (BITS, 0)
    monkeypatch.setattr(text, "PIECE_CHARACTERS", 50)
    assert only(read(written.encode("utf-16"))) == BITS


@pytest.mark.parametrize("form", ["hex on one line", "hex with colons", "escapes", "16-bit words"])
def test_a_line_too_long_to_hold(read, form, monkeypatch):
    monkeypatch.setattr(text, "PIECE_CHARACTERS", 37)
    monkeypatch.setattr(text, "MAX_LINE", 100)
    assert only(read(BYTES_AS_TEXT[form])) == BITS


@pytest.mark.parametrize("form", ["hex in pairs", "base64 of each block", "xxd"])
def test_a_garbled_line_is_a_break(read, form):
    lines = BYTES_AS_TEXT[form].splitlines()
    lines[5] = lines[5][:12] + "?" + lines[5][13:]
    contents = read(["My generator, 5 March", *lines])
    assert only(contents) == [*BITS[: 5 * 128], None, *BITS[6 * 128 :]]
    assert skipped_lines(contents) == [7]


def test_a_dump_keeps_the_lines_of_a_stuck_generator(read):
    lines = ["0000000 " + "ffff " * 8, "*", "0000040 " + "0000 " * 7 + "0080", "000004f"]
    assert only(read(lines)) == [1] * 512 + [0] * 112 + [1] + [0] * 7


def test_the_width_of_words(read, refusal):
    little = np.frombuffer(PACKED, "<u4").tolist()
    assert only(read(little, "bytes", dtype="u32le")) == BITS
    assert "words of 32 bits" in read(WORDS).caveats[0]
    assert "no generator's output" in refusal([5 * trial for trial in TRIALS], "bytes")


def test_other_numbers_are_not_taken_for_bytes(refusal):
    intervals = np.diff(MILLISECONDS).tolist()
    for numbers in (TRIALS, MILLISECONDS, intervals, list(range(0, 256, 4))):
        assert "add --as" in refusal(numbers)
    pairs = [f"{a},{b}" for a, b in zip(PACKED[::2], PACKED[1::2], strict=True)]
    assert "--column" in refusal(["left,right", *pairs], "bytes")


def test_the_characters_themselves_if_the_user_insists(read):
    assert len(only(read(PACKED.hex(), "bytes", dtype="u8"))) == 2 * len(BITS)
