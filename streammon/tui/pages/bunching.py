"""The bunching page: Schmidt's Pot, and the gaps between events against chance."""

from collections.abc import Iterator

from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content

from streammon.methods.gaps import gaps_chart
from streammon.monitor.snapshot import Snapshot
from streammon.stats.bunching import Bunching
from streammon.stats.gaps import Gaps
from streammon.tui.frame import Frame
from streammon.tui.pages.page import Page
from streammon.tui.panel import Panel, facts, muted, paragraph, titled
from streammon.tui.plot import Plot
from streammon.tui.plot.models import show_chart
from streammon.tui.words import duration, figure, number, probability, score

UNITS = {"slots": "trials", "periods": "periods", "seconds": "seconds"}


class BunchingPage(Page):
    TITLE = "Bunching"

    def compose(self) -> ComposeResult:
        with Vertical():
            yield Plot()
            yield Panel(classes="note")
        with Vertical(classes="side"):
            yield titled(Panel(id="pot"), "Bunching")
            yield titled(Panel(id="gaps"), "Gaps")

    def draw(self, frame: Frame) -> None:
        snapshot = frame.snapshot
        show_chart(self.query_one(Plot), gaps_chart(snapshot.gaps, snapshot))
        self.query_one(".note", Panel).show(lambda size: paragraph(_note(snapshot), size.width))
        self.query_one("#pot", Panel).show(lambda size: _pot(snapshot.bunching, size.width))
        self.query_one("#gaps", Panel).show(lambda size: _gaps(snapshot.gaps, size.width))


def _note(snapshot: Snapshot) -> Content:
    event = ""
    if snapshot.gaps.threshold is not None:
        event = f"An event is a count of {snapshot.gaps.threshold:,} or more. "
    elif not snapshot.counter:
        trial = "ranked trial" if snapshot.ranked else "trial"
        event = f"An event is a {trial} of {snapshot.null.event_cutoff:,} or more. "
    return muted(f"{event}A watched p dips below 0.05 now and then.")


def _pot(bunching: Bunching, width: int) -> Iterator[Content]:
    tested = [("p", probability(bunching.p)), ("z (+ bunched)", score(bunching.z))]
    yield from _reason(bunching.reason, width) or facts(tested, width)
    rows = [
        ("Pot", figure(bunching.pot, 5)),
        ("  expected", figure(bunching.mean, 5)),
        ("  sd", figure(bunching.sd)),
        ("Events", number(bunching.events)),
        ("Range", _length(bunching.range, bunching.unit)),
    ]
    yield from facts(rows, width)


def _gaps(gaps: Gaps, width: int) -> Iterator[Content]:
    tested = [
        ("Joint p", probability(gaps.p)),
        ("z (+ more short)", score(gaps.short.z)),
        ("z (+ growing)", score(gaps.trend.z)),
        ("z (+ more varied)", score(gaps.spread.z)),
    ]
    yield from _reason(gaps.reason, width) or facts(tested, width)
    rows = [
        ("Kendall's τ", number(gaps.tau, "+.4f")),
        ("Mean", _length(gaps.mean, gaps.unit)),
        ("Gaps", number(gaps.count)),
    ]
    yield from facts(rows, width)


def _length(length: float, unit: str) -> str:
    return duration(length) if unit == "seconds" else f"{figure(length)} {UNITS[unit]}"


def _reason(reason: str | None, width: int) -> list[Content]:
    return paragraph(muted(f"No p: {reason}"), width) if reason else []
