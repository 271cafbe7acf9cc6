"""NeuG. The line's parity selects its output, and 110 baud can turn it into a disk."""

from streammon_drivers.decoding import Decoder, RawBytes
from streammon_drivers.options import Options
from streammon_drivers.readings import Source
from streammon_drivers.serial_driver import SerialDriver

MODES = {"sha256": ("N", 640_000), "crc32": ("O", 2_160_000)}
"""Parity, and bits a second. Even parity gives raw samples, in a layout that is not documented."""
SETTLING_BYTES = 8192
"""Bytes discarded at the start, which may have been made before the parity was set."""


class NeuG(SerialDriver):
    title = "NeuG"
    usb_ids = ("234b:0001",)
    baud = 115_200
    fixed_baud = True

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._mode = options.choice("mode", MODES, "sha256")
        self.parity, self._rate = MODES[self._mode]

    def start(self) -> tuple[Source, Decoder]:
        if self.parity != "N":
            self.require_settings(self._mode)
        details = {"mode": self._mode, "discarded": f"the first {SETTLING_BYTES} bytes"}
        return self.source(bits_per_second=self._rate, details=details), RawBytes(SETTLING_BYTES)
