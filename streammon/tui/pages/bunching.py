"""Whether events bunch, and how their gaps compare with chance."""

from collections.abc import Iterator

import numpy as np
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content

from streammon.live.snapshot import Snapshot
from streammon.stats.bunching import Bunching
from streammon.stats.gaps import Gaps
from streammon.tui.frame import Frame
from streammon.tui.pages.page import Page, titled
from streammon.tui.panel import Panel, facts, muted, paragraph
from streammon.tui.plot import Bars, Chart, Curve, Plot, reach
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
        title = (
            "Intervals between pulses"
            if snapshot.source.kind == "pulses"
            else "Gaps between events"
        )
        titled(self.query_one(Plot), title, "the last bar holds all longer ones").show(
            _histogram(snapshot.gaps)
        )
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
    return muted(f"{event}Each p is for one look: watched, it dips below 0.05 now and then.")


def _histogram(gaps: Gaps) -> Chart:
    histogram = gaps.histogram
    edges, observed, expected = (
        np.asarray(values, np.float64)
        for values in (histogram.edges or (0,), histogram.observed, histogram.expected)
    )
    # Steps, since the last bar holds the whole tail and lies on no smooth curve.
    steps = np.repeat(edges, 2)[1:-1][: 2 * len(expected)], np.repeat(expected, 2)
    return Chart(
        (edges[0], edges[-1]),
        (0, 1.05 * reach(observed, expected)),
        [Curve(*steps, "limit", "dashed", "chance")],
        bars=Bars(edges, observed),
        x_name=UNITS[gaps.unit],
    )


def _pot(bunching: Bunching, width: int) -> Iterator[Content]:
    rows = [
        ("Events", number(bunching.events)),
        ("Range", _length(bunching.range, bunching.unit)),
        ("Pot", figure(bunching.pot, 5)),
    ]
    if not bunching.reason:
        rows += [
            ("Expected", figure(bunching.mean, 5)),
            ("Its sd", figure(bunching.sd)),
            ("z (+ bunched)", score(bunching.z)),
            ("p", probability(bunching.p)),
        ]
    yield from facts(rows, width)
    yield from _reason(bunching.reason, width)


def _gaps(gaps: Gaps, width: int) -> Iterator[Content]:
    rows = [("Mean", _length(gaps.mean, gaps.unit)), ("Kendall's τ", number(gaps.tau, "+.4f"))]
    if not gaps.reason:
        rows += [
            ("z (+ more short)", score(gaps.short.z)),
            ("z (+ growing)", score(gaps.trend.z)),
            ("z (+ more varied)", score(gaps.spread.z)),
            ("Joint p", probability(gaps.p)),
        ]
    yield from facts([("Gaps", number(gaps.count)), *rows], width)
    yield from _reason(gaps.reason, width)


def _length(length: float, unit: str) -> str:
    return duration(length) if unit == "seconds" else f"{figure(length)} {UNITS[unit]}"


def _reason(reason: str | None, width: int) -> list[Content]:
    return paragraph(muted(reason), width) if reason else []
