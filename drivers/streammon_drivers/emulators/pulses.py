"""Microcontroller sketches that report each pulse."""

from streammon_drivers.emulators.firmware import CounterFirmware


class Micros(CounterFirmware):
    """Prints `micros()`, in steps of 4 µs. It starts two seconds before that wraps."""

    driver = "pulses:{path},unit=us"
    bauds = (9600,)
    START = 2**32 - 2_000_000

    def run(self, seconds: float) -> bytes:
        times = (self.START + nanoseconds // 4000 * 4 for nanoseconds in self.pulses(seconds))
        return b"".join(b"%d\r\n" % (time % 2**32) for time in times)


class BytePerPulse(CounterFirmware):
    """SparkFun's: a 0 or 1 for each pulse, after which it is blind for 10 ms."""

    driver = "pulses:{path},as=bytes"
    bauds = (9600,)
    dead_time = 0.01
    queue_bytes = 4096

    def run(self, seconds: float) -> bytes:
        return bytes(b"01"[nanoseconds % 2] for nanoseconds in self.pulses(seconds))
