"""Schmidt's bunching measure: Pot, the sum over all pairs of events of exp(−distance/R).

H. Schmidt (2000), "A proposed measure for psi-induced bunching of randomly spaced events",
Journal of Parapsychology 64.
"""

from streammon.stats.bunching.result import Bunching, CombinedBunching, combine_bunching
from streammon.stats.bunching.series import (
    count_bunching,
    pulse_bunching,
    slot_bunching,
    time_bunching,
)
from streammon.stats.bunching.updaters import CountPot, PulsePot, SlotPot

__all__ = [
    "Bunching",
    "CombinedBunching",
    "CountPot",
    "PulsePot",
    "SlotPot",
    "combine_bunching",
    "count_bunching",
    "pulse_bunching",
    "slot_bunching",
    "time_bunching",
]
