"""The cumulative deviation and the evidence, with the main figures beside them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.geometry import Size

from streammon.live.snapshot import Snapshot
from streammon.tui.frame import Frame
from streammon.tui.pages.counter import readout
from streammon.tui.pages.families import glance
from streammon.tui.pages.page import Page, over_trials, titled
from streammon.tui.panel import Panel, columns, facts, muted
from streammon.tui.plot import Band, Chart, Curve, Plot, mirrored, reach
from streammon.tui.words import figure, interval, number, probability, score, signed


class OverviewPage(Page):
    TITLE = "Overview"

    def compose(self) -> ComposeResult:
        with Vertical():
            yield Plot(id="deviation")
            yield Plot(id="evidence")
        with Vertical(classes="side"):
            yield Panel(id="device")
            yield Panel(id="moments")
            yield titled(Panel(id="glance"), "Patterns", "Z passing ±2 is ordinary")

    def draw(self, frame: Frame) -> None:
        snapshot, evidence = frame.snapshot, frame.snapshot.evidence
        of_ranks = " of the ranks" if snapshot.ranked else ""
        plot = self.query_one("#deviation", Plot)
        titled(plot, f"Cumulative deviation{of_ranks}", "leaving the 95% envelope is ordinary")
        plot.show(_deviation(snapshot))
        plot = self.query_one("#evidence", Plot)
        titled(plot, "Evidence", f"alarm at {figure(evidence.boundary)}").show(_evidence(snapshot))

        device = self.query_one("#device", Panel)
        if counter := snapshot.counter:
            titled(device, "Counter").show(lambda size: readout(frame, counter, size.width))
        else:
            titled(device, "Generator").show(lambda size: _generator(frame, size.width))
        moments = titled(
            self.query_one("#moments", Panel), "Ranks" if of_ranks else "Trials", "for one look"
        )
        moments.show(lambda size: _moments(snapshot, size))
        self.query_one("#glance", Panel).show(lambda size: glance(snapshot, size.width))


def _deviation(snapshot: Snapshot) -> Chart:
    trace = snapshot.trace
    curves = [
        *mirrored(Curve(trace.trials, trace.boundary, "limit", "dashed", "boundary")),
        *mirrored(Curve(trace.trials, trace.envelope, "guide", "dotted", "95%")),
        Curve(trace.trials, trace.deviation, label=signed(snapshot.deviation)),
    ]
    top = 1.02 * reach(trace.boundary, trace.deviation)
    return over_trials(snapshot, (-top, top), curves, Band(trace.trials, trace.envelope))


def _evidence(snapshot: Snapshot) -> Chart:
    trials, boundary = snapshot.trace.trials, snapshot.evidence.boundary
    limits = 0.01, boundary
    curves = [
        Curve(trials, np.full_like(trials, boundary), "limit", "dashed", "boundary"),
        Curve(
            trials, snapshot.trace.evidence.clip(*limits), label=figure(snapshot.evidence.level, 2)
        ),
    ]
    return replace(over_trials(snapshot, limits, curves), log_y=True)


def _generator(frame: Frame, width: int) -> Iterator[Content]:
    snapshot = frame.snapshot
    if bias := snapshot.bias:
        yield from facts([("Share of ones", number(bias.value, ".6f"))], width)
        yield from facts([(f"{100 * bias.confidence:.12g}%", interval(bias.interval, 4))], width)
    rows = [("Trials a second", figure(frame.summary.rate)), ("Breaks", number(snapshot.breaks))]
    if snapshot.lost:
        rows.append(("Lost in breaks", number(snapshot.lost)))
    rows.append(("Anytime p", probability(snapshot.evidence.p)))
    yield from facts(rows, width)


def _moments(snapshot: Snapshot, size: Size) -> Iterator[Content]:
    roomy = size.width >= 34
    widths = (-(size.width - (26 if roomy else 16)), 8, 6, 9 * roomy)
    yield columns([muted(heading) for heading in ("", "", "z", "p")], widths)
    for name, estimate, value in (
        ("Mean", snapshot.mean, figure(snapshot.mean.value, 5)),
        ("Variance", snapshot.variance, figure(snapshot.variance.value, 4)),
        ("Lag 1", snapshot.correlation, number(snapshot.correlation.value, "+.4f")),
    ):
        yield columns([muted(name), value, score(estimate.z), probability(estimate.p)], widths)
