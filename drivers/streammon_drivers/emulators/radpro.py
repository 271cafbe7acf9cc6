"""A Rad Pro counter, whose lifetime total is about to wrap."""

import numpy as np

from streammon_drivers.emulators.firmware import Commands, CounterFirmware

BUFFER_PULSES = 64
"""Pulses whose random bits it buffers, two from each."""


class RadPro(CounterFirmware):
    driver = "radpro:{path}"
    bauds = (115_200,)

    def __init__(self, rng: np.random.Generator, rate: float) -> None:
        super().__init__(rng, rate)
        self.total = 2**32 - 30
        self._commands = Commands(rb"([^\r\n]*)\r\n")
        self._unused_pulses = 0

    def receive(self, data: bytes) -> bytes:
        return "".join(f"{self._answer(line)}\r\n" for line in self._commands.feed(data)).encode()

    def run(self, seconds: float) -> bytes:
        pulses = len(self.pulses(seconds))
        self.total = (self.total + pulses) % 2**32
        self._unused_pulses = min(BUFFER_PULSES, self._unused_pulses + pulses)
        return b""

    def _answer(self, request: bytes) -> str:
        match request:
            case b"GET deviceId":
                return "OK Emulated;Rad Pro 3.0/en;00000001"
            case b"GET tubePulseCount":
                return f"OK {self.total}"
            case b"GET tubeRate":
                return f"OK {60 * self.rate:.3f}"
            case b"GET tubeDeadTime":
                return f"OK {self.dead_time:.7f}"
            case b"GET randomData":
                size, self._unused_pulses = divmod(self._unused_pulses, 4)
                return f"OK {self.rng.bytes(size).hex()}".strip()
        return "ERROR"
