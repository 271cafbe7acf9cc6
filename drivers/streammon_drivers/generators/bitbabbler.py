"""The BitBabbler, through its program `seedd`."""

import re
import time
from contextlib import closing

from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.generators.program import MakersProgram
from streammon_drivers.options import Options
from streammon_drivers.transports.stream import Stream

SCAN_SECONDS = 10.0
MAX_SCAN_BYTES = 1 << 16
SLOWEST_USUAL_FOLDS = 3

_SERIAL_NUMBER = re.compile(rb"\nD:\0(?:[^\0]*\0){4}([^\0]*)\0")
"""In a unit's record from `seedd --shell-mr`: it follows the bus, address, vendor and product."""


class BitBabbler(MakersProgram):
    """Reads one unit. Left to itself, seedd pools all, and waits in silence if there is none."""

    title = "BitBabbler"
    program = "seedd"
    usb_ids = ("0403:7840",)

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        # Without --no-qa, seedd withholds the very blocks that a monitor is there to see.
        self.arguments += ["-o", "-c", "none", "--no-qa"]
        if (folds := options.integer("folds", 0, 10, None)) is not None:
            self.arguments += ["-f", str(folds)]
            self.silence_seconds *= 2 ** max(0, folds - SLOWEST_USUAL_FOLDS)
        if self.serial_number:
            self.arguments += ["-i", self.serial_number]

    def connect(self) -> Stream:
        units = self._scan()
        if units == []:
            raise InputError(f"seedd finds no {self.title}: plug it in.")
        if units and not self.serial_number:
            if len(units) > 1:
                choices = " or ".join(f"serial={unit or 'NUMBER'}" for unit in units)
                raise InputError(
                    f"{len(units)} BitBabblers are plugged in, and seedd would pool them, which "
                    f"hides a faulty one: add {choices} to the source."
                )
            if units[0]:  # So that a unit that is plugged in later stays out.
                self.serial_number = units[0]
                self.arguments += ["-i", units[0]]
        return super().connect()

    def _scan(self) -> list[str] | None:
        """The serial numbers of the units that are plugged in. None if seedd does not tell."""
        listing, deadline = b"", time.monotonic() + SCAN_SECONDS
        with closing(self.launch(["--shell-mr"])) as scan:
            try:
                while time.monotonic() < deadline and len(listing) < MAX_SCAN_BYTES:
                    listing += scan.read().tobytes()
            except DeviceError:
                return None
            except EOFError:
                units = [unit.decode(errors="replace") for unit in _SERIAL_NUMBER.findall(listing)]
                return units if units or not listing else None
        return None
