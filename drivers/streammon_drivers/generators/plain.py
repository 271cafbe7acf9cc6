"""Any device on a serial port that sends random bytes, or ready-made trials, unasked."""

from streammon_drivers.decoding import Decoder, RawBytes
from streammon_drivers.errors import InputError
from streammon_drivers.generators.ready_trials import TrialBytes, TrialLines, TrialsEitherWay
from streammon_drivers.options import Options
from streammon_drivers.readings import MAX_TRIAL_BITS, Source
from streammon_drivers.serial_driver import SerialDriver


class PlainSerial(SerialDriver):
    """Sends nothing to the device, and discards nothing that comes from it."""

    title = "Serial device"

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        if options.choice("as", ("bytes", "trials"), "bytes") == "bytes":
            return
        self.kind = "trials"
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
            return self.source(), RawBytes()
        details = {"per": self._per} if self._per else {}
        source = self.source(trial_bits=self._bits, details=details)
        if self._per is None:
            return source, TrialsEitherWay(self._bits)
        return source, (TrialLines if self._per == "line" else TrialBytes)(self._bits)
