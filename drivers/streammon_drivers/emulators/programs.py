"""Devices that are read through their makers' programs. Here the pty stands for the USB cable."""

import shlex
import sys
from pathlib import Path
from typing import Self

import numpy as np

from streammon_drivers.emulators.emulator import Emulator
from streammon_drivers.emulators.firmware import GeneratorFirmware

RELAY = Path(__file__).with_name("relay.py")


class ProgramDevice(GeneratorFirmware):
    """The relay tells it whether to whiten: `w`, or `r` for raw."""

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
    """Its `path` is that of a program, which behaves as the maker's does."""

    @property
    def path(self) -> str:
        assert issubclass(self._model, ProgramDevice)
        return str(self._folder / self._model.program)

    def __enter__(self) -> Self:
        super().__enter__()
        script = Path(self.path)
        command = shlex.join(
            [sys.executable, "-I", "-S", str(RELAY), str(self._folder), script.name]
        )
        script.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        script.chmod(0o700)
        return self
