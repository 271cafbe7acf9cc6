"""The Orion RNG. RTS and TXD power it, so RTS stays high and nothing is ever sent."""

from streammon_drivers.decoding import Decoder, RawBytes
from streammon_drivers.readings import Source
from streammon_drivers.serial_driver import SerialDriver


class Orion(SerialDriver):
    title = "Orion"
    baud = 9600
    fixed_baud = True

    def start(self) -> tuple[Source, Decoder]:
        return self.source(bits_per_second=8 * 960), RawBytes()
