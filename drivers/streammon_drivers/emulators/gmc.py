"""GQ GMC counters, each model with its own baud rate, count width and oddity."""

import numpy as np

from streammon_drivers.emulators.firmware import Commands, CounterFirmware


class Gmc320(CounterFirmware):
    driver = "gmc:{path}"
    bauds = (115_200,)
    version = b"GMC-320Re 4.10"
    width = 2
    requests_to_ignore = 0
    late_bytes = 0
    """How much of the version comes a second after the rest."""

    def __init__(self, rng: np.random.Generator, rate: float) -> None:
        super().__init__(rng, rate)
        self.beating = False
        self._commands = Commands(rb"<(\w+)>>")
        self._minute = [0]
        self._tail, self._tail_due = b"", 0

    def receive(self, data: bytes) -> bytes:
        return b"".join(map(self._obey, self._commands.feed(data)))

    def run(self, seconds: float) -> bytes:
        counts = self.counts(seconds)
        self._minute = (self._minute + counts)[-60:]
        sent = b"".join(map(self._per_second, counts)) if self.beating else b""
        if self.nanoseconds >= self._tail_due:
            sent, self._tail = self._tail + sent, b""
        return sent

    def _obey(self, command: bytes) -> bytes:
        match command:
            case b"HEARTBEAT0" | b"HEARTBEAT1":
                self.beating = command.endswith(b"1")
            case b"GETVER" if self.requests_to_ignore:
                self.requests_to_ignore -= 1
            case b"GETVER":
                cut = len(self.version) - self.late_bytes
                self._tail, self._tail_due = self.version[cut:], self.nanoseconds + 10**9
                return self.version[:cut]
            case b"GETCPS":
                return self._per_second(self._minute[-1])
            case b"GETCPM":
                return min(sum(self._minute), 256**self.width - 1).to_bytes(self.width)
            case b"GETSERIAL":
                return bytes.fromhex("f4880007e1c20a")
        return b""

    def _per_second(self, count: int) -> bytes:
        """Two-byte models may set the two reserved bits."""
        return (count if self.width == 4 else min(count, 0x3FFF) | 0x8000).to_bytes(self.width)


class Gmc300(Gmc320):
    bauds = (57_600,)
    version = b"GMC-300Re 4.22"


class Gmc500(Gmc320):
    version = b"GMC-500+Re 1.18\0"
    width = 4
    requests_to_ignore = 1


class Gmc600(Gmc320):
    """Older firmware, with two bytes where newer sends four."""

    version = b"GMC-600+Re 1.14"
    late_bytes = 2


class Gmc280(Gmc300):
    version = b"GMC-280Re 4.22"


class GmcSe(Gmc320):
    version = b"GMC-SE Re 1.05"


class Gmc800(Gmc320):
    version = b"GMC-800Re1.01"
    width = 4
