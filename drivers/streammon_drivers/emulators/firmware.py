"""What an emulated device does, apart from any port."""

import numpy as np

from streammon_drivers.simulation import BitModel, Faults


class Firmware:
    """Made afresh at each power-up. `rate` is bits or particles a second."""

    driver: str
    """The source that reads it, with {path} for the port."""
    usual_rate: float
    bauds: tuple[int, ...] | None = None
    """A UART garbles everything at any other baud rate; USB does not care."""

    def __init__(self, rng: np.random.Generator, rate: float) -> None:
        self.rng, self.rate = rng, rate

    def configure(self, baud: int, odd_parity: bool) -> None:
        """The host changed the line's settings."""

    def connect(self) -> bytes:
        """The host opened the port, raising DTR. Returns any greeting."""
        return b""

    def receive(self, data: bytes) -> bytes:
        """The host sent this, in whatever pieces. Returns the reply."""
        return b""

    def run(self, seconds: float) -> bytes:
        """Time passes. Returns what is sent unasked."""
        return b""


class GeneratorFirmware(Firmware):
    """Streams random bytes at its rate."""

    def __init__(self, rng: np.random.Generator, rate: float) -> None:
        super().__init__(rng, rate)
        self._owed = 0.0
        self._healthy = BitModel(rng)
        self._leaning = BitModel(rng, faults=Faults(bias=0.51))

    def due(self, seconds: float, size: int = 1) -> int:
        """How many records of `size` bytes those seconds allow."""
        count, self._owed = divmod(self._owed + seconds * self.rate / 8, size)
        return int(count)

    def noise(self, count: int, whitened: bool = True) -> bytes:
        return (self._healthy if whitened else self._leaning).take(count).tobytes()

    def run(self, seconds: float) -> bytes:
        return self.noise(self.due(seconds))
