import base64
import gzip
import tracemalloc

import numpy as np
import pytest

from streammon.formats.options import ReadOptions
from streammon.formats.reader import read_file
from streammon_drivers.errors import InputError
from tests.formats.samples import only, skipped_lines

PACKED = np.random.default_rng(1).bytes(1000)
BITS = np.unpackbits(np.frombuffer(PACKED, np.uint8)).tolist()
DIGITS = "".join(map(str, BITS))
FORMS = {
    "packed": ("bytes", PACKED),
    "one per byte": ("samples", bytes(BITS)),
    "one line": ("bits", DIGITS),
    "wrapped": ("bits", [f"   {DIGITS[i : i + 25]}" for i in range(0, len(DIGITS), 25)]),
    "a line each": ("bits", ["bit", *BITS]),
    "spaced": ("bits", " ".join(DIGITS)),
    "a list": ("bits", str(BITS)),
    "utf-16": ("bits", DIGITS.encode("utf-16")),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", [None, "bytes", "bits", "samples", "events"])
def test_the_same_bits_in_any_form_or_a_refusal(read, form, kind):
    own, content = FORMS[form]
    try:
        assert only(read(content, kind)) == BITS
    except InputError as error:
        assert kind not in (None, own)
        assert f"--as {own}" in str(error)


@pytest.mark.parametrize("content", [PACKED.hex(), PACKED.hex(" "), base64.b64encode(PACKED)])
def test_encoded_bytes_are_decoded(read, content):
    assert only(read(content)) == BITS


@pytest.mark.parametrize("form", ["packed", "one per byte", "one line"])
def test_bits_are_not_taken_for_trials(refusal, form):
    refusal(FORMS[form][1], "trials")


def test_a_column_of_bits_is_not_taken_for_trials(refusal):
    assert "--as bits" in refusal(BITS, "trials")


@pytest.mark.parametrize("byte", b"\x00\x01\xffU0\n")
def test_a_stuck_capture_is_valid_as_bytes(read, byte):
    assert sum(only(read(bytes([byte]) * 500, "bytes"))) == 500 * byte.bit_count()


def test_a_capture_that_sticks_on_a_letter_is_no_text(read):
    assert only(read(PACKED + b"U" * 20_000))[: len(BITS)] == BITS


def test_doubtful_binary_files_ask(refusal):
    assert "--as bytes" in refusal(bytes(500))
    assert "--dtype u4" in refusal(bytes(byte & 15 for byte in PACKED))
    assert "2 bytes each" in refusal(np.frombuffer(PACKED, np.uint8).astype("<u2").tobytes())
    assert "8 bytes each" in refusal(np.random.default_rng(1).random(500).tobytes())


def test_wider_samples(read):
    nibbles = bytes(half for byte in PACKED for half in divmod(byte, 16))
    assert only(read(nibbles, "samples", dtype="u4")) == BITS


def test_a_stray_byte_among_samples_is_skipped(read):
    contents = read(bytes([*BITS[:100], 7, *BITS[100:], 10]))
    assert only(contents) == [*BITS[:100], None, *BITS[100:]]
    assert skipped_lines(contents) == [101, 8002]
    assert "byte 101" in str(contents.skipped)


def test_a_garbled_line_of_bits_is_skipped_and_counted_once(read):
    contents = read(["My bits", "0110", "# a comment", "1111", "01x0", "0001", "1000", "1"])
    assert (
        only(contents)
        == only(contents)
        == [0, 1, 1, 0, 1, 1, 1, 1, None, 0, 0, 0, 1, 1, 0, 0, 0, 1]
    )
    assert skipped_lines(contents) == [5]


def test_columns_of_bits_are_not_interleaved(read, refusal):
    lines = ["a,b", *(f"{a},{b}" for a, b in zip(BITS[:50], BITS[50:], strict=False))]
    assert "--column" in refusal(lines, "bits")
    assert only(read(lines, "bits", column="b")) == BITS[50:100]


def test_bytes_listed_as_numbers(read):
    assert only(read(list(PACKED), "bytes", column="1")) == BITS


@pytest.mark.parametrize(("style", "width"), [("d", 32), ("x", 32), ("o", 16), ("b", 5)])
def test_dieharder(read, style, width):
    words = [f"{int(DIGITS[i : i + width], 2):10{style}}" for i in range(0, len(DIGITS), width)]
    header = ["# generator", f"type: {style}", f"count: {len(words)}", f"numbit: {width}"]
    assert only(read([*header, *words])) == BITS


def test_dieharder_faults(read, refusal):
    contents = read(["type: d", "count: 9", "numbit: 2", "1", "4", "2", "3"])
    assert only(contents) == [0, 1, None, 1, 0, 1, 1]
    assert "4 of its 9" in str(contents.skipped)
    assert "type f" in refusal(["type: f", "count: 1", "numbit: 32", "0.5"])


def test_files_that_cannot_be_read(tmp_path, refusal):
    assert "empty" in refusal(b"")
    assert "cut short" in refusal(gzip.compress(PACKED)[:-20])
    assert "ZIP" in refusal(b"PK\x03\x04" + PACKED, "bytes")
    assert "database" in refusal(b"SQLite format 3\0" + PACKED)
    for path, cause in [
        (tmp_path, "folder"),
        (tmp_path / "absent", "No such file|not found|cannot find"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_file(path)


@pytest.mark.parametrize(
    ("kind", "unit"),
    [("bytes", PACKED), ("samples", bytes(BITS)), ("bits", b"0110"), ("trials", b"103\n97\n")],
    ids=["bytes", "samples", "bits", "trials"],
)
def test_memory_does_not_grow_with_the_file(tmp_path, kind, unit):
    def peak(megabytes):
        path = tmp_path / "long"
        path.write_bytes(unit * (megabytes * 2**20 // len(unit)))
        tracemalloc.start()
        for _ in read_file(path, ReadOptions(kind)).series[0].readings():
            pass
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(16) < peak(5) + 2**20
