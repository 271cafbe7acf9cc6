"""A case's results as flat rows, from which the text, the page and the CSV make their tables."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import nan

from streammon.batch.groups import effect_size
from streammon.batch.results import Case, TestedFamily
from streammon.stats.bunching import Bunching
from streammon.stats.gaps import Gaps
from streammon.stats.homogeneity import Homogeneity
from streammon.stats.intermittency import Intermittency


@dataclass(frozen=True)
class Finding:
    test: str
    quantity: str
    value: float = nan
    interval: tuple[float, float] = (nan, nan)
    """95%."""
    expected: float = nan
    z: float = nan
    p: float = nan
    as_published: bool = False
    """The paper's own p, which is not calibrated."""
    remark: str | None = None


def findings(case: Case) -> Iterator[Finding]:
    """All but the patterns."""
    if case.null:
        null = case.null
        for name, quantity, estimate, expected in (
            ("mean", "mean trial", case.mean, null.mean),
            ("variance", "variance", case.variance, null.variance),
            ("correlation", "at lag 1", case.correlation, 0.0),
        ):
            if estimate:
                value, interval = estimate.value, estimate.interval
                yield Finding(name, quantity, value, interval, expected, estimate.z, estimate.p)
            if name == "mean" and (shift := mean_shift([case])):
                yield replace(shift, z=nan)
    if case.bunching:
        yield from _bunching(case.bunching, case.more_bunching or ())
    if case.gaps:
        yield from _gaps(case.gaps)
    if case.intermittency:
        yield from _intermittency(case.intermittency)
    if case.homogeneity:
        yield from homogeneity_findings(case.homogeneity)


def pattern_findings(case: Case) -> Iterator[Finding]:
    for name, family in (case.patterns or {}).items():
        if isinstance(family, TestedFamily):
            for test, p in family.p.items():
                yield Finding(name, test, family.statistic[test], p=p, remark=family.method)
            for label, count, M, z in zip(
                family.labels, family.count, family.M, family.Z, strict=True
            ):
                yield Finding(name, label, int(count), expected=float(count - M), z=float(z))


def mean_shift(cases: Iterable[Case]) -> Finding | None:
    """The effect size of these cases' trials together, in standard deviations of one trial."""
    if not (size := effect_size(cases)):
        return None
    return Finding("effect size", "shift of the mean", size.value, size.interval, 0, size.z)


def homogeneity_findings(result: Homogeneity) -> Iterator[Finding]:
    test, published = "homogeneity", result.published
    yield Finding(test, "A (amplitude)", result.A, expected=1, p=result.A_p, remark=result.reason)
    if not result.reason:
        yield Finding(test, "B (drift)", result.B, expected=1, p=result.B_p)
        yield Finding(test, "signal to noise", result.snr)
        yield Finding(test, "A", result.A, p=published.A_p, as_published=True)
        yield Finding(test, "B", result.B, p=published.B_p, as_published=True)


def _bunching(first: Bunching, more: tuple[Bunching, ...]) -> Iterator[Finding]:
    yield Finding("bunching", "events", first.events, z=first.count_z)
    for result in (first, *more):
        yield Finding(
            "bunching",
            f"Pot, R = {result.range:.4g} {result.unit}",
            result.pot,
            expected=result.mean,
            z=result.z,
            p=result.p,
            remark=result.reason,
        )


def _gaps(gaps: Gaps) -> Iterator[Finding]:
    yield Finding("gaps", f"mean, in {gaps.unit}", gaps.mean)
    yield Finding("gaps", "three parts joined", p=gaps.p, remark=gaps.reason)
    if not gaps.reason:
        yield Finding("gaps", "part: short gaps", z=gaps.short.z, p=gaps.short.p)
        yield Finding("gaps", "part: trend τ", gaps.tau, z=gaps.trend.z, p=gaps.trend.p)
        yield Finding("gaps", "part: spread", z=gaps.spread.z, p=gaps.spread.p)
    if published := gaps.published:
        yield Finding(
            "gaps", "binomial", published.short, p=published.binomial_p, as_published=True
        )
        yield Finding("gaps", "Kendall", gaps.tau, p=published.tau_p, as_published=True)
        p = published.siegel_tukey_p
        yield Finding("gaps", "Siegel–Tukey", published.rank_sum, p=p, as_published=True)
    if runs := gaps.runs:
        yield Finding("gaps", "runs test", runs.count, z=runs.z, p=runs.p, as_published=True)


def _intermittency(result: Intermittency) -> Iterator[Finding]:
    yield Finding("intermittency", "F₂ against its nulls", p=result.p, remark=result.reason)
    if not result.reason:
        yield Finding("intermittency", "β₃", result.beta[3])
        for name, beta, p in zip("₀₁₂₃", result.beta, result.published.p, strict=True):
            yield Finding("intermittency", f"β{name}", beta, p=p, as_published=True)
