"""The participant's terminal app. The conductor pushes each scene, so a trial is drawn at once."""

import math
import time
from typing import ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.message import Message
from textual.widgets import Digits, Static

from streammon.experiment.conductor import Conductor
from streammon.experiment.plan import MAX_CONDITIONS
from streammon.experiment.scene import Scene
from streammon.tui.participant.curve import CurveView
from streammon.tui.participant.flash import FlashView
from streammon.tui.participant.words import condition_of, words_for
from streammon.tui.theme import THEME

CLOCK_SECONDS = 0.2
CONFIRM_SECONDS = 2.0
SILENT_SECONDS = 10.0
"""Beyond the time between two ticks."""


class TextLine(Static):
    """Plain text that is drawn again only when it changes."""

    ALLOW_SELECT = False
    _said: Content | None = None

    def say(self, text: str | Content, layout: bool = True) -> None:
        content = Content(text) if isinstance(text, str) else text
        if self._said is None or not content.is_same(self._said):
            self._said = content
            self.update(content, layout=layout)


class ParticipantApp(App[None]):
    TITLE = "streammon"
    CSS_PATH = "participant.tcss"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = "#card"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space,enter", "proceed"),
        *(Binding(str(place + 1), f"proceed({place})") for place in range(MAX_CONDITIONS)),
        Binding("escape", "abort"),
        Binding("q", "leave"),
        Binding("ctrl+c,ctrl+q", "quit", priority=True),
    ]

    class SceneChanged(Message):
        pass

    def __init__(self, conductor: Conductor) -> None:
        super().__init__()
        self._conductor, self._plan = conductor, conductor.plan
        self._curve, self._flash = CurveView(self._plan.trials), FlashView(self._plan.flash)
        self._shown: Scene | None = None
        self._escaped = -math.inf
        self._lines = {
            name: TextLine(id=name)
            for name in ("place", "task", "warning", "heading", "body", "bar", "keys", "count")
        }
        self.register_theme(THEME)
        self.theme = THEME.name

    def compose(self) -> ComposeResult:
        lines = self._lines
        yield Horizontal(lines["place"], lines["task"], lines["warning"], id="top")
        yield VerticalScroll(lines["heading"], lines["body"], Digits(id="clock"), id="card")
        yield from (self._curve, self._flash)
        yield Vertical(lines["bar"], Horizontal(lines["keys"], lines["count"]), id="bottom")

    def on_mount(self) -> None:
        self._conductor.on_change = self._wake
        self.set_interval(CLOCK_SECONDS, self._draw)
        self._draw()

    def on_participant_app_scene_changed(self) -> None:
        self._draw()

    def action_proceed(self, choice: int | None = None) -> None:
        if self._conductor.scene.phase not in ("finished", "stopped"):
            self._conductor.proceed(choice)
        elif choice is None:
            self.exit()

    def action_leave(self) -> None:
        """Quit, except during a run, which a stray key must not cost."""
        if self._conductor.scene.phase != "run":
            self.exit()

    def action_abort(self) -> None:
        """Abort the run on the second press of Escape: a run is never made again."""
        before, self._escaped = self._escaped, time.monotonic()
        if self._escaped - before < CONFIRM_SECONDS:
            self._conductor.abort_run()

    def _wake(self) -> None:
        if self.is_running:
            self.post_message(self.SceneChanged())

    def _draw(self) -> None:
        if not self.is_running:
            return
        scene, before = self._conductor.scene, self._shown
        self._shown = scene
        if before is None or (scene.phase, scene.runs) != (before.phase, before.runs):
            self._show_phase(scene)
            before = None
        if scene.phase == "run" and scene is not before:
            self._show_trials(scene, new_events=scene.events - (before.events if before else 0))
        self._lines["warning"].say(self._warning(scene))
        if scene.until:
            minutes, seconds = divmod(max(1, math.ceil(scene.until - time.monotonic())), 60)
            self.query_one(Digits).update(f"{minutes}:{seconds:02}" if minutes else str(seconds))

    def _show_phase(self, scene: Scene) -> None:
        plan, lines, words = self._plan, self._lines, words_for(scene, self._plan)
        running = scene.phase == "run"
        feedback = plan.feedback if running and not scene.runs[0].matched else "none"
        self._curve.display, self._flash.display = feedback == "curve", feedback == "flash"
        self.query_one("#card").display = feedback == "none"
        self.query_one(Digits).display = bool(scene.until)
        self.screen.set_classes(f"-{scene.phase}")
        place = f"Run {scene.runs[0].number} of {plan.all_runs}" if scene.runs else ""
        sha256 = self._conductor.schedule.plan_file.sha256
        lines["place"].say(place)
        lines["task"].say("" if feedback == "none" else words.heading)
        lines["heading"].say(words.heading)
        lines["body"].say(words.body)
        lines["keys"].say(words.keys)
        lines["bar"].say(f"Plan {sha256}" if scene.phase == "welcome" else "")
        lines["count"].say("")

    def _show_trials(self, scene: Scene, new_events: int) -> None:
        if self._curve.display:
            self._curve.show(scene.deviation, condition_of(scene.runs[0], self._plan).aim)
        if new_events > 0:
            self._flash.flash()
            if self._plan.flash.click:
                self.bell()
        bar, trials = self._lines["bar"], self._plan.trials
        done = bar.size.width * scene.trials // trials
        rest = "─" * (bar.size.width - done)
        bar.say(Content.assemble(("─" * done, "$secondary"), rest), layout=False)
        self._lines["count"].say(f"{scene.trials:,} of {trials:,}", layout=False)

    def _warning(self, scene: Scene) -> str:
        recording, patience = self._conductor.engine.recording, SILENT_SECONDS
        patience += 1 / self._plan.pace if self._plan.pace else 2 * SILENT_SECONDS
        warnings = {
            "Waiting for the device": scene.phase == "run"
            and time.monotonic() - scene.last_data > patience,
            "RECORDING FAULT": recording and recording.error,
            "REHEARSAL": self._conductor.schedule.rehearsal,
        }
        return "   ".join(text for text, applies in warnings.items() if applies)
