"""Headerless binary files: packed bytes, or one sample to a byte."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from streammon.formats.contents import Contents, Skipped, Stream
from streammon.formats.datafile import PIECE_BYTES, DataFile, quote
from streammon.formats.packing import (
    are_measured,
    bit_readings,
    evident_dtype,
    numpy_dtype,
    stated_width,
)
from streammon_drivers.generators.sniffing import boot_text_length, reencoding_of, status_text
from streammon_drivers.readings import BITS_OF_SAMPLES, DEFAULT_TRIAL_BITS, Bits, Reading, Source

MIN_SAMPLE_BYTES = 16
"""The fewest bytes from which a file's kind is judged."""
MIN_PADDING = 16
MAX_FRAME = 130

_UNSUPPORTED = {
    rb"PK\x03\x04": "a ZIP archive or .npz; unpack it",
    rb"\x80[\x04\x05]\x95....\0{4}": "a Python pickle; save its numbers as .npy or CSV",
    rb"\x89HDF|MATLAB 7\.3": "an HDF5 file; in MATLAB, save it with -v7",
    rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!|\x1f\x8b\x08": "compressed; unpack it",
    rb".{257}ustar": "a tar archive; unpack it",
    rb"RIFF|fLaC|OggS": "a sound or video file; save its samples or pulse times as a table",
    rb"%PDF|\x89PNG|GIF8|\xff\xd8\xff[\xe0\xe1]|\x7fELF": "a document, picture or program",
    rb"PAR1|ARROW1": "a Parquet or Arrow table; save it as CSV",
}


def refuse_unsupported(file: DataFile) -> None:
    for magic, what in _UNSUPPORTED.items():
        if re.match(magic, file.head, re.DOTALL):
            raise file.error(f"this is {what}.")
    if encoding := reencoding_of(file.head):
        raise file.error(
            f"a shell or program has re-encoded this capture as {encoding} text, as PowerShell's > "
            "and | do. That changes the bytes, and says nothing about the generator. Capture it "
            "again with the program's own option for an output file, or in cmd.exe."
        )


def read_binary(file: DataFile) -> Contents:
    """Read a binary file as packed bytes or as samples."""
    if file.options.column:
        raise file.error("it is binary, and has no columns: leave out --column.")
    kind, width = file.options.kind, stated_width(file)
    if width is None:
        width = _evident_width(file)
    elif kind == "bytes" and width != 8:
        raise file.error(f"bytes have 8 bits; for --dtype u{width} use --as samples.")
    if width == 8:
        _warn_of_padding(file)
        _doubt_what_is_no_noise(file)
        how = ["most significant bit first"]
        stream = byte_stream(file)
        if kind == "samples":
            stream = replace(stream, source=replace(stream.source, details={BITS_OF_SAMPLES: "8"}))
        return file.contents("packed bytes", kind or "bytes", how, [stream])
    file.skipped.place = "byte"
    stream = file.stream(
        file.name,
        Source("bits", file.name, details={BITS_OF_SAMPLES: str(width)} if width > 1 else {}),
        lambda skipped: _samples(file, width, skipped),
        file.size and file.size * width,
    )
    how = ["each is a single bit" if width == 1 else f"the low {width} bits of each, high first"]
    return file.contents("one sample per byte", "samples", how, [stream])


def byte_stream(file: DataFile, trial_bits: int | None = None) -> Stream:
    """The file's bytes, after any text that the device printed as it started."""
    start = 0 if file.options.dtype else boot_text_length(file.head)
    if start:
        text = file.head[:start].decode("latin-1").strip()
        file.warn(
            f"Its first {start:,} bytes are a device's text, and are left out: {quote(text)}."
        )
    return Stream(
        file.name,
        Source("bits", file.name, trial_bits),
        lambda: (Bits(piece, math.nan) for piece in file.pieces(start)),
        file.size and 8 * (file.size - start),
    )


def _doubt_what_is_no_noise(file: DataFile) -> None:
    """Name what would make healthy bits look faulty: text among them, or numbers taken for them."""
    head = file.head[boot_text_length(file.head) :]
    if encoding := reencoding_of(head):
        file.doubt(f"a shell has re-encoded the capture as {encoding} text")
    elif line := status_text(head):
        example = quote(line.decode().strip())
        file.doubt(f"lines of text stand between its bytes, such as {example}")
    elif head.count(b"\n") == head.count(b"\r\n") >= 8 and len(set(head)) > 128:
        file.doubt("each byte 0A follows a byte 0D, as when Windows saves a capture as text")
    elif (dtype := evident_dtype(head)) and are_measured(head, dtype):
        file.doubt(f"it seems to hold numbers, such as a converter's (--as values --dtype {dtype})")


def _evident_width(file: DataFile) -> int:
    """The bits in each byte, where the content and the stated kind leave no doubt."""
    kind, head = file.options.kind, np.frombuffer(file.head, np.uint8)
    constant = head.min() == head.max()
    single_bits = np.mean(head <= 1) >= 0.99
    if kind == "bytes":
        # A generator that is nearly stuck at zero shows other values as often as it shows 1.
        lopsided = np.sum(head == 1) > 10 * np.sum(head > 1)
        if single_bits and lopsided and not constant and len(head) >= MIN_SAMPLE_BYTES:
            raise file.error(
                "its bytes are all 0 or 1, so it holds one bit per byte: use --as samples, or "
                "add --dtype u8 if they really are packed."
            )
        return 8
    if single_bits and (kind or not constant):
        return 1
    width = int(head.max()).bit_length()
    if kind:
        raise file.error(
            f"its bytes go up to {head.max()}, so they are not single bits: use --as bytes if "
            f"they are packed, or --as samples --dtype u{width} for samples of {width} bits."
        )
    if constant:
        raise file.error(
            f"it begins with {len(head):,} bytes that all equal {head[0]}, which shows no format: "
            "add --as bytes if it is a capture from a stuck generator."
        )
    if len(head) >= MIN_SAMPLE_BYTES and _look_like_trials(file, head):
        raise file.error(
            f"its bytes all lie near {np.median(head):.0f}, as counts of ones do: add --as trials "
            "--dtype u8 if each is a trial, or --as bytes if they are packed bits."
        )
    if width < 8 and len(head) >= MIN_SAMPLE_BYTES:
        raise file.error(
            f"no byte is above {head.max()}: add --as samples --dtype u{width} if each holds "
            f"{width} bits, or --as bytes if they are packed."
        )
    if dtype := evident_dtype(file.head):
        kinds = ("values", "intervals", "pulses", "trials", "counts")
        raise file.refusal(
            f"it seems to hold numbers of {numpy_dtype(dtype).itemsize} bytes each, such as a "
            "converter's samples or a counter's intervals",
            f"add --as values --dtype {dtype}, or --as bytes if it is packed bits",
            [*({"kind": kind, "dtype": dtype} for kind in kinds), {"kind": "bytes"}],
        )
    if size := _frame_size(head):
        raise file.error(
            f"the same byte comes back every {size} bytes, as in tagged frames: take the data out "
            "of them, or add --as bytes if it is packed bits."
        )
    return 8


def _frame_size(head: NDArray[np.uint8]) -> int | None:
    """The period at which some places hold a constant while others vary, if there is one."""
    for size in range(2, 1 + min(MAX_FRAME, len(head) // 16)):
        frames = head[: min(len(head) // size, 200) * size].reshape(-1, size)
        repeats = np.mean(frames[1:] == frames[:-1], axis=0)
        if repeats.max() > 0.95 and len(np.unique(frames[:, repeats.argmin()])) > 12:
            return size
    return None


def _warn_of_padding(file: DataFile) -> None:
    """A file that was given its size in advance ends in zeros, and flash memory in FF."""
    if not file.size:
        return
    with file.open() as stream:
        stream.seek(max(0, file.size - 1024))
        if (end := stream.read())[-MIN_PADDING:] not in (bytes(MIN_PADDING), b"\xff" * MIN_PADDING):
            return
        length = file.size
        while length:  # A piece at a time, backwards, to the last byte of data.
            start = stream.seek(max(0, length - PIECE_BYTES))
            if (length := start + len(stream.read(length - start).rstrip(end[-1:]))) > start:
                break
    if trials := 8 * length // (file.options.trial_bits or DEFAULT_TRIAL_BITS):
        file.warn(
            f"The last {file.size - length:,} bytes are {'FF' if end[-1] else 'zeros'}, as in a "
            f"padded file. If so, leave them out with --to {trials + 1}."
        )


def _look_like_trials(file: DataFile, head: NDArray[np.uint8]) -> bool:
    bits = file.options.trial_bits or DEFAULT_TRIAL_BITS
    return bool(bits >= 32 and np.mean(np.abs(head - bits / 2) <= 2.5 * math.sqrt(bits)) >= 0.99)


def _samples(file: DataFile, width: int, skipped: Skipped) -> Iterator[Reading]:
    total = 0
    for piece in file.pieces():
        wrong = piece >= 1 << width
        skipped.add_each(total + 1 + np.flatnonzero(wrong), f"above {2**width - 1}")
        total += len(piece)
        if total >= 1 << 16:
            file.check_usable(total - skipped.count, skipped.count, skipped, "such samples")
        yield from bit_readings(piece, wrong, width)
    file.check_usable(total - skipped.count, skipped.count, skipped, "such samples")
