"""The monitor's app: it pulls frames from the engine and hands them to the visible page."""

import asyncio
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Footer, Static

from streammon.core.printable import printable
from streammon.inputs.position import Position
from streammon.live.replay import ReplayFeed
from streammon.live.view import EngineView
from streammon.tui import screenshots, status
from streammon.tui.dialogs import HelpDialog, SeekDialog, ask_for_mark
from streammon.tui.event_log import EventLog
from streammon.tui.frame import Frame, fetch
from streammon.tui.pages.bunching import BunchingPage
from streammon.tui.pages.health import HealthPage
from streammon.tui.pages.log import LogPage
from streammon.tui.pages.network import NetworkPage
from streammon.tui.pages.overview import OverviewPage
from streammon.tui.pages.page import Page
from streammon.tui.pages.patterns import PatternsPage
from streammon.tui.pages.sources import SourcesPage
from streammon.tui.pages.tests import TestsPage
from streammon.tui.pages.trend import TrendPage
from streammon.tui.panel import Panel
from streammon.tui.theme import THEME
from streammon_drivers.errors import InputError

FRAME_SECONDS = 0.5
SKIP_SECONDS = 60
"""A seek key skips what would play in this time."""
WIDTHS = [(0, "-narrow"), (76, "-medium"), (120, "-wide")]
HEIGHTS = [(0, "-short"), (22, "-middling"), (36, "-tall")]
SPEEDS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 1000, 10_000, math.inf)


class Tab(Static):
    def __init__(self, place: int, title: str) -> None:
        super().__init__(f" {place + 1} {title} ", id=f"tab-{title.lower()}")
        self._place = place

    def on_click(self) -> None:
        # In the app's own turn, as a key is, so that no two pages are being mounted at once.
        self.app.call_later(self.app.run_action, f"page({self._place})")


class MonitorApp(App[None]):
    """The monitor's screen. Run it on the main thread, while the engine runs on another.

    It exits when the engine has finished, unless told to `stay`. Quitting does not stop the engine.
    """

    TITLE = "streammon"
    CSS_PATH: ClassVar = ["app.tcss", "plot/plot.tcss"]
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    HORIZONTAL_BREAKPOINTS = WIDTHS
    VERTICAL_BREAKPOINTS = HEIGHTS
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(str(place + 1), f"page({place})", show=False) for place in range(8)),
        Binding("9", "network", "net"),
        Binding("tab", "turn(1)", show=False, priority=True),
        Binding("shift+tab", "turn(-1)", show=False, priority=True),
        Binding("n", "step_source(1)", "source", key_display="n p"),
        Binding("p", "step_source(-1)", show=False),
        Binding("a", "next_alarmed", show=False),
        Binding("space", "pause", "pause"),
        Binding("plus,equals_sign", "speed(1)", "speed", key_display="+ -"),
        Binding("minus", "speed(-1)", show=False),
        Binding("full_stop", "skip(1)", "seek", key_display=", ."),
        Binding("comma", "skip(-1)", show=False),
        Binding("g", "go_to", "go to"),
        Binding("m", "mark", "mark"),
        Binding("s", "save_picture", "screenshot", show=False),
        Binding("question_mark", "help", "help"),
        Binding("q", "quit", "quit"),
        Binding("ctrl+c", "quit", show=False, priority=True),
    ]

    def __init__(
        self,
        engine: EngineView,
        broker: Callable[[], status.BrokerState] | None = None,
        replay: ReplayFeed | None = None,
        stay: bool = False,
        planned_marks: Sequence[str] = (),
    ) -> None:
        super().__init__()
        self._engine, self._broker, self._replay, self._stay = engine, broker, replay, stay
        self._event_log, self._planned_marks = EventLog(engine), planned_marks
        self._pages: list[Page] = [
            OverviewPage(), PatternsPage(), BunchingPage(), HealthPage(),
            LogPage(self._event_log), SourcesPage(), TrendPage(), TestsPage(), NetworkPage(),
        ]  # fmt: skip
        self._place = self._chosen = 0
        self._several = self._ended = self._has_network = False
        self._wanted = asyncio.Event()
        self.register_theme(THEME)
        self.theme = THEME.name

    def compose(self) -> ComposeResult:
        yield Panel(id="title")
        with Horizontal(id="tabs"):
            yield from (Tab(place, page.TITLE) for place, page in enumerate(self._pages))
        yield Panel(id="status")
        yield self._pages[0]
        yield Panel(id="outputs")
        yield Footer()

    async def on_mount(self) -> None:
        self._event_log.attach()
        await self.action_page(0)
        self._show_status(None, ended=False)
        self.run_worker(self._follow())

    def on_unmount(self) -> None:
        self._event_log.detach()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action in ("pause", "speed", "skip", "go_to"):
            return self._replay is not None and not self._engine.finished.is_set()
        if action in ("step_source", "next_alarmed"):
            return self._several
        if action == "network":
            return self._has_network
        if action == "mark":  # a replay is not recorded, so its marks would be lost
            return self._replay is None and not self._ended
        return action != "turn" or len(self.screen_stack) == 1

    async def action_page(self, place: int) -> None:
        """Show a page. Each is mounted when it is first shown, which shortens the launch."""
        if not (chosen := self._pages[place]).is_attached:
            chosen.display = False
            await self.mount(chosen, before="#outputs")
        self._place = place
        for i, (tab, page) in enumerate(zip(self.query(Tab), self._pages, strict=True)):
            tab.set_class(i == place, "-chosen")
            page.display = i == place
        self.query_one("#tabs").set_class(isinstance(chosen, NetworkPage), "-on-network")
        chosen.focus()
        self.call_after_refresh(self._wanted.set)

    async def action_turn(self, step: int) -> None:
        pages = len(self._pages) if self._has_network else len(self._pages) - 1
        await self.action_page((self._place + step) % pages)

    async def action_network(self) -> None:
        await self.action_page(len(self._pages) - 1)

    def action_step_source(self, step: int) -> None:
        count, chosen = len(self._engine.names), self._chosen + step
        self._chosen = chosen % count if abs(step) == 1 else max(0, min(chosen, count - 1))
        self._wanted.set()

    def action_next_alarmed(self) -> None:
        alarmed = set(self._engine.alarmed_sources())
        places = [i for i, name in enumerate(self._engine.names) if name in alarmed]
        if not places:
            self.notify("No source has an open alarm.")
            return
        self._chosen = next((i for i in places if i > self._chosen), places[0])
        self._wanted.set()

    def action_pause(self) -> None:
        if self._replay:
            self._replay.paused = not self._replay.paused
            self._wanted.set()

    def action_speed(self, step: int) -> None:
        if replay := self._replay:
            if step > 0:
                replay.speed = next((s for s in SPEEDS if s > replay.speed), replay.speed)
            else:
                replay.speed = next((s for s in SPEEDS[::-1] if s < replay.speed), replay.speed)
            self._wanted.set()

    def action_skip(self, direction: int) -> None:
        if replay := self._replay:
            with self._seeking():
                replay.skip(direction * SKIP_SECONDS * min(max(1, replay.speed), SPEEDS[-2]))

    def action_go_to(self) -> None:
        def seek(text: str | None) -> None:
            if text and self._replay:
                with self._seeking():
                    self._replay.seek(Position.parse(text))

        self.push_screen(SeekDialog(), seek)

    @contextmanager
    def _seeking(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.notify(printable(str(error)), severity="error", markup=False)
        self._wanted.set()

    def action_mark(self) -> None:
        ask_for_mark(self, self._engine, self._planned_marks)

    def action_help(self) -> None:
        self.push_screen(HelpDialog())

    def action_save_picture(self) -> None:
        try:
            path = screenshots.save(screenshots.picture_of(self), Path.cwd())
        except OSError as error:
            problem = f"No screenshot was saved in the current folder: {error.strerror}."
            self.notify(problem, severity="error", markup=False)
        else:
            self._event_log.say(f"Saved a screenshot as {path}")
            self.notify(f"Saved {printable(str(path))}", markup=False)

    async def _follow(self) -> None:
        engine = self._engine
        while self.is_running:  # on the way out, the widgets go before this is cancelled
            self._wanted.clear()
            ended = engine.finished.is_set()  # read first, so that the last frame is the final one
            if ended and not self._stay:
                self.exit()
                return
            ended |= self._event_log.played_out
            page = self._pages[self._place]
            listed = page.listed(self._chosen, len(engine.names))
            frame = await asyncio.to_thread(fetch, engine, self._chosen, listed)
            if not self.is_running:
                return
            self._show_status(frame, ended)
            page.show(frame)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._wanted.wait(), FRAME_SECONDS)

    def _show_status(self, frame: Frame | None, ended: bool) -> None:
        several = frame is not None and len(frame.names) > 1
        has_network = bool(frame and frame.network)
        if (several, ended, has_network) != (self._several, self._ended, self._has_network):
            self._several, self._ended, self._has_network = several, ended, has_network
            self.query_one("#tab-network").set_class(has_network, "-available")
            self.refresh_bindings()
        recording, broker = self._engine.recording, self._broker() if self._broker else None
        sentences = [status.failure(str(error)) for error in self._engine.failures[-1:]]
        sentences += map(status.absence, self._engine.absent.items())
        sentences += [status.COMPILING] if self._engine.compiling else status.sentences(frame)
        progress = status.progress(frame, self._replay, ended, self._engine.seconds_left)
        self._panel("title").show(lambda size: [status.title(frame, size.width)])
        self._panel("status").show(lambda size: status.status_lines(sentences, size.width))
        self._panel("outputs").show(
            lambda size: status.bottom_lines(progress, recording, broker, size.width)
        )

    def _panel(self, name: str) -> Panel:
        return self.query_one(f"#{name}", Panel)
