"""Sentences about a source, the same after a live run and after an analysis."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from streammon.core.notation import counted, estimate, number, p_statement, z_value
from streammon.monitor.snapshot import Snapshot
from streammon.stats.counter import Counter
from streammon.stats.health import Health
from streammon.stats.network import NetworkVariance
from streammon_drivers.readings import Source
from streammon_drivers.units import format_duration

if TYPE_CHECKING:  # a live command has no use for the batch tests
    from streammon.batch.results import Case, Input

ALARMS_LISTED = 10
_UNITS = {"events": "slot", "values": "value", "sweeps": "sweep"}


def extent(result: Case | Snapshot) -> str:
    """How much data there is, and of what sort."""
    if not isinstance(result, Snapshot) and result.length is not None:
        return counted(result.length, _UNITS[result.kind])
    trials = counted(result.trials or 0, "ranked trial" if result.ranked else "trial")
    if result.null and not result.ranked:
        trials += f" of {counted(result.null.bits, 'bit')}"
    breaks = counted(result.breaks, "break") if result.breaks else "no breaks"
    lost = f" ({result.lost:,} {result.source.kind} lost)" if result.lost and result.source else ""
    simulated = ", SIMULATED" if result.source and result.source.simulated else ""
    return f"{trials}, {breaks}{lost}{simulated}"


def facts(result: Case | Snapshot) -> Iterator[str]:
    if (bias := result.bias) and result.trials:
        yield (
            f"Share of ones: {estimate(bias.value, bias.interval)}; this "
            f"{100 * bias.confidence:g}% interval holds at any stopping time."
        )
    if result.counter and result.source:
        yield from _counter(result.counter, result.source)
    if (pot := result.bunching) and pot.left_out and pot.guard:
        yield (
            f"To be rid of dead time and rounding, the tests of bunching and gaps leave out "
            f"{counted(pot.left_out, 'interval')} of up to {format_duration(pot.guard)}. The gaps' "
            "mean and τ are those of all intervals."
        )
    if result.dose:
        yield f"Dose rate: {estimate(result.dose.value, result.dose.interval)} µSv/h."
    if result.health:
        yield from _health(result.health)


def warnings(result: Case | Snapshot) -> Iterator[str]:
    alarms = result.alarms or ()
    for alarm in alarms[:ALARMS_LISTED]:
        yield f"Alarm at trial {alarm.trial:,} ({alarm.channel}). {alarm.message}"
    if len(alarms) > ALARMS_LISTED:
        yield f"{counted(len(alarms) - ALARMS_LISTED, 'more alarm')} followed."
    if result.counter:
        yield from result.counter.faults


def named_warnings(cases: Iterable[Case]) -> Iterator[str]:
    return (f"{case.name}: {warning}" for case in cases for warning in warnings(case))


def how_read(inputs: Iterable[Input]) -> Iterator[str]:
    """Files that were read alike share a sentence."""
    by_facts: dict[str, list[str]] = {}
    for found in inputs:
        if not found.error:
            by_facts.setdefault(" ".join(_input_facts(found)), []).append(str(found.path))
    for said, paths in by_facts.items():
        names = ", ".join(paths) if len(paths) <= 3 else counted(len(paths), "file")
        yield f"{names}: {said}"


def network_fact(network: NetworkVariance) -> str:
    return (
        f"Network variance of {network.devices} devices: {network.chi2:,.2f} on "
        f"{counted(network.df, 'second')}, z = {z_value(network.z)}, "
        f"{p_statement(network.p)} (outside the overall p)."
    )


def _input_facts(found: Input) -> Iterator[str]:
    if found.how:
        yield found.how
    if found.skipped and found.skipped.count:
        yield f"{found.skipped}."
    if found.damage:
        yield f"DAMAGED, and analysed without what was lost: {'; '.join(found.damage[:5])}."
    if found.network and not found.network.reason:
        yield network_fact(found.network)


def _counter(counter: Counter, source: Source) -> Iterator[str]:
    if not counter.seconds:
        return
    yield (
        f"Rate: {estimate(counter.rate, counter.rate_interval)} a second, or "
        f"{number(counter.cpm, ',.1f')} CPM, from {counted(counter.pulses, 'pulse')} in "
        f"{format_duration(counter.seconds)}."
    )
    if math.isfinite(counter.dead_time):
        origin = "stated" if counter.dead_time_stated else "estimated"
        yield (
            f"Dead time: {format_duration(counter.dead_time)} ({origin}). Corrected rate: "
            f"{estimate(counter.corrected_rate, counter.corrected_interval)} a second."
        )
        shortest, tick = counter.shortest, counter.resolution or 0
        if shortest is not None and shortest + tick < counter.dead_time / 2:
            yield (
                f"The shortest interval, {format_duration(shortest)}, is far below that dead "
                "time: check --dead-time, on which the corrected rate rests."
            )
    elif counter.faults:
        yield "Dead time: not stated, and not estimated because of the fault."
    else:
        yield "Dead time: not stated, and too short to estimate from this data."
    if counter.dispersion is not None:
        yield f"Variance over mean of the counts: {number(counter.dispersion, '.3f')}."
    if source.kind == "pulses" and counter.resolution:
        whose = f"the {source.clock}'s clock" if source.clock else "a clock"
        yield f"Timed by {whose} in steps of {format_duration(counter.resolution)}."


def _health(health: Health) -> Iterator[str]:
    fips, entropy = health.fips, health.min_entropy
    yield (
        f"FIPS 140-2: {fips.failures:,} of {counted(fips.blocks, 'block')} failed, where fair bits "
        f"give {fips.expected:,.1f}. SP 800-90B: {health.repetition.failures:,} repetition and "
        f"{health.proportion.failures:,} proportion failures."
    )
    yield (
        f"Min-entropy per bit, no certification: {number(entropy.most_common_value, '.6f')} by "
        f"the most common value, {number(entropy.markov, '.6f')} by Markov."
    )
