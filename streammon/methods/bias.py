"""A generator's proportion of ones, with an interval that holds at any stopping time."""

from collections.abc import Iterator
from typing import Any

from streammon.core.notation import estimate
from streammon.methods.method import Method, StreamInfo, Tested
from streammon.methods.moments import TITLE
from streammon.stats.evidence.boundary import Bias, bias
from streammon.stats.moments import MomentCounter


class BiasMethod(Method[Bias]):
    key, title, place, takes = "bias", TITLE, 15, "unranked"

    def updater(self, stream: StreamInfo) -> MomentCounter | None:
        return MomentCounter(stream.own_null) if stream.own_null else None

    def read(self, updater: MomentCounter, stream: StreamInfo) -> dict[str, Any]:
        ones = updater.result().sum
        return {self.key: bias(ones, updater.trials, updater.null.bits, stream.alpha)}

    def facts(self, result: Bias, case: Tested) -> Iterator[str]:
        if case.trials:
            yield (
                f"Share of ones: {estimate(result.value, result.interval)}; this "
                f"{100 * result.confidence:g}% interval holds at any stopping time."
            )
