"""The Infinite Noise TRNG, through its program `infnoise`."""

from streammon_drivers.generators.program import MakersProgram
from streammon_drivers.options import Options


class InfiniteNoise(MakersProgram):
    title = "Infinite Noise"
    program = "infnoise"
    usb_ids = ("0403:6015",)
    shares_usb_id = True  # It is that of every FTDI FT-X chip.

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        if options.choice("mode", ("normal", "raw"), "normal") == "raw":
            self.arguments += ["--raw"]
        if self.serial_number:
            self.arguments += ["--serial", self.serial_number]
