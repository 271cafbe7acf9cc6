"""The TrueRNG, and the TrueRNGpro with its modes."""

import numpy as np

from streammon_drivers.emulators.firmware import GeneratorFirmware


class TrueRng(GeneratorFirmware):
    driver = "truerng:{path}"
    usual_rate = 350_000


class TrueRngPro(GeneratorFirmware):
    """After 110, 300 and 110 baud, the next rate sets a mode, which survives reopening."""

    driver = "truerngpro:{path}"
    usual_rate = 3_200_000
    mode = 300
    _knocked: tuple[int, ...] = ()

    def configure(self, baud: int, odd_parity: bool) -> None:
        if self._knocked == (110, 300, 110):
            self.mode = baud
        self._knocked = (*self._knocked, baud)[-3:]

    def run(self, seconds: float) -> bytes:
        if self.mode in (300, 4800, 9600):
            return super().run(seconds)
        size = self.due(seconds, 4 if self.mode == 19_200 else 10), 2
        samples = self.rng.normal(512, 80, size).clip(0, 1023).astype(np.uint16)
        if self.mode == 19_200:
            halves = np.stack([samples >> 6, samples & 0x3F], axis=2).reshape(-1, 4)
            return bytes((halves | [0x00, 0x40, 0x80, 0xC0]).astype(np.uint8))
        # Raw decimal stands in for all the text modes, none of which the driver selects.
        return "".join(f"{first}, {second}\n" for first, second in samples.tolist()).encode()
