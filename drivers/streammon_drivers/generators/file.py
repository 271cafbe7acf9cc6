"""Packed bytes, or samples, from a file, a named pipe or standard input."""

import os
import stat
import time
from abc import abstractmethod
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from streammon_drivers.decoding import Moment
from streammon_drivers.driver import Driver
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.generators.samples import SampleDecoder, SampleFormat
from streammon_drivers.generators.sniffing import (
    HEAD_BYTES,
    BootText,
    non_random_format,
    reencoding_of,
)
from streammon_drivers.options import Options
from streammon_drivers.platforms import system
from streammon_drivers.readings import Bits, Reading, Source
from streammon_drivers.transports.failures import cannot_open
from streammon_drivers.transports.stream import Stream


class StreamDriver(Driver):
    """The base of drivers of streams. Refuses what is not packed bytes, unless `raw=yes`."""

    waits = True
    reconnects = False
    remedy = "save it to a file and use `streammon replay FILE`"

    def __init__(self, options: Options | None = None) -> None:
        """`options` are those of a source that may say what it holds."""
        self._insisted = False
        self._format: SampleFormat | None = None
        if options and options.choice("as", ("bytes", "values"), "bytes") == "values":
            self.kind, self._format = "values", SampleFormat.from_options(options)
        elif options:
            self._insisted = options.flag("raw")
        self.details = {"raw": "yes"} if self._insisted else {}
        self._decoder: SampleDecoder | None = None
        self._stream: Stream | None = None
        self._head = b""
        self._early: list[Reading] = []

    @abstractmethod
    def connect(self) -> Stream: ...

    def open(self) -> Source:
        self._stream, self._head, self._early = self.connect(), b"", []
        self._boot = BootText()
        if self._format:
            self._decoder = SampleDecoder(self._format, self.title, joined_midway=False)
        try:
            # Where the input is already there, it is refused before anything is recorded.
            with suppress(EOFError):
                self._early = self._take(self._stream)
                if self._boot.held:
                    self._early = self._take(self._stream)
        except BaseException:
            self.close()
            raise
        if self._format:
            return Source("values", self.title, **self._format.announced)
        return Source("bits", self.title, details=self.details)

    def read(self) -> list[Reading]:
        if self._stream is None:
            raise EOFError
        early, self._early = self._early, []
        return early or self._take(self._stream)

    def close(self) -> None:
        if self._stream:
            self._stream.close()
            self._stream = None

    def _after_boot_text(self, stream: Stream) -> NDArray[np.uint8]:
        try:
            data = self._boot.feed(stream.read().tobytes(), time.monotonic())
        except (EOFError, DeviceError):
            if not (data := self._boot.release()):
                raise
        return np.frombuffer(bytearray(data), np.uint8)

    def _take(self, stream: Stream) -> list[Reading]:
        if self._decoder:
            return self._take_samples(stream, self._decoder)
        is_past = self._insisted or self._boot.is_over
        data = stream.read() if is_past else self._after_boot_text(stream)
        if not self._insisted and len(self._head) < HEAD_BYTES:
            self._head += data[: HEAD_BYTES - len(self._head)].tobytes()
            if encoding := reencoding_of(self._head):
                raise InputError(
                    f"A shell has re-encoded what comes from {self.title} as {encoding} text, as "
                    "PowerShell's > and | do: run the generator's program with program:COMMAND."
                )
            if found := non_random_format(self._head):
                raise InputError(
                    f"What comes from {self.title} is {found}, not packed random bytes: "
                    f"{self.remedy}, or add ,raw=yes to the source to take it as bytes anyway. "
                    "For a converter's samples add ,as=values."
                )
        return [Bits(data, time.time())] if len(data) else []

    def _take_samples(self, stream: Stream, decoder: SampleDecoder) -> list[Reading]:
        try:
            data = stream.read()
        except EOFError:
            if last := decoder.finish(Moment.now()):
                return last
            raise
        return decoder.feed(data.tobytes(), Moment.now())


class File(StreamDriver):
    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.title = options.required_target("a path", "capture.bin")
        self.remedy = f"use `streammon replay {system.join_command([self.title])}`"

    def connect(self) -> Stream:
        path = self.title
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a closed folder)
            raise InputError(f"{path} is a folder: name a file in it.")
        try:
            descriptor = os.open(path, system.READ_FLAGS)
        except OSError as error:
            raise cannot_open(path, error.errno, "check the name") from error
        status = os.fstat(descriptor)
        if stat.S_ISREG(status.st_mode) and not status.st_size:
            problem = "is empty: name a file that holds random bytes"
        elif os.isatty(descriptor):
            problem = f"is a serial port, which alters bytes read as a file: write serial:{path}"
        else:
            return Stream(descriptor, path)
        os.close(descriptor)
        raise InputError(f"{path} {problem}.")


class StandardInput(StreamDriver):
    title = "standard input"

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        options.refuse_target()

    def connect(self) -> Stream:
        if not os.isatty(0):
            with suppress(OSError):
                # A copy, so that a screen may take descriptor 0 over for its keyboard.
                return Stream(os.dup(0), self.title)
        raise InputError(
            "Nothing is piped to standard input: write `PROGRAM | streammon watch -`, "
            "or serial:PORT for a serial port."
        )
