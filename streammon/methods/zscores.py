"""Scores that should be standard normal: their mean, variance, shape and largest one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from streammon.methods.method import Finding, Method, Tested, WholeSeries
from streammon.methods.moments import TITLE
from streammon.stats import zscores


class ZScoresMethod(Method[zscores.LargestScore]):
    """It also fills `mean` and `variance`, which their own methods then show and pool."""

    key, title, place = "largest_score", TITLE, 13
    described = "the largest score"

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        if series.kind != "zscores" or (scores := series.values) is None:
            return {}
        return {
            "trials": len(scores),  # the weight of the case in a pooled effect size
            "mean": zscores.score_mean(scores),
            "variance": zscores.score_variance(scores),
            self.key: zscores.largest_score(scores),
        }

    def rows(self, result: zscores.LargestScore, case: Tested) -> Iterator[Finding]:
        yield Finding("largest |z|", f"score {result.position:,}", result.value, p=result.p)

    def p_values(self, result: zscores.LargestScore, case: Tested) -> Iterator[tuple[str, float]]:
        yield "largest |z|", result.p


class ShapeMethod(Method[zscores.Shape]):
    key, title, place = "shape", TITLE, 13
    described = "the distribution of the scores"

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        if series.kind != "zscores" or series.values is None:
            return {}
        return {self.key: zscores.score_shape(series.values)}

    def rows(self, result: zscores.Shape, case: Tested) -> Iterator[Finding]:
        quantity = f"scores from {result.low:g} to {result.high:g}"
        yield Finding(self.key, quantity, result.count, expected=result.expected, p=result.p)

    def p_values(self, result: zscores.Shape, case: Tested) -> Iterator[tuple[str, float]]:
        yield self.key, result.p
