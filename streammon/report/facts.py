"""Sentences about a source, the same after a live run and after an analysis."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from streammon.core.dates import Zone
from streammon.core.notation import counted
from streammon.methods.registry import faults
from streammon.monitor.group.words import network_fact
from streammon.monitor.snapshot import Snapshot
from streammon.report.timeline import alarm_times
from streammon.stats.network import TOO_LONG

if TYPE_CHECKING:  # a live command has no use for the batch tests
    from streammon.batch.results import Case, Input, Study

ALARMS_LISTED = 10
_UNITS = {"events": "slot", "values": "value", "zscores": "z-score", "sweeps": "sweep"}


def extent(result: Case | Snapshot) -> str:
    """How much data there is, and of what sort."""
    if not isinstance(result, Snapshot) and result.length is not None:
        return counted(result.length, _UNITS[result.kind])
    unit = "ranked trial" if result.ranked else "trial"
    trials = counted(result.trials or 0, "sample" if result.codes else unit)
    if result.null and not result.ranked:
        trials += f" of {counted(result.null.bits, 'bit')}"
    breaks = counted(result.breaks, "break") if result.breaks else "no breaks"
    lost = f" ({result.lost:,} {result.source.kind} lost)" if result.lost and result.source else ""
    simulated = ", SIMULATED" if result.source and result.source.simulated else ""
    span = f", {Zone.of(result.source).span(result.start, result.end)}" if result.start else ""
    return f"{trials}, {breaks}{lost}{span}{simulated}"


def warnings(result: Case | Snapshot) -> Iterator[str]:
    """The first alarms and the first of each channel, a count of the others, and the faults."""
    listed: Counter[str] = Counter()
    for alarm in result.alarms or ():
        if listed.total() < ALARMS_LISTED or alarm.channel not in listed:
            listed[alarm.channel] += 1
            when = f", {times}" if (times := alarm_times(alarm, result.source)) else ""
            over = f" It ended at trial {alarm.end:,}." if alarm.is_over and not when else ""
            yield f"Alarm at trial {alarm.trial:,} ({alarm.channel}){when}. {alarm.account}{over}"
    if more := Counter(result.alarms_by_channel) - listed:
        by_channel = ", ".join(f"{channel} {count:,}" for channel, count in more.most_common())
        yield f"{counted(more.total(), 'more alarm')} followed ({by_channel})."
    yield from faults(result)


def named_warnings(cases: Iterable[Case]) -> Iterator[str]:
    return (f"{case.name}: {warning}" for case in cases for warning in warnings(case))


def how_read(inputs: Sequence[Input]) -> Iterator[str]:
    """Say how each file was read. Files that were read alike share a sentence."""
    by_facts: dict[str, list[str]] = {}
    several = sum(bool(found.network) for found in inputs) > 1  # a lone one is a headline
    for found in inputs:
        if not found.error:
            by_facts.setdefault(" ".join(_input_facts(found, several)), []).append(str(found.path))
    for said, paths in by_facts.items():
        yield f"{files_named(paths)}: {said}"


def files_named(paths: Sequence[object]) -> str:
    return ", ".join(map(str, paths)) if len(paths) <= 3 else counted(len(paths), "file")


def study_span(study: Study) -> Iterator[str]:
    """When the data of several cases came. A single case says so itself."""
    timed = [(c.start, c.end, Zone.of(c.source)) for c in study.cases if c.start and c.end]
    if len(study.cases) > 1 and timed:
        starts, ends, zones = zip(*timed, strict=True)
        zone = zones[0] if len(set(zones)) == 1 else Zone(0)
        whose = "The data" if len(timed) == len(study.cases) else "The data that have a clock"
        yield f"{whose} span {zone.span(min(starts), max(ends))}."


def network_headline(study: Study) -> Iterator[str]:
    """The network variance of all the simultaneous devices, to stand beside the answer."""
    tested = [each for each in study.networks if not each.result.reason]
    if network := study.network:
        files = sum(len(each.files) for each in tested)
        where = ""
        if files > len(tested):
            where = f" That is over {files:,} files, aligned by their times."
        elif files > 1:
            where = f" That is the sum over {files:,} files."
        yield f"{network_fact(network)}{where} Devices deviating together would raise it."
    results = [*(each.result for each in study.networks), *(one.network for one in study.inputs)]
    if any(result and result.reason == TOO_LONG for result in results):
        yield f"No network variance is given where {TOO_LONG}. Take a part with --from and --to."


def _input_facts(found: Input, with_network: bool) -> Iterator[str]:
    if found.how:
        yield found.how
    if found.skipped and found.skipped.count:
        yield f"{found.skipped}."
    if found.damage:
        yield f"DAMAGED, and analysed without what was lost: {'; '.join(found.damage[:5])}."
    if with_network and found.network and not found.network.reason:
        yield network_fact(found.network)
