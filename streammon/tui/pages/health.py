"""The hardware's health: the tests of raw bits or of samples, or a counter's faults."""

from collections.abc import Iterator
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.geometry import Size

from streammon.core.notation import counted
from streammon.core.printable import printable
from streammon.methods.health import is_of_samples
from streammon.monitor.snapshot import Snapshot
from streammon.stats.health import Health
from streammon.stats.health.samples import SampleHealth
from streammon.stats.rawbits.results import RawBits
from streammon.stats.rawbits.suite import FIRST_LOOK
from streammon.stats.samples.codes import Codes
from streammon.tui.frame import Frame
from streammon.tui.pages.converter import figures
from streammon.tui.pages.counter import hardware
from streammon.tui.pages.page import Page
from streammon.tui.panel import BAD, GOOD, Cell, Panel, facts, muted, paragraph, spread, titled
from streammon.tui.words import clock, figure, interval, number

NO_BITS = "The health tests need raw bits, and none have come from this source."
NOT_YET = f"The first results come after {FIRST_LOOK:,} bytes."
CHANNEL_WIDTH = 23
FAULTS_SHOWN = 2


class HealthPage(Page):
    TITLE = "Health"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "scroll_up", show=False),
        Binding("down", "scroll_down", "scroll", key_display="↑↓"),
    ]

    def compose(self) -> ComposeResult:
        yield titled(Panel(id="raw-bits"), "Faults in the raw bits", "anytime p by channel")
        yield Panel(id="tests")
        yield titled(Panel(id="fips"), "FIPS 140-2")
        yield titled(Panel(id="entropy"), "Min-entropy, no certification")
        yield titled(Panel(id="source"), "Source")

    def draw(self, frame: Frame) -> None:
        snapshot, health = frame.snapshot, frame.snapshot.health
        tests = self.query_one("#tests", Panel)
        self.set_class(health is None, "-no-bits")
        self.query_one("#source", Panel).show(lambda size: _source(snapshot, size.width))
        if health:
            self.query_one("#raw-bits", Panel).show(lambda size: _raw_bits(snapshot.raw_bits, size))
            titled(tests, "SP 800-90B").show(lambda size: _cutoff_tests(health, size.width))
            self.query_one("#fips", Panel).show(lambda size: _fips(health, size.width))
            self.query_one("#entropy", Panel).show(
                lambda size: _entropy(snapshot, health, size.width)
            )
        elif (of_samples := snapshot.sample_health) and (codes := snapshot.codes):
            titled(tests, "The whole run").show(
                lambda size: _samples(snapshot, codes, of_samples, size.width)
            )
        elif counter := snapshot.counter:
            titled(tests, "Tube and clock").show(
                lambda size: hardware(counter, snapshot.source, size.width)
            )
        else:
            titled(tests, "Raw bits").show(lambda size: paragraph(muted(NO_BITS), size.width))


def _raw_bits(result: RawBits | None, size: Size) -> Iterator[Content]:
    """The faults in words, and below them each channel's p."""
    if result is None or not result.bytes:
        yield from paragraph(muted(NOT_YET), size.width)
        return
    across = max(1, min(5, (size.width + 2) // CHANNEL_WIDTH))
    width = (size.width + 2) // across - 2
    cells = [
        spread(muted(printable(name)), _p_of_channel(p, result), width)
        for name, p in result.channels.items()
    ]
    table = [Content("  ").join(cells[at : at + across]) for at in range(0, len(cells), across)]
    faults = [_marked(printable(fault.message), True) for fault in reversed(result.faults)]
    headline = f"No fault in {counted(result.bytes, 'byte')}."
    for text in faults[:FAULTS_SHOWN] or [_marked(headline, False)]:
        yield from paragraph(text, size.width)
    yield from table


def _p_of_channel(p: float, result: RawBits) -> Content:
    return Content.styled(f"{p:.1g}", BAD if p <= result.false_alarm_probability else "")


def _samples(
    snapshot: Snapshot, codes: Codes, health: SampleHealth, width: int
) -> Iterator[Content]:
    for fault in codes.faults.values():
        yield from paragraph(_marked(fault, True), width)
    yield from figures(codes, width)
    rows: list[tuple[str, Cell]] = []
    if dependence := snapshot.dependence:
        correlation = dependence.strongest if not dependence.usual else dependence.successive
        shown = _marked(interval(correlation.interval), not dependence.usual)
        rows.append((f"Correlation, lag {correlation.lag}", shown))
    rows.append(("Claimed min-entropy", f"{health.claimed_entropy:g}"))
    yield from facts([*rows, *_failures(health)], width)


def _failures(health: Health | SampleHealth) -> Iterator[tuple[str, Cell]]:
    for name, test in (("Repetition", health.repetition), ("Proportion", health.proportion)):
        yield name, _marked(counted(test.failures, "failure"), bool(test.failures))
        yield "  cutoff", number(test.cutoff)


def _cutoff_tests(health: Health, width: int) -> Iterator[Content]:
    rows: list[tuple[str, Cell]] = [("Bits tested", number(health.bits)), *_failures(health)]
    rows += [
        ("False alarms a year", f"≤ {figure(health.false_alarms_per_year, 2)} each"),
        ("  at bits a second", figure(health.assumed_rate)),
    ]
    yield from facts(rows, width)


def _fips(health: Health, width: int) -> Iterator[Content]:
    fips = health.fips
    rows: list[tuple[str, Cell]] = [
        ("Blocks", number(fips.blocks)),
        ("Failed", number(fips.failures)),
        ("Expected by chance", figure(fips.expected, 2)),
        (
            "For fair bits",
            _marked("too many" if fips.excessive else "ordinary", fips.excessive),
        ),
        ("Monobit, poker", f"{fips.monobit:,}, {fips.poker:,}"),
        ("Runs, long run", f"{fips.runs:,}, {fips.long_run:,}"),
        ("Continuous", number(fips.continuous)),
    ]
    yield from facts(rows, width)


def _entropy(snapshot: Snapshot, health: Health, width: int) -> Iterator[Content]:
    if is_of_samples(snapshot):
        yield from paragraph(muted("For the samples' min-entropy, use streammon assess."), width)
        return
    estimates = health.min_entropy
    rows = [
        ("Most common value", number(estimates.most_common_value, ".4f")),
        ("Markov", number(estimates.markov, ".4f")),
        ("Claimed", number(health.claimed_entropy, ".4f")),
    ]
    yield from facts(rows, width)
    yield from paragraph(muted(printable(estimates.caveat)), width)


def _source(snapshot: Snapshot, width: int) -> Iterator[Content]:
    source = snapshot.source
    yield from paragraph(printable(source.description), width)
    rows = [
        ("Sends", source.kind),
        ("Latest data", clock(snapshot.time, source)),
        ("Breaks, lost in them", f"{snapshot.breaks:,}, {snapshot.lost:,}"),
        *((printable(name), printable(value)) for name, value in source.details.items()),
    ]
    yield from facts(rows, width)


def _marked(text: str, failed: bool) -> Content:
    return Content.styled(f"✗ {text}", BAD) if failed else Content.styled(f"✓ {text}", GOOD)
