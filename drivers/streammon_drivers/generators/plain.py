"""Any device on a serial port that sends random bytes, ready-made trials or samples, unasked."""

import logging

from streammon_drivers.decoding import Decoder, Moment, RawBytes
from streammon_drivers.errors import InputError
from streammon_drivers.generators.ready_trials import TrialBytes, TrialLines, TrialsEitherWay
from streammon_drivers.generators.samples import SampleDecoder, SampleFormat
from streammon_drivers.generators.sniffing import HEAD_BYTES, BootText, non_random_format
from streammon_drivers.generators.truerng import is_raw_mode
from streammon_drivers.options import Options
from streammon_drivers.readings import MAX_TRIAL_BITS, Reading, Source
from streammon_drivers.serial_driver import SerialDriver

log = logging.getLogger(__name__)


class AnyBytes(RawBytes):
    """Passes on all but boot text, and warns once if it is plainly not packed random bytes."""

    def __init__(self) -> None:
        super().__init__()
        self._boot = BootText()
        self._head: bytes | None = b""

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        data = self._boot.feed(data, now.steady)
        if data and self._head is not None:
            head = (self._head + data)[:HEAD_BYTES]
            found = "in a TrueRNGpro's raw mode" if is_raw_mode(head) else non_random_format(head)
            if found:
                log.warning(
                    "What the serial device sends is %s, not packed random bytes, so the results "
                    "will mean nothing: use as=trials, as=values, or the device's own driver.",
                    found,
                )
            self._head = None if found or len(head) == HEAD_BYTES else head
        return super().feed(data, now)


class PlainSerial(SerialDriver):
    """The source `serial`. Sends nothing to the device, and discards only its boot text."""

    title = "Serial device"
    _either_way: TrialsEitherWay | None = None

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        sends = options.choice("as", ("bytes", "trials", "values"), "bytes")
        if sends == "values":
            self.kind, self._format = "values", SampleFormat.from_options(options)
        elif sends == "trials":
            self.kind = "trials"
            self._read_trial_options(options)

    def _read_trial_options(self, options: Options) -> None:
        self._bits = options.integer("bits", 1, MAX_TRIAL_BITS, options.trial_bits)
        self._per = options.choice("per", ("line", "byte"), "line" if self._bits > 255 else None)
        if self._per == "byte" and self._bits > 255:
            raise InputError(f"A byte cannot count {self._bits} bits: use per=line, or bits=200.")
        if self._per is None and self._bits < TrialsEitherWay.LEAST_BITS:
            raise InputError(
                f"Counts of {self._bits} bits can look like text: "
                "add per=line or per=byte to say how the device sends them."
            )

    def start(self) -> tuple[Source, Decoder]:
        if self.kind == "bits":
            return self.source(), AnyBytes()
        if self.kind == "values":
            decoder = SampleDecoder(self._format, self.port.path, joined_midway=True)
            return self.source(**self._format.announced), decoder
        if self._either_way:  # What it has shown holds after a reconnection.
            self._per = self._per or self._either_way.per
        details = {"per": self._per} if self._per else {}
        source = self.source(trial_bits=self._bits, details=details)
        if self._per is None:
            self._either_way = TrialsEitherWay(self._bits)
            return source, self._either_way
        return source, (TrialLines if self._per == "line" else TrialBytes)(self._bits)
