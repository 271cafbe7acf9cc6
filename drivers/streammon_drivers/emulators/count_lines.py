"""Home-made counters that print their counts."""

import json

from streammon_drivers.emulators.firmware import CounterFirmware


class TotalAsJson(CounterFirmware):
    """Prints its running total each second, in a line of JSON."""

    driver = "counts:{path}"
    bauds = (9600,)
    _total = 0

    def run(self, seconds: float) -> bytes:
        return "".join(f"{self._report(count)}\r\n" for count in self.counts(seconds)).encode()

    def _report(self, count: int) -> str:
        self._total += count
        return json.dumps({"total": self._total, "volts": 401.5})


class RollingCpm(TotalAsJson):
    """Prints `CPM: 30` each second, as ESPGeiger does: a rolling sum that starts empty."""

    _minute: tuple[int, ...] = ()

    def _report(self, count: int) -> str:
        self._minute = (*self._minute, count)[-60:]
        return f"CPM: {sum(self._minute)}"


class CpmAndSpace(TotalAsJson):
    """The common Arduino sketch: each second its CPM and a space, and never a line end."""

    driver = "counts:{path},unit=cpm"

    def run(self, seconds: float) -> bytes:
        return b"".join(b"%d " % (60 * count) for count in self.counts(seconds))
