"""The cumulative deviation and the evidence, with the main figures beside them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.geometry import Size

from streammon.monitor.snapshot import Snapshot
from streammon.tui.frame import Frame
from streammon.tui.pages.counter import readout
from streammon.tui.pages.families import family_table
from streammon.tui.pages.page import Page, over_trials, titled, with_zone
from streammon.tui.pages.trend import show_trend, whole_run
from streammon.tui.panel import Panel, columns, facts, muted
from streammon.tui.plot import Chart, Curve, Plot, max_abs, mirrored
from streammon.tui.words import figure, interval, number, probability, score, signed

LEAST_EVIDENCE = 0.01


class OverviewPage(Page):
    TITLE = "Overview"

    def compose(self) -> ComposeResult:
        with Vertical():
            yield Plot(id="overview-trend")
            yield Plot(id="deviation")
            yield Plot(id="evidence")
        with Vertical(classes="side"):
            yield Panel(id="device")
            yield Panel(id="moments")
            yield titled(Panel(id="family_table"), "Patterns", "Z passing ±2 is ordinary")

    def on_resize(self) -> None:
        self.redraw()

    def draw(self, frame: Frame) -> None:
        snapshot, evidence = frame.snapshot, frame.snapshot.evidence
        of_ranks = " of the ranks" if snapshot.ranked else ""
        self.set_class(snapshot.trend is not None, "-has-trend")
        if snapshot.trend and self.screen.has_class("-tall"):
            plot = self.query_one("#overview-trend", Plot)
            show_trend(plot, snapshot, snapshot.trend, *whole_run(snapshot.trend))
        plot = self.query_one("#deviation", Plot)
        title = with_zone(f"Cumulative deviation{of_ranks}", snapshot)
        titled(plot, title, "leaving the 95% envelope is ordinary")
        plot.show(_deviation(snapshot))
        plot = self.query_one("#evidence", Plot)
        titled(
            plot,
            "Evidence (e-value)",
            f"raises an alarm at {figure(evidence.boundary)}",
        ).show(_evidence(snapshot))

        device = self.query_one("#device", Panel)
        if counter := snapshot.counter:
            titled(device, "Counter").show(lambda size: readout(frame, counter, size.width))
        else:
            titled(device, "Generator").show(lambda size: _generator(snapshot, size.width))
        moments = titled(
            self.query_one("#moments", Panel),
            "Ranks" if of_ranks else "Trials",
            "fixed-length p",
        )
        moments.show(lambda size: _moments(snapshot, size))
        self.query_one("#family_table", Panel).show(lambda size: family_table(snapshot, size.width))


def _deviation(snapshot: Snapshot) -> Chart:
    trace = snapshot.trace
    curves = [
        *mirrored(Curve(trace.trials, trace.boundary, "limit", "thin", "boundary")),
        *mirrored(Curve(trace.trials, trace.envelope, "guide", "dotted", "95%")),
        Curve(trace.trials, trace.deviation, label=signed(snapshot.deviation)),
    ]
    top = 1.02 * max_abs(trace.boundary, trace.deviation)
    return over_trials(snapshot, (-top, top), curves)


def _evidence(snapshot: Snapshot) -> Chart:
    trace, evidence = snapshot.trace, snapshot.evidence
    limits = LEAST_EVIDENCE, evidence.boundary
    # The thinned history passes over the moments at which the evidence touched its boundary.
    raised = [alarm.trial for alarm in snapshot.alarms if alarm.kind == "statistical"]
    places = np.searchsorted(trace.trials, raised)
    trials = np.insert(trace.trials, places, raised)
    levels = np.insert(trace.evidence, places, evidence.boundary).clip(*limits)
    curves = [
        Curve(trials, np.full_like(trials, evidence.boundary), "limit", "thin", "boundary"),
        Curve(trials, levels, label=figure(evidence.level, 2)),
    ]
    return replace(over_trials(snapshot, limits, curves), log_y=True, x_name=None)


def _generator(snapshot: Snapshot, width: int) -> list[Content]:
    rows = []
    if bias := snapshot.bias:
        low, high = (end - 0.5 for end in bias.interval)
        rows.append(("Bias", number(bias.value - 0.5, "+.6f")))
        rows.append(
            (
                f"{100 * bias.confidence:.12g}% CI",
                "not claimed" if bias.reason else interval((low, high)),
            )
        )
    rows.append(("Anytime p", probability(snapshot.evidence.p)))
    rows.append(("Alarms", number(snapshot.alarm_count)))
    rows.append(("Breaks", number(snapshot.breaks)))
    if snapshot.lost:
        rows.append(("  lost in them", number(snapshot.lost)))
    if not snapshot.ranked:
        rows.append(("Bits a trial", number(snapshot.null.bits)))
    if health := snapshot.health:
        failures = health.repetition.failures + health.proportion.failures
        rows.append(("SP 800-90B failures", number(failures)))
    return facts(rows, width)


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
