"""CosmicWatch detectors: start-up text, then a line for each event, with the dead time so far."""

from streammon_drivers.emulators.firmware import CounterFirmware

HEADER = (
    b"CosmicWatchDetector\r\nEmulated\r\nCreating file: File_M001.txt\r\n"
    b"####################\r\n"
    b"### CosmicWatch\r\n"
    b"### Comp_date Comp_time Event Ardn_time[ms] ADC[0-1023] SiPM[mV] Deadtime[ms] "
    b"Temp[C] Name\r\n"
    b"####################\r\n"
    b"Device ID: Emulated\r\n"
    b"Threshold: 50 \xc2\xb1 1\r\n"
)
BOOT_NANOSECONDS = 2 * 10**9


class CosmicWatch(CounterFirmware):
    driver = "cosmicwatch:{path}"
    bauds = (9600,)
    usual_rate = 5.0
    dead_time = 5e-3
    _events = 0

    def run(self, seconds: float) -> bytes:
        was_booting, lines = self.nanoseconds < BOOT_NANOSECONDS, []
        for nanoseconds in self.pulses(seconds):
            if nanoseconds < BOOT_NANOSECONDS:
                continue
            self._events += 1
            dead = self._events * self.dead_time
            lines.append(self._line(nanoseconds / 1e9, dead, int(self.rng.integers(50, 900))))
        has_booted = was_booting and self.nanoseconds >= BOOT_NANOSECONDS
        return HEADER * has_booted + "".join(lines).encode()

    def _line(self, time: float, dead: float, adc: int) -> str:
        return f"{self._events} {int(1e3 * time)} {adc} {adc / 7:.2f} {1e3 * dead:.0f} 22.10\r\n"


class CosmicWatchV3x(CosmicWatch):
    driver = "cosmicwatch:{path},model=v3x"
    bauds = (115_200,)
    dead_time = 4e-4

    def _line(self, time: float, dead: float, adc: int) -> str:
        event = f"{self._events}\t{time:.6f}\t{adc % 2}\t{4 * adc}\t{adc / 7:.1f}\t{dead:.6f}"
        return f"{event}\t22.1\t101325.0\t0.01:-0.02:1.00\t0.1:0.0:-0.1\r\n"
