"""Joins the analyses of the segments that a manifest cuts from one file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from streammon.batch.results import Case, Input
from streammon.inputs.segment import Segment, overlapping
from streammon.stats.network import combine_networks
from streammon_drivers.errors import InputError


@dataclass(frozen=True)
class Part:
    """One segment of a file, analysed as if it were the whole."""

    segment: Segment
    found: Input
    cases: Sequence[Case]

    @property
    def times(self) -> tuple[float, float] | None:
        timed = [(case.start, case.end) for case in self.cases if case.start and case.end]
        return (min(start for start, _ in timed), max(end for _, end in timed)) if timed else None


def joined_parts(parts: Sequence[Part]) -> tuple[Input, list[Case]]:
    """The file's input, and the cases of all its parts with their labels."""
    for one, other in _overlaps(parts):
        raise InputError(
            f"the manifest's rows {one.name} and {other.name} overlap, so their data would count "
            "twice. Change their from and to."
        )
    cases = [
        replace(case, name=f"{case.name}, {part.segment.name}").labelled(part.segment)
        for part in parts
        for case in part.cases
    ]
    network = combine_networks(part.found.network for part in parts if part.found.network)
    return replace(parts[0].found, network=network, across_runs=None), cases


def _overlaps(parts: Sequence[Part]) -> Iterator[tuple[Segment, Segment]]:
    yield from overlapping([part.segment for part in parts])
    # Ends on different scales, such as a mark and a trial, are compared by the data's times.
    timed = [(part.segment, times) for part in parts if (times := part.times)]
    for (one, (start, end)), (other, (other_start, other_end)) in combinations(timed, 2):
        if start < other_end and other_start < end:
            yield one, other
