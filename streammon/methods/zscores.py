"""Scores that should be standard normal: their mean, their variance and the largest of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from streammon.methods.method import Finding, Method, Tested, WholeSeries
from streammon.methods.moments import TITLE
from streammon.stats.zscores import LargestScore, largest_score, score_mean, score_variance


class ZScoresMethod(Method[LargestScore]):
    """It also fills `mean` and `variance`, which their own methods then show and pool."""

    key, title, place = "largest_score", TITLE, 13

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        if series.kind != "zscores" or (scores := series.values) is None:
            return {}
        return {
            "trials": len(scores),  # the weight of the case in a pooled effect size
            "mean": score_mean(scores),
            "variance": score_variance(scores),
            self.key: largest_score(scores),
        }

    def rows(self, result: LargestScore, case: Tested) -> Iterator[Finding]:
        yield Finding("largest |z|", f"score {result.position:,}", result.value, p=result.p)

    def p_values(self, result: LargestScore, case: Tested) -> Iterator[tuple[str, float]]:
        yield "largest |z|", result.p
