"""NeuG, whose mode follows the parity. A pty hides even parity, so raw samples never come."""

from streammon_drivers.emulators.firmware import GeneratorFirmware

FILTERED_SPEED = 270 / 80


class NeuG(GeneratorFirmware):
    driver = "neug:{path}"
    usual_rate = 640_000
    listens = False
    filtered = is_disk = _saw_110 = False

    def configure(self, baud: int, odd_parity: bool) -> None:
        self.filtered = odd_parity
        self.is_disk |= self._saw_110 and baud != 110
        self._saw_110 = baud == 110

    def run(self, seconds: float) -> bytes:
        if self.is_disk:
            return b""
        return super().run(seconds * (FILTERED_SPEED if self.filtered else 1))
