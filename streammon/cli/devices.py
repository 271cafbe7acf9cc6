from importlib.resources import files
from typing import Annotated

import typer

from streammon.core.platforms import join_command


def devices(
    udev: Annotated[
        bool, typer.Option("--udev", help="Print udev rules that give access to known devices.")
    ] = False,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """List what is plugged in, with the command that reads it.

    Devices are told by their USB ID. None is opened or sent anything.

    \b
    Example:
      streammon devices
    """
    from streammon.core.jsonable import to_json
    from streammon_drivers.registry import found_devices
    from streammon_drivers.transports.failures import require_linux

    if udev:
        require_linux("--udev", "a COM port needs no rules")
        print(files("streammon_drivers").joinpath("60-streammon.rules").read_text("utf-8"), end="")
        return
    found = found_devices()
    if json:
        print(to_json({"schema": 1, "devices": found}, indent=2))
        return
    if not found:
        print("No USB serial port or known device is plugged in.")
        print("Try `streammon demo` for a generator, or `streammon emulate gmc` for a counter.")
    for each in found:
        device = each.device
        facts = [device.port, f"USB {device.id}", device.name, device.serial_number]
        lines = [
            f"{each.product}{'' if each.known else '?'} ({', '.join(filter(None, facts))})",
            f"  streammon watch {join_command([each.spec])}",
        ]
        for line in lines:  # A device chooses its own name, escape codes and all.
            print("".join(letter if letter.isprintable() else "?" for letter in line))
    if not all(each.known for each in found):
        print(
            "\n? The USB ID names only a chip or an adapter: choose the driver for what is on it."
        )
