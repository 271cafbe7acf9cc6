"""The log page: alarms, breaks, marks and messages, newest first."""

from collections.abc import Iterator
from itertools import islice
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.geometry import Size

from streammon.core.dates import Zone
from streammon.core.printable import printable
from streammon.tui.event_log import KEPT, Entry, EventLog
from streammon.tui.frame import Frame
from streammon.tui.pages.page import Page
from streammon.tui.panel import BAD, MUTED, WARNING, Panel, columns, muted, paragraph, titled
from streammon.tui.words import clock
from streammon_drivers.readings import Source

STYLES = {"alarm": BAD, "error": BAD, "break": WARNING, "warning": WARNING, "mark": "$accent"}
WIDTHS = (-15, -7)


class LogPage(Page):
    TITLE = "Log"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "step(1)", show=False),
        Binding("down", "step(-1)", "scroll", key_display="↑↓"),
        Binding("pageup", "step(10)", show=False),
        Binding("pagedown", "step(-10)", show=False),
        Binding("home", f"step({KEPT})", show=False),
        Binding("end", f"step({-KEPT})", show=False),
    ]

    def __init__(self, event_log: EventLog) -> None:
        super().__init__()
        self._event_log = event_log
        self._top: int | None = None
        """The serial of the first entry on show, or None to follow the newest."""
        self._shown = -1
        self._source: Source | None = None
        """Times are in its zone."""

    def compose(self) -> ComposeResult:
        yield titled(Panel(), "Log, newest first")

    def show(self, frame: Frame | None) -> None:
        source = frame.snapshot.source if frame else None
        if self._shown != self._event_log.count or source is not self._source:
            self._source = source
            self.redraw()

    def redraw(self) -> None:
        self._shown = count = self._event_log.count
        newer = f"{count - self._top:,} newer · home returns" if self._top else ""
        title = f"Log, newest first ({Zone.of(self._source).name()})"
        titled(self.query_one(Panel), title, newer).show(self._lines)

    def action_step(self, step: int) -> None:
        newest = self._event_log.count
        top = max((self._top or newest) + step, newest - KEPT + 1, 1)
        self._top = top if top < newest else None
        self.redraw()

    def _lines(self, size: Size) -> list[Content]:
        entries = self._event_log.entries()
        if not entries:
            return [muted("Nothing yet. Alarms, breaks, marks and messages appear here.")]
        shown = [e for e in entries if e.serial <= (self._top or e.serial)] or entries[-1:]
        lines = (line for entry in shown for line in self._entry_lines(entry, size.width))
        return list(islice(lines, size.height))

    def _entry_lines(self, entry: Entry, width: int) -> Iterator[Content]:
        kind = Content.styled(entry.kind, STYLES.get(entry.kind, MUTED))
        prefix = columns([muted(clock(entry.time, self._source)), kind], WIDTHS) + " "
        text = Content.assemble(
            (f"{printable(entry.name)} ", "bold")
            if entry.name and self._event_log.has_several_sources
            else "",
            muted(f"trial {entry.trial:,}: ") if entry.trial is not None else "",
            entry.text,
        )
        for line in paragraph(text, max(20, width - prefix.cell_length)):
            yield prefix + line
            prefix = Content(" " * prefix.cell_length)
