"""A generator's trials across scales: whether their sums vary too much or too little."""

from collections.abc import Iterator

import numpy as np

from streammon.core.charts import Band, Chart, Line
from streammon.core.notation import counted
from streammon.kinds.streams import GENERATOR, StreamInfo
from streammon.methods.method import Finding, Method, Tested
from streammon.stats.scales import (
    TOO_TAME,
    TOO_WILD,
    AllanVariance,
    Scales,
    ScaleVariance,
    as_multiple,
)

REMARKED_P, FAULT_P = 0.01, 1e-6
TRIMMED = 0.9
"""Sums are tame in themselves if they vary less than this share of what single trials explain."""
TAME_CAUSES = "Possible causes are a loop that trims the threshold, or firmware that drops blocks."


class ScalesMethod(Method[Scales]):
    key, title, place, kinds = "scales", "Variance across scales", 20, (GENERATOR,)
    described = "the Allan variance of sums of 1, 2, 4 … trials, in both tails (Allan, 1966)"
    reference = (
        "Allan, D. W. (1966). Statistics of atomic frequency standards. Proceedings of the IEEE "
        "54(2), 221–230."
    )
    note = (
        "The row is the scale that is furthest from chance, as a multiple of the variance that "
        "chance gives. Its p allows for all the scales."
    )

    def updater(self, stream: StreamInfo) -> AllanVariance:
        return AllanVariance(stream.null)

    def rows(self, result: Scales, case: Tested) -> Iterator[Finding]:
        scale = result.strongest
        quantity = f"Allan variance, {counted(scale.trials, 'trial')}"
        yield Finding("scales", quantity, scale.ratio, expected=1, p=result.p)

    def p_values(self, result: Scales, case: Tested) -> Iterator[tuple[str, float]]:
        yield "variance across scales", result.p

    def facts(self, result: Scales, case: Tested) -> Iterator[str]:
        if result.p < REMARKED_P and not any(self.faults(result, case)):
            yield _sentence(result.strongest)

    def faults(self, result: Scales, case: Tested) -> Iterator[str]:
        scale, raw_bits = result.strongest, case.result_of("raw_bits")
        if result.p >= FAULT_P or (raw_bits and raw_bits.dependent):
            return  # the raw bits say more of any fault that they show
        if scale.ratio < TRIMMED * min(1, result.by_length[0].ratio):
            yield f"{_sentence(scale)} {TAME_CAUSES}"

    def charts(self, result: Scales, case: Tested) -> Iterator[Chart]:
        if len(result.by_length) < 3:
            return
        trials, ratios, low, high = np.array(
            [(each.trials, each.ratio, *each.chance) for each in result.by_length]
        ).T
        x, floor = np.log2(trials), low.min() / 10
        yield Chart(
            self.title,
            "log₂ of the trials in a sum",
            "Allan variance / chance's",
            [
                Band(x, low, high, "95% of chance"),
                Line(x, np.ones(len(x)), "expected", "expected"),
                Line(x, np.maximum(ratios, floor), "data", "observed"),
            ],
            caption=(
                "How much neighbouring sums of trials differ, at each doubling of their length. "
                "Above the band the source wanders. Below it the data are too tame, and a "
                "cumulative deviation stays too flat."
            ),
            hint="above the band it wanders, below it is too tame",
            log_y=True,
            x_unit="log₂ n",
        )


def _sentence(scale: ScaleVariance) -> str:
    sums = f"sums of {scale.trials:,} trials" if scale.trials > 1 else "single trials"
    vary = f"{sums} vary {as_multiple(scale.ratio)} chance gives"
    if scale.ratio < 1:
        return f"The data are too tame: {vary}, so {TOO_TAME}."
    return f"The data are too restless: {vary}, so {TOO_WILD}."
