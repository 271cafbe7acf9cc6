"""A generator's proportion of ones, with an interval that holds at any stopping time."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any

from streammon.core.notation import estimate, number
from streammon.kinds.streams import StreamInfo
from streammon.methods.method import Finding, Method, Tested
from streammon.methods.moments import TITLE
from streammon.stats.combination import bonferroni
from streammon.stats.evidence.boundary import Bias, bias
from streammon.stats.moments import MomentCounter
from streammon.stats.null import Null

SHOWN = 1e-3
"""A p below this shows dependence, or a bias that explains other findings."""
FEWEST_OF_EACH_BIT = 100
DEPENDENT = "the bits have shown dependence or change"


def checked_bias(case: Tested, deviates: bool) -> Bias | None:
    """The case's bias, without its interval if the data deviate in a way that no bias explains."""
    found: Bias | None = case.result_of("bias")
    raw_bits = case.result_of("raw_bits")
    if found and raw_bits and raw_bits.dependent:
        return _without_interval(found)
    if found and deviates and (case.ranked or not case.result_of("mean").p < SHOWN):
        return _without_interval(found)
    return found


class BiasMethod(Method[Bias]):
    key, title, place, takes = "bias", TITLE, 15, "unranked"
    described = "the independence of the bits"

    def updater(self, stream: StreamInfo) -> MomentCounter | None:
        return MomentCounter(stream.own_null) if stream.own_null else None

    def read(self, updater: MomentCounter, stream: StreamInfo) -> dict[str, Any]:
        found = bias(updater.result().sum, updater.trials, updater.null.bits, stream.alpha)
        found = replace(found, dependence_p=_dependence_p(updater, found.value))
        return {self.key: _without_interval(found) if found.dependence_p < SHOWN else found}

    def rows(self, result: Bias, case: Tested) -> Iterator[Finding]:
        yield Finding(self.key, "proportion of ones", result.value)
        if case.ranked:
            yield Finding("dependence", "of the bits", p=result.dependence_p)

    def p_values(self, result: Bias, case: Tested) -> Iterator[tuple[str, float]]:
        if case.ranked:  # otherwise the variance and the correlation are these very tests
            yield "dependence", result.dependence_p

    def facts(self, result: Bias, case: Tested) -> Iterator[str]:
        if result.reason:
            yield (
                f"Proportion of ones: {number(result.value, '.6f')}. No confidence interval is "
                f"claimed, as {result.reason}."
            )
        elif case.trials:
            yield (
                f"Proportion of ones: {estimate(result.value, result.interval, 0.5)}; this "
                f"{100 * result.confidence:g}% confidence interval holds at any stopping time."
            )


def _without_interval(found: Bias) -> Bias:
    return replace(found, interval=(0.0, 1.0), reason=DEPENDENT)


def _dependence_p(counter: MomentCounter, proportion: float) -> float:
    """Tests the trials' variance and correlation against independent bits of the bias found."""
    bits = counter.null.bits
    if not counter.trials * bits * min(proportion, 1 - proportion) >= FEWEST_OF_EACH_BIT:
        return math.nan
    fitted = copy(counter)
    fitted.null = Null(bits, proportion)
    moments = fitted.result()
    return bonferroni({"variance": moments.variance.p, "lag 1": moments.correlation.p}).p
