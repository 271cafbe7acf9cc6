"""What a live command says in words: now and then, and at its end."""

from streammon.live.snapshot import Snapshot, Summary
from streammon.notation import counted, number, z_value
from streammon.printable import printable
from streammon.report.facts import extent, facts, warnings


def progress_line(summary: Summary) -> str:
    parts = [counted(summary.trials, "trial"), f"{number(summary.rate, ',.1f')} a second"]
    if summary.cpm is not None:
        parts.append(f"{number(summary.cpm, ',.1f')} CPM")
    parts += [counted(summary.breaks, "break"), counted(summary.alarm_count, "alarm")]
    return f"{summary.name}: {', '.join(parts)}"


def closing_lines(snapshot: Snapshot) -> list[str]:
    evidence = snapshot.evidence
    lines = [*facts(snapshot), *warnings(snapshot)]
    if snapshot.trials:
        mean = snapshot.mean
        lines.insert(0, f"Mean trial: {number(mean.value, ',.4f')}, z = {z_value(mean.z)}.")
    if snapshot.trials and not snapshot.alarm_count:
        lines.append(
            f"No alarm: the evidence against chance peaked at {max(1, 1 / evidence.p):.3g} or "
            f"less, and an alarm takes {evidence.boundary:g}."
        )
    heading = f"{snapshot.name}: {extent(snapshot)}"
    return [printable(heading), *(f"  {printable(line)}" for line in lines)]
