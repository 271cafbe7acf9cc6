"""Schmidt's bunching test: whether events come closer together than chance has them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from streammon.core.notation import counted
from streammon.methods.method import Finding, Method, StreamInfo, Tested, Updater, WholeSeries
from streammon.stats import bunching
from streammon.stats.bunching import Bunching
from streammon_drivers.units import format_duration


class BunchingMethod(Method[Bunching]):
    key, title, place, takes = "bunching", "Bunching (Schmidt)", 30, "events"
    more_keys = ("more_bunching",)
    """The same result at each further S."""
    note = "Pot's z is positive where events bunch, and negative where they keep apart."

    def updater(self, stream: StreamInfo) -> Updater:
        if stream.source.kind == "pulses":
            return bunching.PulsePot(stream.source.resolution, stream.dead_time)
        if stream.source.kind == "counts":
            return bunching.CountPot()
        return bunching.SlotPot(stream.null.event_probability)

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        if series.events is None:
            return {}
        test: Callable[..., Bunching]
        if (stream := series.stream) and series.kind == "pulses":
            resolution, dead_time = stream.source.resolution, stream.dead_time
            test = partial(bunching.pulse_bunching, resolution=resolution, dead_time=dead_time)
        elif series.kind == "counts":
            test = bunching.count_bunching
        else:
            test = partial(bunching.slot_bunching, event_probability=series.event_probability)
        first, *more = (test(series.events, rng, scale=scale) for scale in series.options.scales)
        return {self.key: first, "more_bunching": tuple(more) or None}

    def rows(self, result: Bunching, case: Tested) -> Iterator[Finding]:
        yield Finding(self.key, "events", result.events, z=result.count_z, p=result.count_p)
        for one in (result, *(case.result_of("more_bunching") or ())):
            quantity = f"Pot, R = {one.range:.4g} {one.unit}"
            yield Finding(
                self.key, quantity, one.pot, expected=one.mean, z=one.z, p=one.p, remark=one.reason
            )

    def p_values(self, result: Bunching, case: Tested) -> Iterator[tuple[str, float]]:
        yield "number of events", result.count_p
        yield self.key, result.p
        for more in case.result_of("more_bunching") or ():
            yield f"bunching (S = {more.scale:.3g})", more.p

    def facts(self, result: Bunching, case: Tested) -> Iterator[str]:
        if result.left_out and result.guard:
            yield (
                "To be rid of dead time and rounding, the tests of bunching and gaps leave out "
                f"{counted(result.left_out, 'interval')} of up to {format_duration(result.guard)}. "
                "The gaps' mean and τ are those of all intervals."
            )
