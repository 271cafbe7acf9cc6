"""Schmidt's bunching test: whether events come closer together than chance has them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.core.notation import counted
from streammon.kinds.streams import StreamInfo
from streammon.methods.method import Finding, Method, Tested, Updater, WholeSeries
from streammon.stats import bunching
from streammon.stats.bunching import Bunching
from streammon.stats.ranking import stream_of
from streammon_drivers.units import format_duration


def strung_together(runs: Sequence[WholeSeries], scale: float, seed: int) -> Bunching | None:
    """The test on series of one kind, joined end to end as one unit."""
    if not (parts := [run.events for run in runs if run.events is not None]):
        return None
    events = np.concatenate(parts)
    rng = stream_of(seed, f"{len(events)} strung trials with the sum {events.sum()}")
    return _bunching(runs[0], events, scale, rng)


def _bunching(
    series: WholeSeries, events: NDArray[Any], scale: float, rng: np.random.Generator
) -> Bunching:
    if (stream := series.stream) and series.event_form == "intervals":
        return bunching.pulse_bunching(
            events,
            rng,
            scale=scale,
            resolution=stream.source.resolution,
            dead_time=stream.dead_time,
        )
    if series.event_form == "counts":
        return bunching.count_bunching(events, rng, scale=scale)
    probability = series.event_probability
    return bunching.slot_bunching(events, rng, scale=scale, event_probability=probability)


class BunchingMethod(Method[Bunching]):
    key, title, place, takes = "bunching", "Bunching (Schmidt)", 30, "events"
    described = "the bunching of events (Schmidt, 2000)"
    reference = (
        "Schmidt, H. (2000). A proposed measure for psi-induced bunching of randomly spaced "
        "events. Journal of Parapsychology 64(3), 301–316."
    )
    more_keys = ("more_bunching",)
    """The same result at each further S."""
    note = "Pot's z is positive where events bunch, and negative where they keep apart."

    def updater(self, stream: StreamInfo) -> Updater:
        if stream.kind.events == "intervals":
            return bunching.PulsePot(stream.source.resolution, stream.dead_time)
        if stream.kind.events == "counts":
            return bunching.CountPot()
        return bunching.SlotPot(stream.null.event_probability)

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        if series.events is None:
            return {}
        first, *more = (
            _bunching(series, series.events, scale, rng) for scale in series.options.scales
        )
        return {self.key: first, "more_bunching": tuple(more) or None}

    def rows(self, result: Bunching, case: Tested) -> Iterator[Finding]:
        yield Finding(self.key, "events", result.events, z=result.count_z, p=result.count_p)
        for one in (result, *(case.result_of("more_bunching") or ())):
            quantity = f"Pot, R = {one.range:.4g} {one.unit}"
            yield Finding(
                self.key, quantity, one.pot, expected=one.mean, z=one.z, p=one.p, reason=one.reason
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
