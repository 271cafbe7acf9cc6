"""Acts as `infnoise` or `seedd`, copying from an emulated device. A script: it must start fast."""

import argparse
import os
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path


def main() -> str | None:
    """Returns the error with which it ends."""
    parser = argparse.ArgumentParser()
    parser.add_argument("bus", type=Path)
    programs = parser.add_subparsers(required=True)
    infnoise = programs.add_parser("infnoise")
    infnoise.add_argument("--raw", action="store_true")
    infnoise.add_argument("--serial", default=os.environ.get("INFNOISE_SERIAL"))
    infnoise.set_defaults(run=_infnoise)
    seedd = programs.add_parser("seedd")
    for flag in ("-o", "--no-qa", "--shell-mr"):
        seedd.add_argument(flag, action="store_true")
    seedd.add_argument("-c")
    seedd.add_argument("-f", dest="folds", type=int, default=1)
    seedd.add_argument("-i", dest="serial")
    seedd.set_defaults(run=_seedd)
    given = parser.parse_args()
    with suppress(KeyboardInterrupt):
        return given.run(given)  # type: ignore[no-any-return]
    return None


def _infnoise(given: argparse.Namespace) -> str:
    """Takes the first unit that fits, and ends when there is none."""
    port = next(iter(_units(given).values()), None)
    if port is None:
        return "Error: Can't find Infinite Noise Multiplier"
    if port == "held":
        return "Error: Can't open Infinite Noise Multiplier. Try running as super user?"
    _copy(port, given.raw)
    return "Error: USB read failed"


def _seedd(given: argparse.Namespace) -> None:
    """Waits in silence while no unit can be read, and goes on unannounced when one can."""
    if given.shell_mr:
        for serial in _units(given):
            fields = "\nD:", "001", "002", "0403", "7840", serial, "BitBabbler", "White RNG", "1"
            sys.stdout.buffer.write("".join(f"{field}\0" for field in fields).encode())
        return
    while given.bus.parent.exists():
        for port in set(_units(given).values()) - {"held"}:
            _copy(port, raw=not given.folds)
        time.sleep(0.1)


def _units(given: argparse.Namespace) -> dict[str, str]:
    """The port of each unit that is plugged in and asked for, by serial number."""
    units = [line.split() for line in given.bus.read_text(encoding="ascii").splitlines()]
    return {serial: port for serial, port in units if given.serial in (None, serial)}


def _copy(port: str, raw: bool) -> None:
    with suppress(OSError), socket.create_connection(("127.0.0.1", int(port))) as device:
        device.sendall(b"r" if raw else b"w")
        while data := device.recv(1 << 16):
            try:
                sys.stdout.buffer.write(data)
                sys.stdout.buffer.flush()
            except OSError:  # The reader has left.
                os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
