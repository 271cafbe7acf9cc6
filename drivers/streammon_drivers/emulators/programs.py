"""Devices that are read through their makers' programs. A socket stands for the USB cable."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from streammon_drivers.emulators.emulator import Emulator
from streammon_drivers.emulators.firmware import GeneratorFirmware
from streammon_drivers.platforms import system

RELAY = Path(__file__).with_name("relay.py")


class ProgramDevice(GeneratorFirmware):
    """A USB device behind the relay, which tells it whether to whiten: `w`, or `r` for raw."""

    program: str
    whitened: bool | None = None

    def connect(self) -> bytes:
        self.whitened = None
        return b""

    def receive(self, data: bytes) -> bytes:
        self.whitened = data.endswith(b"w")
        return b""

    def run(self, seconds: float) -> bytes:
        return b"" if self.whitened is None else self.noise(self.due(seconds), self.whitened)


class InfiniteNoise(ProgramDevice):
    driver = "infnoise:{path}"
    program = "infnoise"
    usual_rate = 300_000
    RAW_FLIPS = 0.72
    """How often a raw bit differs from the last: that leaves 0.86 bits of entropy in each."""

    def noise(self, count: int, whitened: bool = True) -> bytes:
        if whitened:
            return super().noise(count)
        flips = self.rng.random(8 * count) < self.RAW_FLIPS
        return np.packbits(np.logical_xor.accumulate(flips)).tobytes()


class BitBabbler(ProgramDevice):
    driver = "bitbabbler:{path}"
    program = "seedd"
    usual_rate = 1_250_000


class ProgramEmulator(Emulator):
    """An emulator whose `path` is that of a program, which behaves as the maker's does."""

    over_tcp = True
    serial_numbers: Sequence[str] = ("EMULATED",)
    """The units that are found when it is plugged in."""
    held = False
    """Whether the maker's service has the device when it is plugged in."""

    @property
    def path(self) -> str:
        return str(self._launcher)

    def __enter__(self) -> Self:
        super().__enter__()
        assert issubclass(self._model, ProgramDevice)
        name = self._model.program
        command = [sys.executable, "-I", "-S", str(RELAY), str(self._bus), name]
        self._launcher = system.write_launcher(self._folder / name, command)
        return self

    def unplug(self) -> None:
        self._bus.write_text("", encoding="ascii")
        super().unplug()

    def replug(self, renamed: bool = False) -> None:
        super().replug(renamed)
        port = "held" if self.held else self._cable.path.rpartition(":")[2]
        units = "".join(f"{number} {port}\n" for number in self.serial_numbers)
        self._bus.write_text(units, encoding="ascii")

    @property
    def _bus(self) -> Path:
        """A file with a line for each unit: its serial number and its port."""
        return self._folder / "bus"
