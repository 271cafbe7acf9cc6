"""The OneRNG: paused at power-up, and silent with its noise off."""

import numpy as np

from streammon_drivers.emulators.firmware import Commands, GeneratorFirmware

POOL_BYTES = 7168


class OneRng(GeneratorFirmware):
    driver = "onerng:{path}"
    usual_rate = 320_000

    def __init__(self, rng: np.random.Generator, rate: float) -> None:
        super().__init__(rng, rate)
        self.mode, self.running = 0, False
        self._commands = Commands(rb"cmd(.)")
        self._pool = self.noise(POOL_BYTES)

    def receive(self, data: bytes) -> bytes:
        inserted = b""
        for command in self._commands.feed(data):
            if command in b"01234567":
                self.mode = int(command)
            elif command in b"Oo":
                self.running = command == b"O"
            elif command == b"w":
                self._pool = b""
            elif command in b"vIX":
                inserted += b"\r\nVersion 3\r\n"
        return inserted

    def run(self, seconds: float) -> bytes:
        if not self.running or self.mode in (4, 5):
            return b""
        pool, self._pool = self._pool, b""
        return pool + self.noise(self.due(seconds), whitened=self.mode % 2 == 0)
