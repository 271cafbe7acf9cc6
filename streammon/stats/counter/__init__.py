"""A Geiger counter's rate, dead time and hardware faults, from its counts or its pulses."""

from streammon.stats.counter.counts import CountSummary
from streammon.stats.counter.pulses import PulseSummary
from streammon.stats.counter.result import Counter

__all__ = ["CountSummary", "Counter", "PulseSummary"]
