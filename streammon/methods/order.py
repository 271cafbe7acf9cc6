"""The order of measured values: trend, correlation, changes, periods and stuck stretches."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from streammon.methods.method import Finding, Method, Tested, WholeSeries
from streammon.stats.order import TEST_NAMES, Order, OrderTest, order_tests

WORTH_LOCATING = 0.01
"""Below this p, a row says where its stretch is, or how long its period or lag."""
_QUANTITIES = {
    "trend": "correlation with time",
    "correlation": "correlation with the next",
    "shift": "z of the clearest stretch",
    "spread": "z of the clearest stretch",
    "period": "peak's share of variance",
    "repeat": "largest autocorrelation",
    "spread_cycle": "largest autocorrelation",
    "stuck": "value of the rarest run",
}


class OrderMethod(Method[Order]):
    key, title, place = "order", "Order of the values", 15
    described = "the order of the values, on their ranks"
    note = "These tests use only the ranks. Each p allows for all the places that it searched."

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        return {} if series.values is None else {self.key: order_tests(series.values, rng)}

    def rows(self, result: Order, case: Tested) -> Iterator[Finding]:
        if result.reason:
            yield Finding(self.key, "of the values", reason=result.reason)
            return
        for key, name in TEST_NAMES.items():
            test = getattr(result, key)
            yield Finding(name, _QUANTITIES[key], test.value, p=test.p, remark=where_found(test))

    def p_values(self, result: Order, case: Tested) -> Iterator[tuple[str, float]]:
        yield from result.p_values.items()


def where_found(test: OrderTest) -> str | None:
    """A remark that locates a clear finding."""
    if test.length is None or test.p >= WORTH_LOCATING:
        return None
    if test.first is None:
        return f"at a distance of {test.length:,.6g} values"
    return f"values {test.first:,} to {test.first + test.length - 1:,.0f}"
