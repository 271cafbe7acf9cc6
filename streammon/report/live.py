"""What a live command says in words: now and then, and at its end."""

import textwrap

from streammon.core.notation import counted, number, p_statement, z_value
from streammon.core.printable import printable
from streammon.methods.registry import facts
from streammon.monitor.snapshot import Snapshot, Summary
from streammon.report.facts import extent, warnings

WIDTH = 80


def progress_line(summary: Summary) -> str:
    parts = [counted(summary.trials, "trial"), f"{number(summary.rate, ',.1f')} a second"]
    if summary.cpm is not None:
        parts.append(f"{number(summary.cpm, ',.1f')} CPM")
    parts += [counted(summary.breaks, "break"), counted(summary.alarm_count, "alarm")]
    return f"{summary.name}: {', '.join(parts)}"


def closing_lines(snapshot: Snapshot) -> list[str]:
    lines = [*facts(snapshot), *warnings(snapshot)]
    if snapshot.trials and not snapshot.codes:
        mean = snapshot.mean
        lines.insert(0, f"Mean trial: {number(mean.value, ',.4f')}, z = {z_value(mean.z)}.")
    if snapshot.trials and not snapshot.alarm_count:
        lines.append(f"No alarm; {p_statement(snapshot.evidence.p)} at any stopping time.")
    wrapper = textwrap.TextWrapper(WIDTH, "  ", "    ")
    wrapped = (part for line in lines for part in wrapper.wrap(printable(line)))
    return [printable(f"{snapshot.name}: {extent(snapshot)}"), *wrapped]
