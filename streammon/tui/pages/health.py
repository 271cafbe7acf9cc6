"""The hardware's health: the tests on a generator's raw bits, or a counter's faults."""

from collections.abc import Iterator

from textual.app import ComposeResult
from textual.content import Content

from streammon.core.notation import counted
from streammon.core.printable import printable
from streammon.monitor.snapshot import Snapshot
from streammon.stats.health import Health
from streammon.tui.frame import Frame
from streammon.tui.pages.counter import hardware
from streammon.tui.pages.page import Page, titled
from streammon.tui.panel import BAD, GOOD, Cell, Panel, facts, muted, paragraph
from streammon.tui.words import clock, figure, number

NO_BITS = "The health tests need raw bits, and none have come from this source."


class HealthPage(Page):
    TITLE = "Health"

    def compose(self) -> ComposeResult:
        yield Panel(id="tests")
        yield titled(Panel(id="fips"), "FIPS 140-2")
        yield titled(Panel(id="entropy"), "Min-entropy per bit")
        yield titled(Panel(id="source"), "Source")

    def draw(self, frame: Frame) -> None:
        snapshot, health = frame.snapshot, frame.snapshot.health
        tests = self.query_one("#tests", Panel)
        self.set_class(health is None, "-no-bits")
        self.query_one("#source", Panel).show(lambda size: _source(snapshot, size.width))
        if health:
            titled(tests, "SP 800-90B").show(lambda size: _cutoff_tests(health, size.width))
            self.query_one("#fips", Panel).show(lambda size: _fips(health, size.width))
            self.query_one("#entropy", Panel).show(lambda size: _entropy(health, size.width))
        elif counter := snapshot.counter:
            titled(tests, "Tube and clock").show(
                lambda size: hardware(counter, snapshot.source, size.width)
            )
        else:
            titled(tests, "Raw bits").show(lambda size: paragraph(muted(NO_BITS), size.width))


def _cutoff_tests(health: Health, width: int) -> Iterator[Content]:
    rows: list[tuple[str, Cell]] = [("Bits tested", number(health.bits))]
    for name, test in (("Repetition", health.repetition), ("Proportion", health.proportion)):
        failures = counted(test.failures, "failure")
        rows += [
            (name, _marked(failures, bool(test.failures))),
            ("  cutoff", number(test.cutoff)),
        ]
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


def _entropy(health: Health, width: int) -> Iterator[Content]:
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
        ("Latest data", clock(snapshot.time)),
        ("Breaks, lost in them", f"{snapshot.breaks:,}, {snapshot.lost:,}"),
        *((printable(name), printable(value)) for name, value in source.details.items()),
    ]
    yield from facts(rows, width)


def _marked(text: str, failed: bool) -> Content:
    return Content.styled(f"✗ {text}", BAD) if failed else Content.styled(f"✓ {text}", GOOD)
