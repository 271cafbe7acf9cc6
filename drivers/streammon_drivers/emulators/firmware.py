"""What an emulated device does, apart from any port."""

import re

import numpy as np

from streammon_drivers.simulation import BitModel, Faults, PulseModel, Tube


class Firmware:
    """A device's behaviour, made afresh at each power-up. `rate` is bits or particles a second."""

    driver: str
    """The source that reads it, with {path} for the port."""
    usual_rate: float
    highest_rate: float
    bauds: tuple[int, ...] | None = None
    """The baud rates that its UART understands. None for USB, which ignores them."""
    listens = True
    """Whether it reads what the host sends. One that never does is served on a port that echoes."""
    queue_bytes = 0
    """How much output it keeps while the port is closed, and sends when it is opened."""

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

    highest_rate = 1e8

    def __init__(self, rng: np.random.Generator, rate: float) -> None:
        super().__init__(rng, rate)
        self._owed = 0.0
        self._healthy = BitModel(rng)
        self._biased = BitModel(rng, faults=Faults(bias=0.51))

    def due(self, seconds: float, size: int = 1) -> int:
        """How many records of `size` bytes those seconds allow."""
        count, self._owed = divmod(self._owed + seconds * self.rate / 8, size)
        return int(count)

    def noise(self, count: int, whitened: bool = True) -> bytes:
        return (self._healthy if whitened else self._biased).take(count).tobytes()

    def run(self, seconds: float) -> bytes:
        return self.noise(self.due(seconds))


class CounterFirmware(Firmware):
    """A tube, and a clock that starts at power-up."""

    usual_rate = 20.0
    highest_rate = 1e5
    dead_time = 190e-6

    def __init__(self, rng: np.random.Generator, rate: float) -> None:
        super().__init__(rng, rate)
        self._tube = PulseModel(rng.spawn(1)[0], Tube(rate, self.dead_time))
        self.nanoseconds = 0
        self._counted = 0

    def pulses(self, seconds: float) -> list[int]:
        """Lets those seconds pass, and returns their pulses' times in nanoseconds."""
        self.nanoseconds += round(seconds * 1e9)
        return list(self._tube.until(self.nanoseconds).tolist())

    def counts(self, seconds: float) -> list[int]:
        """Lets those seconds pass, and returns the count of each whole second that ended."""
        self.nanoseconds += round(seconds * 1e9)
        first, self._counted = self._counted + 1, self.nanoseconds // 10**9
        return [len(self._tube.until(end * 10**9)) for end in range(first, self._counted + 1)]


class Commands:
    """Finds whole commands in what the host sends, however it is cut up."""

    def __init__(self, pattern: bytes) -> None:
        self._pattern, self._unfinished = re.compile(pattern), b""

    def feed(self, data: bytes) -> list[bytes]:
        """The first group of each match."""
        pieces = self._pattern.split(self._unfinished + data)
        self._unfinished = pieces[-1][-64:]
        return pieces[1::2]
