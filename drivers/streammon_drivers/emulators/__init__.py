"""Stand-ins for devices, written from their makers' documents and served on a pseudo-terminal."""

from streammon_drivers.emulators import truerng
from streammon_drivers.emulators.emulator import Emulator
from streammon_drivers.emulators.firmware import Firmware
from streammon_drivers.errors import InputError

__all__ = ["DEVICES", "Emulator", "emulator_for"]

DEVICES: dict[str, type[Firmware]] = {
    "truerng": truerng.TrueRng,
    "truerngpro": truerng.TrueRngPro,
}


def emulator_for(
    device: str, seed: int | None = None, rate: float | None = None, speed: float = 1.0
) -> Emulator:
    """`rate` is a generator's bits or a counter's particles a second; `speed` hurries its clock."""
    if device not in DEVICES:
        raise InputError(f"There is no emulator of {device!r}: choose one of {', '.join(DEVICES)}.")
    return Emulator(DEVICES[device], seed, rate, speed)
