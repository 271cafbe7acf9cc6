"""A SwiftRNG Pro, which sends only what it is asked for."""

from streammon_drivers.emulators.firmware import GeneratorFirmware

BLOCK_BYTES = 16_000
ANSWERS = {"m": b"SWRNGPRO", "v": b"V2.1", "s": b"EMULATED0000001"}


class SwiftRng(GeneratorFirmware):
    driver = "swiftrng:{path}"
    usual_rate = 4_000_000
    status = 0
    _asked = ""

    def receive(self, data: bytes) -> bytes:
        reply = b""
        for command in data.decode("latin-1"):
            if command in "x<>":
                self._asked += command
            elif command in "msvd0123456789":
                reply += ANSWERS.get(command, b"") + b"\0"
        return reply

    def run(self, seconds: float) -> bytes:
        ready = self.due(seconds, BLOCK_BYTES) if self._asked else 0
        served, self._asked = self._asked[:ready], self._asked[ready:]
        status = bytes([self.status])
        return b"".join(self.noise(BLOCK_BYTES, command == "x") + status for command in served)
