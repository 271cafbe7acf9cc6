"""The MightyOhm Geiger counter: `CPS, 2, CPM, 31, uSv/hr, 0.17, SLOW` each second."""

import re
from collections.abc import Iterator

from streammon_drivers.decoding import Decoder, LineDecoder, Moment
from streammon_drivers.readings import Break, Source
from streammon_drivers.serial_driver import SerialDriver

_REPORT = re.compile(r"CPS, *(\d{1,5}), *CPM, *\d+, *uSv/hr, *[\d.]+, *(?:SLOW|FAST|INST)")
MOST = 65_535


class Reports(LineDecoder):
    """Decodes each line's CPS. Its CPM is a rolling sum, so successive ones are not independent."""

    kind = "counts"
    _counting = False

    def parse(self, line: str, now: Moment) -> Iterator[int | Break]:
        if "mightyohm" in line.lower():
            if self._counting:
                yield Break("the counter restarted", now.unix)
            self._counting = False
        elif report := _REPORT.fullmatch(line):
            self._counting, count = True, int(report[1])
            yield count if count < MOST else Break("the counter is saturated", now.unix, 1)
        else:
            raise ValueError(line)


class MightyOhm(SerialDriver):
    title = "MightyOhm"
    kind = "counts"

    def start(self) -> tuple[Source, Decoder]:
        return self.source(clock="device"), Reports()
