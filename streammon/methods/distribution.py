"""The shape of a generator's trials: whether each value comes as often as the binomial has it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from streammon.kinds.streams import StreamInfo
from streammon.methods.method import Finding, Method, Tested, WholeSeries
from streammon.methods.moments import TITLE
from streammon.stats.distribution import Distribution, TrialHistogram


class DistributionMethod(Method[Distribution]):
    key, title, place, live = "distribution", TITLE, 13, False
    described = "the distribution of the trials"

    def updater(self, stream: StreamInfo) -> TrialHistogram | None:
        return TrialHistogram(stream.null) if stream.own_null and not stream.ranked else None

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        return {self.key: updater.result()} if updater else {}

    def rows(self, result: Distribution, case: Tested) -> Iterator[Finding]:
        yield Finding(self.key, "χ² of the values", result.chi2, expected=result.df, p=result.p)

    def p_values(self, result: Distribution, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p
