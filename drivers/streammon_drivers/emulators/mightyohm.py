"""The MightyOhm: a banner, then a line a second, whose CPM is a rolling sum that starts empty."""

from streammon_drivers.emulators.firmware import CounterFirmware

BANNER = b"mightyohm.com Geiger Counter 1.00\r\nhttp://mightyohm.com/geiger\r\n"


class MightyOhm(CounterFirmware):
    driver = "mightyohm:{path}"
    bauds = (9600,)
    _minute: tuple[int, ...] = ()

    def connect(self) -> bytes:
        return b"" if self.nanoseconds else BANNER

    def run(self, seconds: float) -> bytes:
        return b"".join(self._report(min(count, 65_535)) for count in self.counts(seconds))

    def _report(self, cps: int) -> bytes:
        self._minute = (*self._minute, min(cps, 255))[-60:]
        if cps > 255:
            cpm, mode = 60 * cps, "INST"
        elif sum(self._minute) > 1000:
            cpm, mode = 12 * sum(self._minute[-5:]), "FAST"
        else:
            cpm, mode = sum(self._minute), "SLOW"
        return f"CPS, {cps}, CPM, {cpm}, uSv/hr, {cpm * 0.0057:.2f}, {mode}\r\n".encode()
