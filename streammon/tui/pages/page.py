"""The base class of the pages."""

from typing import ClassVar

from textual.containers import Container

from streammon.tui.frame import Frame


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
