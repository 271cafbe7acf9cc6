"""The tests across a study's cases, which enter its overall p beside the cases themselves."""

import math
from collections.abc import Iterator, Mapping, Sequence

from streammon.batch.across.conditions import smallest_p
from streammon.batch.across.groups import Criteria
from streammon.batch.comparison.results import Comparison
from streammon.batch.results import ALL, Group, Input, Network
from streammon.core.notation import counted
from streammon.stats.homogeneity.copies import copied_sweeps
from streammon.stats.network import combine_networks

VERDICT_TESTS = ("chi2", "max")
CANCELLING = 1e-6
"""The network variance is one-sided, but a lower tail this small shows devices that cancel."""


def tests_across(
    groups: Mapping[str, Group],
    patterns: Criteria,
    inputs: Sequence[Input],
    networks: Sequence[Network],
    comparisons: Sequence[Comparison],
) -> dict[str, float]:
    """Each p by a name that can follow "the". `patterns`: Ehm's C_m over all cases."""
    named = [*_of_groups(groups), *_of_networks(networks, len(inputs) > 1), *_of_inputs(inputs)]
    if clearest := smallest_p(comparisons):
        found, p = clearest
        named.append((f"difference between {found.a.name} and {found.b.name}", p))
    criteria = [C for tests in patterns.values() for test in VERDICT_TESTS for C in tests[test]]
    if groups[ALL].cases > 1 and (defined := [C for C in criteria if not math.isnan(C)]):
        named.append(("patterns over the cases", min(1.0, len(defined) * min(defined))))
    return {name: p for name, p in named if not math.isnan(p)}


def _of_groups(groups: Mapping[str, Group]) -> Iterator[tuple[str, float]]:
    for name, group in groups.items():
        if group.cases > 1 and (name == ALL or group.cases != groups[ALL].cases):
            of = "" if name == ALL else f" of {name}"
            for test, pooled in group.pooled.items():
                yield f"pooled {test}{of}", pooled.p
            if strung := group.strung_bunching:
                yield f"strung bunching{of}", strung.p


def _of_networks(networks: Sequence[Network], several_files: bool) -> Iterator[tuple[str, float]]:
    if len(networks) > 1 and (total := combine_networks(each.result for each in networks)):
        yield "network variance of all files", total.p
    for network in networks:
        name, p = "network variance", network.result.p
        if several_files:
            name += f" of {network.files[0]}"
        if others := len(network.files) - 1:
            name += f" and {counted(others, 'other file')}"
        yield name, p
        if 1 - p < CANCELLING:
            yield f"{name}, which is far too small", 1 - p


def _of_inputs(inputs: Sequence[Input]) -> Iterator[tuple[str, float]]:
    for found in inputs:
        where = f" of {found.path}" if len(inputs) > 1 else ""
        for runs in found.across_runs or ():
            which = f"across the runs of {runs.source_name} ({runs.condition}){where}"
            yield f"homogeneity A {which}", runs.homogeneity.A_p
            yield f"homogeneity B {which}", runs.homogeneity.B_p
            if runs.sweeps is not None and (copies := copied_sweeps(runs.sweeps)):
                yield f"exact copies {which}", copies.p
