"""The network page: whether the generators deviate together."""

from collections.abc import Iterator

from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content

from streammon.core.dates import Zone
from streammon.core.printable import printable
from streammon.monitor.group.chart import network_chart
from streammon.monitor.group.network import LiveNetwork
from streammon.monitor.group.words import network_facts
from streammon.tui.frame import Frame
from streammon.tui.pages.page import Page
from streammon.tui.panel import Panel, muted, paragraph, titled
from streammon.tui.plot import Plot
from streammon.tui.plot.models import show_chart

NO_NETWORK = "A network takes two or more generators."


class NetworkPage(Page):
    TITLE = "Network"

    def compose(self) -> ComposeResult:
        with Vertical():
            yield Plot()
            yield titled(Panel(id="network"), "Network variance")

    def show(self, frame: Frame | None) -> None:
        """Any source's data change the network, so every frame is drawn."""
        if frame is not None:
            self.draw(frame)

    def draw(self, frame: Frame) -> None:
        network, zone = frame.network, Zone.of(frame.snapshot.source)
        chart = network_chart(network, zone, network.alarms) if network else None
        show_chart(self.query_one(Plot), chart)
        self.query_one(Panel).show(lambda size: _lines(network, size.width))


def _lines(network: LiveNetwork | None, width: int) -> Iterator[Content]:
    if network is None:
        yield muted(NO_NETWORK)
        return
    for sentence in network_facts(network):
        yield from paragraph(Content(printable(sentence)), width)
