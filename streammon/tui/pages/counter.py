"""A Geiger counter's panels: its rates and dose, and its hardware's health."""

import math
from collections.abc import Iterator

from textual.content import Content

from streammon.core.printable import printable
from streammon.methods.counter import wild_places
from streammon.stats.counter import Counter
from streammon.tui.frame import Frame
from streammon.tui.panel import BAD, CHOSEN, GOOD, WARNING, Cell, facts, muted, paragraph
from streammon.tui.words import duration, figure, interval, number
from streammon_drivers.readings import Source


def readout(frame: Frame, counter: Counter, width: int) -> list[Content]:
    summary, dose = frame.summary, frame.snapshot.dose
    rows: list[tuple[str, Cell]] = [("CPM now", Content.styled(figure(summary.cpm), CHOSEN))]
    if dose:
        rows.append(("µSv/h now", Content.styled(figure(summary.dose_rate), CHOSEN)))
    rows += [
        ("CPM overall", figure(counter.cpm)),
        ("CPS overall", figure(counter.rate, 4)),
        ("95% CI", interval(counter.rate_interval)),
    ]
    if dose:
        rows.append(("µSv/h overall", figure(dose.measured)))
        if counter.dead_time > 0:
            rows.append(("  corrected", figure(dose.value)))
        rows.append(("95% CI", interval(dose.interval)))
        if dose.warning:
            rows.append(("Tube factor", Content.styled("inverted?", WARNING)))
    else:
        rows.append(("µSv/h", muted("set --tube-factor")))
    rows += [
        ("Dead time", _dead_time(counter)),
        ("Clock", printable(frame.snapshot.source.clock or "unknown")),
        ("Breaks", number(frame.snapshot.breaks)),
    ]
    return facts(rows, width)


def hardware(counter: Counter, source: Source, width: int) -> Iterator[Content]:
    for fault in counter.faults:
        yield from paragraph(Content.assemble(("✗ ", BAD), fault), width)
    if not counter.faults:
        yield Content.styled("✓ No sign of a hardware fault", GOOD)
    rows = [
        ("Pulses", number(counter.pulses)),
        ("Counted for", duration(counter.seconds)),
        ("Dead time", _dead_time(counter)),
    ]
    if (ends := counter.dead_time_interval) and 0 < ends[1] < math.inf:
        rows.append(("95% CI", " to ".join(map(duration, ends))))
    rows += [
        ("CPS, corrected for it", figure(counter.corrected_rate, 4)),
        ("95% CI", interval(counter.corrected_interval)),
        ("Clock", printable(source.clock or "unknown")),
    ]
    if counter.dispersion is None:
        rows.append(("  in steps of", duration(counter.resolution)))
    else:
        rows.append(("  in periods of", duration(source.period)))
        rows.append(("Variance over mean", number(counter.dispersion, ".3f")))
    if counter.wild_rows:
        rows.append(("CPM without wild rows", figure(counter.cpm_without_wild_rows)))
    yield from facts(rows, width)
    if counter.wild_rows:
        yield from paragraph(Content.styled(f"! Wild: {wild_places(counter)}.", WARNING), width)


def _dead_time(counter: Counter) -> str:
    if not math.isnan(counter.dead_time):
        return f"{duration(counter.dead_time)} {'stated' if counter.dead_time_stated else 'est.'}"
    ends = counter.dead_time_interval
    return f"under {duration(ends[1])}" if ends and 0 < ends[1] < math.inf else "unknown"
