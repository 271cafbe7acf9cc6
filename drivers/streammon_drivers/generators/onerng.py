"""The OneRNG. It boots paused, and acknowledges no command."""

from streammon_drivers.decoding import Decoder, RawBytes
from streammon_drivers.options import Options
from streammon_drivers.readings import Source
from streammon_drivers.serial_driver import SerialDriver

MODES = {
    "avalanche": b"cmd0",
    "avalanche-raw": b"cmd1",
    "both": b"cmd2",
    "both-raw": b"cmd3",
    "rf": b"cmd6",
    "rf-raw": b"cmd7",
}
RUN, PAUSE, EMPTY_POOL = b"cmdO", b"cmdo", b"cmdw"
SETTLING_BYTES = 10 * 1024
"""Bytes discarded at the start, as the maker's own script does."""


class OneRng(SerialDriver):
    title = "OneRNG"
    usb_ids = ("1d50:6086",)
    fixed_baud = True

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._mode = options.choice("mode", MODES, "avalanche")

    def start(self) -> tuple[Source, Decoder]:
        self.stop()
        self.port.drain()
        for command in (MODES[self._mode], EMPTY_POOL, RUN):
            self.port.write(command + b"\n")
        details = {"mode": self._mode, "discarded": f"the first {SETTLING_BYTES} bytes"}
        return self.source(details=details), RawBytes(skip=SETTLING_BYTES)

    def stop(self) -> None:
        self.port.write(PAUSE + b"\n")
