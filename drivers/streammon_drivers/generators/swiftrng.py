"""The SwiftRNG. Each command is a byte, and each reply ends with a status byte."""

import logging
import re

from streammon_drivers.decoding import Decoder, Moment, bits_of
from streammon_drivers.errors import DeviceError
from streammon_drivers.options import Options
from streammon_drivers.readings import Reading, Source
from streammon_drivers.serial_driver import SerialDriver

log = logging.getLogger(__name__)

MODES = {"normal": b"x", "source1": b"<", "source2": b">"}
BLOCK_BYTES = 16_000
REPLY_SECONDS = 2.0


class Blocks:
    """Decodes blocks. One is asked for at a time, so a reply of any other length is damaged."""

    def __init__(self) -> None:
        self._reply = b""
        self.asked: float | None = None
        """When the block that is still to come was asked for."""

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        self._reply += data
        if len(self._reply) <= BLOCK_BYTES:
            if not data and self.asked is not None and now.steady - self.asked > REPLY_SECONDS:
                raise DeviceError("The SwiftRNG has stopped answering")
            return []
        reply, self._reply, self.asked = self._reply, b"", None
        if len(reply) > BLOCK_BYTES + 1:
            raise DeviceError("The SwiftRNG sent more than it was asked for")
        if reply[-1]:
            raise DeviceError(f"The SwiftRNG ended a block with the error status {reply[-1]}")
        return [bits_of(reply[:-1], now)]


class SwiftRng(SerialDriver):
    title = "SwiftRNG"
    usb_ids = ("1fc9:8111", "3975:0001", "3975:0002", "3975:0003", "3975:0004")
    fixed_baud = True

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._mode = options.choice("mode", MODES, "normal")
        self._warned = False

    def start(self) -> tuple[Source, Decoder]:
        self.port.drain()
        model, version, serial = self._ask(b"m", 8), self._ask(b"v", 4), self._ask(b"s", 15)
        if re.match(r".[01]\b", version) and not self._warned:
            self._warned = True
            log.warning(
                "A SwiftRNG before version 2.0 is slightly biased, and its maker's library hashes "
                "the output; streammon does not, so consider --null steady."
            )
        self._blocks = Blocks()
        details = {"mode": self._mode, "model": model, "firmware": version, "serial": serial}
        return self.source(details=details), self._blocks

    def prompt(self) -> float:
        if self._blocks.asked is None:
            self.port.write(MODES[self._mode])
            self._blocks.asked = Moment.now().steady
        return super().prompt()

    def _ask(self, command: bytes, size: int) -> str:
        reply = self.port.ask(command, lambda reply: len(reply) > size, REPLY_SECONDS)
        if not re.fullmatch(b"[ -~\0]{%d}\0" % size, reply):
            raise DeviceError(f"What is on {self.port.path} does not answer as a SwiftRNG does")
        return reply.replace(b"\0", b"").decode().strip()
