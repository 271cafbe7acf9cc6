"""Loads or compiles the kernels that a source needs, so that its first data need not wait."""

import numpy as np

from streammon.live.pipeline import SourcePipeline
from streammon.monitor.settings import Settings
from streammon.stats.counter.limit import LimitWatch
from streammon_drivers.readings import Bits, Counts, Data, Pulses, Source, Trials

SIZE = 4096
"""Enough for a FIPS block, a look at the raw bits, and the learning of a counter's rate."""


def warm_up(source: Source, settings: Settings) -> None:
    pipeline = SourcePipeline("warm-up", source, settings)
    for reading in _made_up(source, settings):
        list(pipeline.process(reading))
    pipeline.closing_notes()
    pipeline.monitor.snapshot()
    if cpm := settings.limit_cpm():
        LimitWatch(cpm, 1.0, 0, above=False).update(np.zeros(1, np.int64))


def _made_up(source: Source, settings: Settings) -> list[Data]:
    rng = np.random.default_rng(0)
    rates = np.where(np.arange(SIZE) < SIZE // 2, 1, 100)  # a jump has kernels of its own
    if source.kind == "pulses":
        return [Pulses(np.cumsum(rng.exponential(1e9 / rates)).astype(np.int64), 0.0)]
    if source.kind == "counts":
        return [Counts(rng.poisson(rates).astype(np.uint32), 0.0)]
    null = settings.null_for(source)
    trials = Trials(rng.binomial(null.bits, null.p, SIZE).astype(np.uint16), 0.0)
    if source.kind == "trials":
        return [trials]
    return [Bits(rng.integers(0, 256, 2 * SIZE, np.uint8), 0.0), trials]
