"""The network's chart, for the screen, the web page and the report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from streammon.core.alarms import Alarm
from streammon.core.charts import Band, Chart, Line, Marker
from streammon.core.dates import Tick, Zone
from streammon.core.notation import signed
from streammon.stats.network import NetworkCurve, NetworkVariance
from streammon.stats.seconds import FIRST_UNIX_SECOND


@dataclass(frozen=True)
class _Times:
    """A `TimeAxis` for an axis of the seconds with data."""

    curve: NetworkCurve
    zone: Zone

    @property
    def zone_name(self) -> str:
        return self.zone.name(*self.curve.times[[0, -1]])

    def ticks(self, start: float, end: float, most: int) -> list[Tick]:
        return self.zone.ticks(start, end, most)

    def trial_ticks(self, most: int, last: float = math.inf) -> list[Tick]:
        counts, times = self.curve.counts, self.curve.times
        ticks = self.ticks(times[0], times[-1], most)
        return [(float(np.interp(time, times, counts)), label) for time, label in ticks]


def network_chart(
    network: NetworkVariance, zone: Zone, alarms: Sequence[Alarm] = ()
) -> Chart | None:
    """`zone`: that of the generators' times."""
    if not (curve := network.curve):
        return None
    counts = curve.counts
    low, high = (special.chdtri(counts, tail) - counts for tail in (0.975, 0.025))
    layers: list[Line | Band] = [
        Band(counts, low, high, "95% envelope", "95%"),
        Line(np.array([0.0, network.df]), np.zeros(2), "zero"),
        Line(counts, curve.sums, name="data", end_label=signed(curve.sums[-1])),
    ]
    caption = (
        f"Z is Stouffer's sum over the {network.devices:,} devices, second by second. Devices that "
        "deviate together make the curve climb. Only its end is tested: on the way, leaving the "
        "envelope is ordinary."
    )
    has_clock = curve.times[0] >= FIRST_UNIX_SECOND and curve.times[-1] - curve.times[0] >= 2
    return Chart(
        "Network variance",
        "seconds with data",
        "running sum of Z² − 1",
        layers,
        caption,
        hint="leaving the 95% envelope is ordinary",
        markers=[Marker("alarm", alarm.trial) for alarm in alarms],
        heading="Cumulative Z² − 1",
        x_unit="seconds",
        times=_Times(curve, zone) if has_clock else None,
    )
