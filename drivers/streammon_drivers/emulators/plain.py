"""Devices that send without being asked, and take no commands."""

import numpy as np

from streammon_drivers.emulators.firmware import GeneratorFirmware
from streammon_drivers.readings import DEFAULT_TRIAL_BITS


class PlainSerial(GeneratorFirmware):
    driver = "serial:{path}"
    usual_rate = 400_000


class TrialLines(GeneratorFirmware):
    """Counts the ones among 200 bits itself."""

    driver = "serial:{path},as=trials,per=line,bits=200"
    usual_rate = 100 * DEFAULT_TRIAL_BITS

    def run(self, seconds: float) -> bytes:
        size = DEFAULT_TRIAL_BITS // 8
        noise = np.frombuffer(self.noise(size * self.due(seconds, size)), np.uint8)
        trials = np.bitwise_count(noise).reshape(-1, size).sum(axis=1)
        return b"".join(b"%d\r\n" % trial for trial in trials)


class Orion(GeneratorFirmware):
    """Draws its power from the line on which the host would send, so sending upsets it."""

    driver = "orion:{path}"
    usual_rate = 8 * 960
    bauds = (9600,)

    def receive(self, data: bytes) -> bytes:
        return bytes(len(data))
