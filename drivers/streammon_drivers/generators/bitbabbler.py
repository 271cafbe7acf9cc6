"""The BitBabbler, through its program `seedd`."""

from streammon_drivers.generators.program import MakersProgram
from streammon_drivers.options import Options


class BitBabbler(MakersProgram):
    title = "BitBabbler"
    program = "seedd"
    usb_ids = ("0403:7840",)

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        # Without --no-qa, seedd withholds the very blocks that a monitor is there to see.
        self.arguments += ["-o", "-c", "none", "--no-qa"]
        if (folds := options.integer("folds", 0, 10, None)) is not None:
            self.arguments += ["-f", str(folds)]
        if self.serial_number:
            self.arguments += ["-i", self.serial_number]
