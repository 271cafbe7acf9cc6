"""The experimenter's screen, while the participant has the page. It shows no test's result."""

import asyncio
import math
import time
from collections.abc import Callable, Iterator
from typing import ClassVar, Protocol

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.content import Content

from streammon.core.notation import counted
from streammon.core.printable import printable
from streammon.experiment.conductor import Conductor
from streammon.experiment.scene import Scene, progress_of
from streammon.live.view import EngineView
from streammon.tui import status
from streammon.tui.dialogs import ask_for_mark
from streammon.tui.event_log import EventLog
from streammon.tui.pages.log import LogPage
from streammon.tui.panel import (
    BAD,
    GOOD,
    WARNING,
    Cell,
    Panel,
    columns,
    muted,
    progress_bar,
    spread,
    titled,
)
from streammon.tui.session_app import SessionApp

FRAME_SECONDS = 0.5
LABEL_WIDTH = 11
PHASES = {
    "welcome": "Reading the instructions",
    "ready": "Waiting for the participant",
    "countdown": "Countdown",
    "run": "Running",
    "rest": "Resting",
    "finished": "Finished. Space closes this screen",
    "stopped": "Stopped. Space closes this screen",
}
KEYS = {"space": "go on", "esc esc": "abort run", "m": "mark", "q q": "stop between runs"}

Row = tuple[str, Cell]


class PageServer(Protocol):
    """What is shown of the participant's page. One view does not import another."""

    @property
    def link(self) -> str: ...
    @property
    def pages(self) -> int: ...


class ExperimenterApp(SessionApp):
    CSS_PATH = "app.tcss"
    AUTO_FOCUS = "LogPage"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("m", "mark")]

    def __init__(
        self,
        conductor: Conductor,
        server: PageServer,
        broker: Callable[[], status.BrokerState | None],
    ) -> None:
        super().__init__(conductor)
        self._server, self._broker, self._engine = server, broker, conductor.view
        self._event_log = EventLog(self._engine)

    def compose(self) -> ComposeResult:
        yield Panel(id="title")
        with Container(id="experiment"):
            yield titled(Panel(id="session"), "Session")
            yield titled(Panel(id="page"), "Participant's page")
            yield titled(Panel(id="devices"), "Devices")
        yield LogPage(self._event_log)
        yield Panel(id="outputs")
        yield Panel(id="keys")

    def on_mount(self) -> None:
        self._event_log.attach()
        for warning in self._conductor.warnings:  # the screen covers the log that has them
            self._event_log.say(warning)
        keys = [Content.assemble((key, "bold $primary"), " ", muted(KEYS[key])) for key in KEYS]
        self._panel("keys").show(lambda _: [Content("  ").join(keys)])
        self.run_worker(self._follow())

    def on_unmount(self) -> None:
        self._event_log.detach()

    def action_mark(self) -> None:
        ask_for_mark(self, self._engine)

    async def _follow(self) -> None:
        while self.is_running:
            devices = await asyncio.to_thread(list, _devices(self._engine))
            if self.is_running:
                self._draw(devices)
            await asyncio.sleep(FRAME_SECONDS)

    def _draw(self, devices: list[Row]) -> None:
        conductor, recording, broker = self._conductor, self._engine.recording, self._broker()
        self._panel("title").show(lambda size: [_title(conductor, size.width)])
        self._panel("session").show(
            lambda size: _table(_session(conductor, size.width), size.width)
        )
        self._panel("page").show(lambda _: _page(self._server))
        self._panel("devices").show(lambda size: _table(iter(devices), size.width))
        self._panel("outputs").show(lambda size: status.outputs(recording, broker, size.width))
        self.screen_stack[0].query_one(LogPage).show(None)

    def _panel(self, name: str) -> Panel:
        return self.screen_stack[0].query_one(f"#{name}", Panel)


def _title(conductor: Conductor, width: int) -> Content:
    names = filter(None, (conductor.plan.title, conductor.view.settings.participant))
    flags = {" BLIND ": conductor.view.blind, " REHEARSAL ": conductor.schedule.rehearsal}
    return spread(
        Content.assemble(("streammon  ", "bold $primary"), printable(" · ".join(names))),
        Content(" ").join(Content.styled(f, "reverse $warning") for f in flags if flags[f]),
        width,
    )


def _session(conductor: Conductor, width: int) -> Iterator[Row]:
    scene, plan = conductor.scene, conductor.plan
    progress = progress_of(scene, plan, len(conductor.schedule.begun), conductor.rate)
    trials = scene.runs[0].trials(plan) if scene.runs else plan.trials
    bar = max(0, width - LABEL_WIDTH - 26)
    yield "Now", _now(scene, conductor)
    if scene.phase != "run":
        yield "Run", progress_bar(0, bar)
    elif scene.counts_trials:
        yield "Run", progress_bar(scene.trials / trials, bar) + f"  {scene.trials:,} of {trials:,}"
    else:
        yield "Run", muted("Blind: the pulses are not counted here.")
    yield "Session", progress_bar(progress.done, bar) + f"  {math.floor(100 * progress.done)}%"
    yield "Time left", "" if scene.is_last else _time_left(progress.seconds_left)


def _now(scene: Scene, conductor: Conductor) -> Content:
    doing = Content.styled(PHASES[scene.phase], "bold")
    if len(scene.runs) > 1:
        return doing + f" to choose run {scene.runs[0].number} of {conductor.plan.all_runs}"
    if scene.runs and scene.phase != "rest":
        return doing + f" · {printable(scene.runs[0].start(conductor.plan).title)}"
    return doing


def _time_left(seconds: float) -> Content:
    if math.isnan(seconds):
        return muted("unknown until the source's rate is known")
    minutes, rest = divmod(math.ceil(seconds), 60)
    end = time.strftime("%H:%M", time.localtime(time.time() + seconds))
    return Content(f"{minutes:,} min {rest:02} s") + muted(f" · ends at {end} at the earliest")


def _page(server: PageServer) -> list[Cell]:
    if not server.pages:
        state = Content.assemble(("○ Not connected.", WARNING), " Open this link in a browser:")
    elif server.pages > 1:
        state = Content.styled(f"● Connected ({server.pages} pages are open)", GOOD)
    else:
        state = Content.styled("● Connected", GOOD)
    return [state, muted(server.link) if server.pages else server.link]


def _devices(engine: EngineView) -> Iterator[Row]:
    """Each device's health. Takes the engine's lock, so call it off the event loop."""
    for name in engine.names:
        progress, snapshot = engine.progress(name), engine.snapshot(name)
        counts = f"{counted(progress.trials, 'trial')}, {counted(progress.breaks, 'break')}"
        described = Content(printable(progress.source.description))
        yield printable(name), Content.assemble(counts, "  ", described.stylize("$text-muted"))
        if troubles := status.interruption(progress):
            yield "", troubles[0]
        elif snapshot is None and progress.active_alarms:
            yield "", status.active_alarms(progress)[0]
        elif snapshot is None:
            yield "", muted("Blind: the health tests and alarms are hidden until the end.")
        else:
            yield "", status.source_state(snapshot)[0]
    for failure in engine.failures:
        yield "", Content.assemble(("✗ FAILED. ", BAD), printable(str(failure)))


def _table(rows: Iterator[Row], width: int) -> list[Content]:
    widths = -LABEL_WIDTH, -max(1, width - LABEL_WIDTH - 1)
    return [columns([muted(label), value], widths) for label, value in rows]
