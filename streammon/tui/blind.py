"""The screen of `watch --blind`: that data are arriving, and the marks, but no result."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.content import Content
from textual.widgets import Footer

from streammon.core.notation import counted, folded
from streammon.core.printable import printable
from streammon.kinds.streams import kind_of
from streammon.live.view import EngineView
from streammon.tui import status
from streammon.tui.dialogs import ask_for_mark, marks_made
from streammon.tui.event_log import EventLog
from streammon.tui.pages.log import LogPage
from streammon.tui.panel import GOOD, Cell, Panel, muted, spread, titled
from streammon.tui.theme import THEME

FRAME_SECONDS = 0.5
MOST_LINES = 8
"""Of the sources, and of the plan's marks."""


class BlindApp(App[None]):
    TITLE = "streammon"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = "LogPage"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("m", "mark", "mark"),
        Binding("q", "quit", "quit and show the results"),
        Binding("ctrl+c", "quit", show=False, priority=True),
    ]

    def __init__(
        self,
        engine: EngineView,
        broker: Callable[[], status.BrokerState] | None,
        planned_marks: Sequence[str],
    ) -> None:
        super().__init__()
        self._engine, self._broker, self._planned_marks = engine, broker, planned_marks
        self._event_log = EventLog(engine)
        self.register_theme(THEME)
        self.theme = THEME.name

    def compose(self) -> ComposeResult:
        yield Panel(id="title")
        with Container(id="experiment"):
            yield titled(Panel(id="devices"), "Sources")
            if self._planned_marks:
                yield titled(Panel(id="marks"), "The plan's marks")
        yield LogPage(self._event_log)
        yield Panel(id="outputs")
        yield Footer()

    def on_mount(self) -> None:
        self._event_log.attach()
        brand = Content.assemble(
            ("streammon  ", "bold $primary"), "Results are hidden until the end."
        )
        flag = Content.styled(" BLIND ", "reverse $warning")
        self._panel("title").show(lambda size: [spread(brand, flag, size.width)])
        self.run_worker(self._follow())

    def on_unmount(self) -> None:
        self._event_log.detach()

    def action_mark(self) -> None:
        ask_for_mark(self, self._engine, self._planned_marks)

    async def _follow(self) -> None:
        while self.is_running and not self._engine.finished.is_set():
            sources = await asyncio.to_thread(list, _sources(self._engine))
            made = await asyncio.to_thread(marks_made, self._engine)
            if self.is_running:
                self._draw(sources, made)
            await asyncio.sleep(FRAME_SECONDS)
        self.exit()

    def _draw(self, sources: list[Cell], made: set[str]) -> None:
        recording, broker = self._engine.recording, self._broker() if self._broker else None
        left = status.progress(None, None, False, self._engine.seconds_left)
        self._panel("devices").show(lambda _: sources)
        if self._planned_marks:
            self._panel("marks").show(lambda _: _marks(self._planned_marks, made))
        self._panel("outputs").show(
            lambda size: status.bottom_lines(left, recording, broker, size.width)
        )
        self.screen_stack[0].query_one(LogPage).show(None)

    def _panel(self, name: str) -> Panel:
        return self.screen_stack[0].query_one(f"#{name}", Panel)


def _sources(engine: EngineView) -> Iterator[Cell]:
    """Takes the engine's lock, so call it off the event loop."""
    if engine.compiling:
        yield status.COMPILING
    names = engine.names
    for progress in map(engine.progress, names[:MOST_LINES]):
        # The number of pulses is a counter's result.
        amount = (
            "pulses" if kind_of(progress.source).is_timed else counted(progress.trials, "trial")
        )
        name = Content.styled(printable(progress.name), "bold")
        yield name + f"  {amount}, {counted(progress.breaks, 'break')}"
        yield from status.interruption(progress)[:1]
    if len(names) > MOST_LINES:
        yield muted(f"… and {len(names) - MOST_LINES:,} more")
    yield from map(status.absence, engine.absent.items())
    yield from (status.failure(str(error)) for error in engine.failures)


def _marks(planned: Sequence[str], made: set[str]) -> list[Cell]:
    """Those around the first that is still to be made."""
    done = [folded(text) in made for text in planned]
    first = max(0, min([*done, False].index(False) - 1, len(planned) - MOST_LINES))
    return [
        Content.styled(f"✓ {printable(text)}", GOOD) if is_made else Content(f"  {printable(text)}")
        for text, is_made in list(zip(planned, done, strict=True))[first : first + MOST_LINES]
    ]
