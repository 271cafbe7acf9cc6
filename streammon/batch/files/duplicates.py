"""Finds the same series in several files, whatever their formats, so that it counts once."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from streammon.batch.results import Case, Duplicate, Input, SeriesKey
from streammon.batch.signature import Signature

COMPARED_FIRST = 8
"""So many first values are compared for all pairs at once. A shorter series has no twin."""
FALSE_MATCH = 1e-6
"""The most that chance may give a study."""


def without_duplicates(
    cases: Sequence[Case], inputs: Sequence[Input]
) -> tuple[list[Case], list[Input]]:
    """Of each series, keep the fullest copy. One that only begins like another is marked."""
    twins = _twins(cases, {found.path: found.sha256 for found in inputs})
    kept = [
        replace(case, overlaps=twin.same_as if twin else None, signature=None)
        for case in cases
        if not ((twin := twins.get(case.series)) and twin.whole)
    ]
    by_file: dict[Path | None, list[Duplicate]] = {}
    for (file, _), twin in twins.items():
        by_file.setdefault(file, []).append(twin)
    return kept, [_with_duplicates(found, by_file.get(found.path)) for found in inputs]


def _twins(cases: Sequence[Case], hashes: dict[Path, str | None]) -> dict[SeriesKey, Duplicate]:
    ordered = sorted({c.series: c for c in reversed(cases)}.values(), key=_richness)
    signed = [(case, s) for case in ordered if (s := case.signature) and s.length >= COMPARED_FIRST]
    if len(hashes) < 2 or not signed:
        return {}
    starts = np.array([signature.opening[:COMPARED_FIRST] for _, signature in signed])
    chance = FALSE_MATCH / len(signed) ** 2
    twins: dict[SeriesKey, Duplicate] = {}
    for i, (case, signature) in enumerate(signed):
        alike = (np.abs(starts[:i] - starts[i]) <= signature.tolerance).all(axis=1)
        found = []
        for other, theirs in (signed[j] for j in np.flatnonzero(alike)):
            if other.file == case.file or not _begins_alike(signature, theirs):
                continue
            same_file = case.file and other.file and hashes[case.file] == hashes[other.file]
            if same_file or _chance_of_match(signature, theirs) < chance:
                found.append(Duplicate(_label(case), _label(other), _ends_alike(signature, theirs)))
                if found[-1].whole:
                    break
        if found:
            twins[case.series] = max(found, key=lambda twin: twin.whole)
    return twins


def _richness(case: Case) -> tuple[bool, int, bool, bool, str]:
    """Sorts first the copy that says most: with runs, long, a session, with raw bits."""
    length = case.signature.length if case.signature else 0
    return not case.run, -length, not case.source_name, not case.health, case.name


def _label(case: Case) -> str:
    return f"{case.file.name}: {case.source_name}" if case.file and case.run else case.name


def _begins_alike(one: Signature, other: Signature) -> bool:
    shared = min(len(one.opening), len(other.opening))
    difference = np.abs(one.opening[:shared] - other.opening[:shared])
    return one.kind == other.kind and bool((difference <= one.tolerance).all())


def _ends_alike(one: Signature, other: Signature) -> bool:
    close = np.allclose(one.summary, other.summary, rtol=0, atol=one.tolerance)
    return one.length == other.length and close


def _chance_of_match(one: Signature, other: Signature) -> float:
    """The probability that unrelated series begin alike, from how often such values coincide."""
    values = one.opening[: len(other.opening)]
    coincide = (np.abs(values[:, np.newaxis] - values) <= one.tolerance).mean()
    return math.pow(coincide, len(values))


def _with_duplicates(found: Input, twins: list[Duplicate] | None) -> Input:
    if not twins:
        return found
    # Its tests over several series would count the copy again.
    duplicates = (*(found.duplicates or ()), *twins)
    return replace(found, duplicates=duplicates, network=None, across_runs=None)
