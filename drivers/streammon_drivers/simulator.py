"""The source `sim`: a model of simulation.py, as fast as possible or paced by the clock."""

import secrets
import time
from dataclasses import asdict

import numpy as np

from streammon_drivers.bit_faults import BIT_FAULTS, FaultyBitModel
from streammon_drivers.driver import Driver
from streammon_drivers.options import Options
from streammon_drivers.readings import (
    MAX_SAMPLE_BITS,
    Bits,
    Counts,
    Data,
    Pulses,
    Reading,
    Samples,
    Source,
    SourceKind,
    Trials,
    length_of,
)
from streammon_drivers.simulation import (
    BitModel,
    CountModel,
    Faults,
    Noise,
    PulseModel,
    SampleModel,
    TrialModel,
    Tube,
)
from streammon_drivers.transports import IDLE_SECONDS

KINDS: dict[str, SourceKind] = {
    "bytes": "bits",
    "trials": "trials",
    "pulses": "pulses",
    "counts": "counts",
    "values": "values",
}
TICK_SECONDS = 0.02
MOST_VALUES = 1 << 16
"""Trials, pulses or faulty bytes in one read."""
MAX_START = 10**15
DURATIONS = "dead_time", "resolution", "echo"


class Simulator(Driver):
    reconnects = False

    def __init__(self, options: Options) -> None:
        options.refuse_target()
        self.kind = KINDS[options.choice("as", KINDS, "bytes")]
        self._seed = options.integer("seed", 0, 2**64 - 1, secrets.randbits(32))
        self._bits = options.trial_bits
        self._period = 1.0
        self._fault = options.choice("fault", BIT_FAULTS, None) if self.kind == "bits" else None
        if self.kind in ("bits", "trials"):
            self._faults = _read_faults(options)
            self._pace = options.number("rate", 1e-3, 1e9, None)
            """Trials or samples, or for a tube its own seconds, in a second of ours."""
        elif self.kind == "values":
            self._noise = _read_noise(options)
            self._pace = options.number("rate", 1e-3, 1e9, None)
        else:
            self._tube = _read_tube(options)
            self._pace = options.number("speed", 1e-3, 1e6, None)
            if self.kind == "counts":
                self._period = options.duration("period", 1e-3, 60, 1.0)
        self.waits = self._pace is None
        self._tick = TICK_SECONDS
        if self._pace and self.kind != "pulses":  # a slow source has nothing to send more often
            self._tick = min(max(TICK_SECONDS, self._period / self._pace), IDLE_SECONDS)

    def open(self) -> Source:
        rng = np.random.Generator(np.random.PCG64(self._seed))
        self._opened, self._sent = time.monotonic(), 0
        self._model: BitModel | TrialModel | PulseModel | CountModel | SampleModel
        if self.kind == "values":
            self._model = SampleModel(rng, self._noise)
            return Source(
                self.kind,
                "Simulated noise source",
                simulated=True,
                details=self._details(self._noise, Noise(0, -1, -1)),
                sample_bits=self._noise.bits,
            )
        if self.kind in ("bits", "trials"):
            model = BitModel if self.kind == "bits" else TrialModel
            self._model = model(rng, self._bits, self._faults)
            if self._fault:
                self._model = FaultyBitModel(rng, self._bits, self._faults, BIT_FAULTS[self._fault])
            return Source(
                self.kind,
                "Simulated generator",
                trial_bits=self._bits if self.kind == "trials" else None,
                bits_per_second=self._pace * self._bits if self._pace else None,
                simulated=True,
                details=self._details(self._faults, Faults()),
            )
        timed = self.kind == "pulses"
        tube = self._tube
        self._model = PulseModel(rng, tube) if timed else CountModel(rng, tube, self._period)
        return Source(
            self.kind,
            "Simulated Geiger counter",
            clock="device",
            resolution=tube.resolution if timed else None,
            period=self._period,
            simulated=True,
            details=self._details(tube, Tube()) | {"rate": str(tube.rate)},
        )

    def read(self) -> list[Reading]:
        if self._pace is not None:
            time.sleep(self._tick)
        reading: Data
        match self._model:
            case BitModel() as model:
                most = model.HEALTHY_BYTES if model.healthy else MOST_VALUES
                reading = Bits(model.take(self._due(self._bits / 8, most)), time.time())
            case TrialModel() as model:
                reading = Trials(model.take(self._due(1, MOST_VALUES)), time.time())
            case SampleModel() as model:
                reading = Samples(model.take(self._due(1, MOST_VALUES)), time.time())
            case PulseModel() as model:
                self._due(1e9, int(1e9 * MOST_VALUES / self._tube.highest_rate))
                reading = Pulses(model.until(self._sent), time.time())
            case CountModel() as model:
                most = int(16 * MOST_VALUES / (self._tube.highest_rate * self._period))
                count = self._due(1 / self._period, min(max(1, most), MOST_VALUES))
                reading = Counts(model.take(count), time.time())
        return [reading] if length_of(reading) else []

    def _due(self, per_unit_of_pace: float, most: int) -> int:
        """How many more bytes, trials, nanoseconds or counts to send now."""
        if self._pace is not None:
            elapsed = time.monotonic() - self._opened
            most = min(most, int(elapsed * self._pace * per_unit_of_pace) - self._sent)
        self._sent += most
        return most

    def _details(
        self, model: Faults | Noise | Tube, usual: Faults | Noise | Tube
    ) -> dict[str, str]:
        """The seed, and whatever differs from the defaults, under its option's name."""
        unusual = asdict(model).items() - asdict(usual).items()
        details = {
            {"start": "from"}.get(name, name): f"{value:.9f}s" if name in DURATIONS else str(value)
            for name, value in sorted(unusual)
        }
        if self.kind != "bits":
            details["as"] = self.kind
        if self._fault:
            details["fault"] = self._fault
        return {"seed": str(self._seed)} | details


def _read_faults(options: Options) -> Faults:
    return Faults(
        bias=options.number("bias", 0, 1, 0.5),
        variance=options.number("variance", 0.01, 16, 1.0),
        correlation=options.number("correlation", -0.999, 0.999, 0.0),
        bunching=options.number("bunching", 0, 0.99, 0.0),
        stuck=options.integer("stuck", 0, 1, None),
        start=options.integer("from", 0, MAX_START, 1),
    )


def _read_noise(options: Options) -> Noise:
    bits = options.integer("bits", 1, MAX_SAMPLE_BITS, 10)
    codes = 1 << bits
    return Noise(
        bits,
        mean=options.number("mean", 0, codes - 1, (codes - 1) / 2),
        sd=options.number("sd", 0, 10 * codes, codes / 16),
        correlation=options.number("correlation", -0.999, 0.999, 0.0),
        stuck_bit=options.integer("stuck_bit", 0, bits - 1, None),
        missing_code=options.integer("missing_code", 1, codes - 1, None),
        start=options.integer("from", 0, MAX_START, 1),
    )


def _read_tube(options: Options) -> Tube:
    usual = Tube()
    return Tube(
        rate=options.number("rate", 0.01, 1e5, usual.rate),
        dead_time=options.duration("dead_time", 0, 1, usual.dead_time),
        resolution=options.duration("resolution", 1e-9, 1, usual.resolution),
        after_pulses=options.number("after_pulses", 0, 0.9, usual.after_pulses),
        echo=options.duration("echo", 1e-9, 1, usual.echo),
        change=options.number("change", 0.01, 100, usual.change),
        start=options.integer("from", 0, MAX_START, usual.start),
    )
