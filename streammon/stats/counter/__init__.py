"""What a Geiger counter's owner asks first: the rate, the dead time, and is the hardware sound."""

from streammon.stats.counter.counts import CountSummary
from streammon.stats.counter.pulses import PulseSummary
from streammon.stats.counter.result import Counter

__all__ = ["CountSummary", "Counter", "PulseSummary"]
