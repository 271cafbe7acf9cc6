"""What a live command says in words: now and then, and at its end."""

import textwrap
from collections.abc import Iterable

from streammon.core.notation import counted, number, p_statement, z_value
from streammon.core.printable import printable
from streammon.methods.registry import facts
from streammon.monitor.group.network import LiveNetwork
from streammon.monitor.group.words import network_facts
from streammon.monitor.snapshot import Snapshot, Summary
from streammon.report.facts import extent, warnings

WIDTH = 80
NETWORK = "the network"
"""In place of a source's name, for an alarm that concerns all generators."""


def progress_line(summary: Summary) -> str:
    parts = [counted(summary.trials, "trial"), f"{number(summary.rate, ',.1f')} a second"]
    if summary.cpm is not None:
        parts.append(f"{number(summary.cpm, ',.1f')} CPM")
    parts += [counted(summary.breaks, "break"), counted(summary.alarm_count, "alarm")]
    return f"{summary.name}: {', '.join(parts)}"


def closing_lines(snapshot: Snapshot) -> list[str]:
    """What went wrong comes first, or else that nothing did."""
    lines = [*warnings(snapshot)]
    if snapshot.trials and not lines:
        lines.append(f"No alarm; {p_statement(snapshot.evidence.p)} at any stopping time.")
    mean = f"{number(snapshot.mean.value, ',.4f')}, z = {z_value(snapshot.mean.z)}"
    if not snapshot.trials or snapshot.codes:
        lines += facts(snapshot)
    elif snapshot.ranked:  # the mean of ranks says less than the source's own figures
        lines += [*facts(snapshot), f"Mean ranked trial: {mean}."]
    else:
        lines += [f"Mean trial: {mean}.", *facts(snapshot)]
    return _under(f"{snapshot.name}: {extent(snapshot)}", lines)


def network_lines(network: LiveNetwork) -> list[str]:
    return _under(NETWORK.capitalize(), network_facts(network))


def _under(heading: str, lines: Iterable[str]) -> list[str]:
    wrapper = textwrap.TextWrapper(WIDTH, "  ", "    ")
    wrapped = (part for line in lines for part in wrapper.wrap(printable(line)))
    return [printable(heading), *wrapped]
