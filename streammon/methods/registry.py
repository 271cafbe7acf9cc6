"""Every method in this package, and what the monitor, the verdict and the views ask of them all."""

import math
import pkgutil
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from itertools import groupby
from typing import Any

from streammon import methods
from streammon.core.charts import Chart
from streammon.formats.contents import doubt_about
from streammon.kinds.series import Block
from streammon.kinds.streams import StreamInfo
from streammon.methods.method import Finding, Method, Tested, Updater, WholeSeries
from streammon.stats.ranking import stream_of
from streammon_drivers.counters.recovery import is_rate_only

_SHARING_DRAWS = ("intermittency", "gaps", "bunching")
"""These draw from one generator in this order, so that a seed keeps its p in every release."""
_NOT_OF_ORDER = ("mean", "variance", "evidence")
"""The tests that a converter's usual, slight correlation does not set off."""


def _subclasses(base: type[Method[Any]]) -> Iterator[type[Method[Any]]]:
    for subclass in base.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def _discover() -> tuple[Method[Any], ...]:
    for module in pkgutil.iter_modules(methods.__path__):
        if module.name not in ("registry", "results"):
            import_module(f"{methods.__name__}.{module.name}")
    found = (method() for method in _subclasses(Method) if "key" in vars(method))
    return tuple(sorted(found, key=lambda method: (method.place, method.key)))


METHODS = _discover()
BY_KEY = {method.key: method for method in METHODS}
KEYS = tuple(key for method in METHODS for key in (method.key, *method.more_keys))


def updaters_for(stream: StreamInfo, *, live: bool) -> dict[str, Updater]:
    """By key: the updaters of a monitor, or those that `analyze` runs beside it."""
    fitting = (m for m in _methods_for(stream) if not m.kinds or stream.kind.names & set(m.kinds))
    made = {m.key: m.updater(stream) for m in fitting if m.live == live}
    return {key: updater for key, updater in made.items() if updater is not None}


def feed(updaters: Mapping[str, Updater], block: Block) -> None:
    for key, updater in updaters.items():
        updater.update(getattr(block, BY_KEY[key].takes))


def _methods_for(stream: StreamInfo | None) -> Sequence[Method[Any]]:
    """All, unless the source gives only a rate, whose scatter says nothing of the counter."""
    return [BY_KEY["counter"]] if stream and is_rate_only(stream.source) else METHODS


def whole_series_results(
    series: WholeSeries, updaters: Mapping[str, Updater], seed: int, name_of_data: str
) -> dict[str, Any]:
    """The results of every whole-series test by key, with their `remarks` joined."""
    shared = stream_of(seed, name_of_data)
    results: dict[str, Any] = {"remarks": ()}
    keys = [method.key for method in _methods_for(series.stream)]
    for key in filter(keys.__contains__, dict.fromkeys([*_SHARING_DRAWS, *keys])):
        rng = shared if key in _SHARING_DRAWS else stream_of(seed, f"{key} {name_of_data}")
        found = BY_KEY[key].test(series, updaters.get(key), rng)
        results |= found | {"remarks": (*results["remarks"], *found.get("remarks", ()))}
    return results


def applied(case: Tested) -> Iterator[tuple[Method[Any], Any]]:
    """Each method that has a result for the case, with that result."""
    return ((m, result) for m in METHODS if (result := case.result_of(m.key)) is not None)


def findings(case: Tested, *, own_tables: bool = False) -> list[Finding]:
    """The rows of all methods; on request also of those that have a table of their own."""
    chosen = ((m, result) for m, result in applied(case) if own_tables or not m.own_table)
    return [row for method, result in chosen for row in method.rows(result, case)]


def sections(case: Tested) -> Iterator[tuple[Method[Any], list[Finding]]]:
    """The rows under each title, with the first method that has that title."""
    for _, group in groupby(applied(case), lambda pair: pair[0].title):
        pairs = list(group)
        yield pairs[0][0], [row for method, result in pairs for row in method.rows(result, case)]


def charts(case: Tested, title: str | None = None) -> list[Chart]:
    """The charts of all methods, or of those with one title."""
    chosen = ((m, result) for m, result in applied(case) if title in (None, m.title))
    return [chart for method, result in chosen for chart in method.charts(result, case)]


def p_values(case: Tested) -> dict[str, float]:
    tested = list(applied(case))
    if (dependence := case.result_of("dependence")) and dependence.slight:
        tested = [(method, result) for method, result in tested if method.key in _NOT_OF_ORDER]
    named = (test for method, result in tested for test in method.p_values(result, case))
    return {name: p for name, p in named if not math.isnan(p)}


def facts(case: Tested) -> list[str]:
    return [fact for method, result in applied(case) for fact in method.facts(result, case)]


def faults(case: Tested) -> list[str]:
    """The hardware faults. None is named where a misread file would explain the data as well."""
    if doubt_about(case.source):
        return []
    return [fault for method, result in applied(case) for fault in method.faults(result, case)]
