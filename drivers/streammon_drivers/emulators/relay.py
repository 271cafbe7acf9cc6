"""Acts as `infnoise` or `seedd`, copying from an emulated device. A script: it must start fast."""

import argparse
import os
import sys
from contextlib import suppress
from pathlib import Path

SERIAL_NUMBER = "EMULATED"


def main() -> str:
    """Returns the error with which it ends."""
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    programs = parser.add_subparsers(required=True)
    infnoise = programs.add_parser("infnoise")
    infnoise.add_argument("--raw", action="store_true")
    infnoise.add_argument("--serial", default=os.environ.get("INFNOISE_SERIAL", SERIAL_NUMBER))
    infnoise.set_defaults(folds=1)
    seedd = programs.add_parser("seedd")
    seedd.add_argument("-o", action="store_true", required=True)
    seedd.add_argument("-c")
    seedd.add_argument("--no-qa", action="store_true")
    seedd.add_argument("-f", dest="folds", type=int, default=1)
    seedd.add_argument("-i", dest="serial", default=SERIAL_NUMBER)
    seedd.set_defaults(raw=False)
    given = parser.parse_args()

    cable = next(given.folder.glob("tty*"), None)
    if cable is None or given.serial != SERIAL_NUMBER:
        return "Error: no device was found"
    with suppress(OSError, KeyboardInterrupt):
        device = os.open(cable, os.O_RDWR | os.O_NOCTTY)
        os.write(device, b"r" if given.raw or not given.folds else b"w")
        while data := os.read(device, 1 << 16):
            os.write(1, data)
    return "Error: reading from the device failed"


if __name__ == "__main__":
    sys.exit(main())
