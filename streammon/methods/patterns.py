"""Ehm's pattern counts. The monitor keeps them itself, as they share state with its alarms."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from streammon.methods.method import Finding, Method, Tested
from streammon.stats.patterns import Family


@dataclass(frozen=True, eq=False)
class TestedFamily(Family):
    labels: tuple[str, ...]
    statistic: Mapping[str, float]
    p: Mapping[str, float]
    """Both under `chi2`, `max`, `plus` and `minus`."""
    method: str
    lambda_min: float
    reason: str | None = None
    hybsim_p: Mapping[str, float] | None = None
    """Where `p` is that of a fullsim on request, and the series is long enough for both."""


def tested_families(patterns: Mapping[str, Family] | None) -> dict[str, TestedFamily]:
    """Those that have their p, as all do in a finished study."""
    return {n: f for n, f in (patterns or {}).items() if isinstance(f, TestedFamily)}


class Patterns(Method[Mapping[str, Family]]):
    key, title, place, own_table = "patterns", "Patterns (Ehm)", 20, True
    described = "pattern counts (Ehm, 2003)"
    reference = (
        "Ehm, W. (2003). Pattern count statistics for the analysis of time series in mind-matter "
        "studies. Journal of Scientific Exploration 17(3)."
    )
    note = (
        "altu and altd: alternating. inc and dec: rising and falling. tube: staying high, low or "
        "in the middle. lv: local variation. χ² takes a family's patterns together and max its "
        "furthest one; plus and minus are one-sided, and outside the overall p."
    )

    def rows(self, result: Mapping[str, Family], case: Tested) -> Iterator[Finding]:
        for name, family in tested_families(result).items():
            for test, p in family.p.items():
                yield Finding(name, test, family.statistic[test], p=p, remark=family.method)
            for label, count, M, z in zip(
                family.labels, family.count, family.M, family.Z, strict=True
            ):
                yield Finding(name, label, int(count), expected=float(count - M), z=float(z))

    def p_values(self, result: Mapping[str, Family], case: Tested) -> Iterator[tuple[str, float]]:
        for name, family in tested_families(result).items():
            yield f"{name} chi2", family.p["chi2"]
            yield f"{name} max", family.p["max"]
