"""A noise source behind an amplifier with a trimmer, and a 10-bit converter."""

from dataclasses import replace

import numpy as np

from streammon_drivers.emulators.firmware import Commands, GeneratorFirmware
from streammon_drivers.simulation import Noise, SampleModel

USUAL = Noise(bits=10, mean=509.0, sd=60.0, correlation=0.01)


class Converter(GeneratorFirmware):
    """Sends each sample as two bytes. A line such as `gain 2.5` turns the trimmer."""

    driver = "serial:{path},as=values,dtype=u16le,bits=10"
    usual_rate = 1_600_000

    def __init__(self, rng: np.random.Generator, rate: float) -> None:
        super().__init__(rng, rate)
        self._commands = Commands(rb"gain +(\d{1,3}(?:\.\d+)?) *[\r\n]")
        self._model = SampleModel(rng, USUAL)

    def receive(self, data: bytes) -> bytes:
        for gain in self._commands.feed(data):
            self._model = SampleModel(self.rng, replace(USUAL, sd=USUAL.sd * float(gain)))
        return b""

    def samples(self, count: int) -> list[int]:
        return list(self._model.take(count).tolist())

    def run(self, seconds: float) -> bytes:
        return np.array(self.samples(self.due(seconds, 2)), "<u2").tobytes()
