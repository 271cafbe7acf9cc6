"""The cumulative deviation and the evidence, with the main figures beside them."""

from collections.abc import Iterator

from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.geometry import Size

from streammon.monitor.curves.charts import deviation_chart, evidence_chart, trend_chart, whole_run
from streammon.monitor.snapshot import Snapshot
from streammon.tui.frame import Frame
from streammon.tui.pages.converter import Converter
from streammon.tui.pages.counter import readout
from streammon.tui.pages.families import family_table
from streammon.tui.pages.page import Page
from streammon.tui.panel import Panel, columns, facts, muted, titled
from streammon.tui.plot import Plot
from streammon.tui.plot.models import show_chart
from streammon.tui.words import figure, interval, number, probability, score


class OverviewPage(Page):
    TITLE = "Overview"

    def compose(self) -> ComposeResult:
        yield Converter()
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
        snapshot = frame.snapshot
        self.set_class(snapshot.codes is not None, "-converter")
        if snapshot.codes:
            self.query_one(Converter).draw(
                snapshot.recent.codes if snapshot.recent else snapshot.codes
            )
            return
        self.set_class(snapshot.trend is not None, "-has-trend")
        self.set_class(snapshot.counter is not None, "-counter")
        if (trend := snapshot.trend) and (snapshot.counter or self.screen.has_class("-tall")):
            chart = trend_chart(snapshot, trend, *whole_run(trend), 2 * self.screen.size.width)
            show_chart(self.query_one("#overview-trend", Plot), chart)
        show_chart(self.query_one("#deviation", Plot), deviation_chart(snapshot))
        show_chart(self.query_one("#evidence", Plot), evidence_chart(snapshot), x_axis=False)

        device = self.query_one("#device", Panel)
        if counter := snapshot.counter:
            titled(device, "Counter").show(lambda size: readout(frame, counter, size.width))
        else:
            titled(device, "Generator").show(lambda size: _generator(snapshot, size.width))
        moments = titled(
            self.query_one("#moments", Panel),
            "Ranks" if snapshot.ranked else "Trials",
            "fixed-length p",
        )
        moments.show(lambda size: _moments(snapshot, size))
        self.query_one("#family_table", Panel).show(lambda size: family_table(snapshot, size.width))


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
    if snapshot.recent and (lately := snapshot.recent.bias):
        rows.append(("Last seconds", number(lately[0], "+.6f")))
        rows.append(("  95% within", f"±{figure(lately[1], 2)}"))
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
    widths = (-(size.width - (26 if roomy else 16)), 8, 6, 9 if roomy else 0)
    yield columns([muted(heading) for heading in ("", "", "z", "p")], widths)
    for name, estimate, value in (
        ("Mean", snapshot.mean, figure(snapshot.mean.value, 5)),
        ("Variance", snapshot.variance, figure(snapshot.variance.value, 4)),
        ("Lag 1", snapshot.correlation, number(snapshot.correlation.value, "+.4f")),
    ):
        yield columns([muted(name), value, score(estimate.z), probability(estimate.p)], widths)
