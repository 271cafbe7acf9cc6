"""The operating system's generator: a cryptographic control to compare a device with."""

import os

from streammon_drivers.decoding import Moment, bits_of
from streammon_drivers.driver import Driver
from streammon_drivers.options import Options
from streammon_drivers.readings import Reading, Source

PIECE_BYTES = 1 << 20


class SystemRandom(Driver):
    waits = True
    reconnects = False

    def __init__(self, options: Options) -> None:
        options.refuse_target()

    def open(self) -> Source:
        return Source("bits", "the operating system's generator")

    def read(self) -> list[Reading]:
        return [bits_of(os.urandom(PIECE_BYTES), Moment.now())]
