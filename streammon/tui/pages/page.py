"""The base class of the pages, and their shared helpers."""

from collections.abc import Sequence
from typing import ClassVar, TypeVar

from textual.containers import Container
from textual.widget import Widget

from streammon.monitor.snapshot import Snapshot
from streammon.tui.frame import Frame
from streammon.tui.plot import AxisMarker, Chart, Curve
from streammon.tui.plot.chart import SYMBOLS

Box = TypeVar("Box", bound=Widget)


class Page(Container, can_focus=True):
    """One tab of the screen. Only the visible page is given frames."""

    TITLE: ClassVar[str]
    _frame: Frame | None = None

    def show(self, frame: Frame | None) -> None:
        if frame is not None and frame.differs_from(self._frame):
            self._frame = frame
            self.draw(frame)

    def redraw(self) -> None:
        if self._frame:
            self.draw(self._frame)

    def draw(self, frame: Frame) -> None:
        raise NotImplementedError

    def listed(self, chosen: int, count: int) -> range:
        """The sources whose summaries the page needs."""
        return range(0)


def titled(box: Box, title: str, subtitle: str = "") -> Box:
    """Set a box's titles. They are markup, so they must never hold a user's text."""
    if box.border_title != title:
        box.border_title = title
    if (box.border_subtitle or "") != subtitle:
        box.border_subtitle = subtitle
    return box


def over_trials(snapshot: Snapshot, y_range: tuple[float, float], curves: Sequence[Curve]) -> Chart:
    """A chart of the whole run, with its breaks, marks and alarms on the axis."""
    markers = [
        *(AxisMarker(marker.trial, *SYMBOLS["break"]) for marker in snapshot.latest_breaks),
        *(AxisMarker(marker.trial, *SYMBOLS["mark"]) for marker in snapshot.marks),
        *(AxisMarker(alarm.trial, *SYMBOLS["alarm"]) for alarm in snapshot.alarms),
    ]
    times = snapshot.trend.trial_ticks if snapshot.trend and snapshot.trend.spans_time else None
    x_range = 0, max(snapshot.trials, 10)
    return Chart(x_range, y_range, curves, markers, x_name="trials", time_ticks=times)


def with_zone(title: str, snapshot: Snapshot) -> str:
    """The title of a chart over trials, which has a row of times if the data have a clock."""
    trend = snapshot.trend
    return f"{title} ({trend.zone_name})" if trend and trend.spans_time else title
