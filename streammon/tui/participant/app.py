"""The participant's terminal app. The conductor pushes each scene, so a trial is drawn at once."""

import math
import time

from rich.cells import cell_len
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.message import Message
from textual.widgets import Digits, Static

from streammon.experiment.caption import Caption, caption_of, plain
from streammon.experiment.conductor import Conductor
from streammon.experiment.curve import visible_curve
from streammon.experiment.scene import Scene
from streammon.tui.panel import muted, progress_bar
from streammon.tui.participant.curve import CurveView
from streammon.tui.participant.flash import FlashView
from streammon.tui.session_app import SessionApp

CLOCK_SECONDS = 0.2


class TextLine(Static):
    """Plain text that is drawn again only when it changes."""

    ALLOW_SELECT = False
    _text: Content | None = None

    def show(self, text: str | Content, layout: bool = True) -> None:
        content = Content(text) if isinstance(text, str) else text
        if self._text is None or not content.is_same(self._text):
            self._text = content
            self.update(content, layout=layout)


class ParticipantApp(SessionApp):
    CSS_PATH = "participant.tcss"
    AUTO_FOCUS = "#card"

    class SceneChanged(Message):
        pass

    def __init__(self, conductor: Conductor) -> None:
        super().__init__(conductor)
        self._curve, self._flash = CurveView(), FlashView(self._plan.flash)
        self._shown: Scene | None = None
        self._lines = {
            name: TextLine(id=name)
            for name in ("place", "task", "warning", "heading", "body", "bar", "keys", "count")
        }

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

    def _wake(self) -> None:
        if self.is_running:
            self.post_message(self.SceneChanged())

    def _draw(self) -> None:
        if not self.is_running:
            return
        scene, before = self._conductor.scene, self._shown
        self._shown, caption = scene, caption_of(scene, self._conductor)
        if before is None or (scene.phase, scene.runs) != (before.phase, before.runs):
            self._show_phase(scene, caption)
            before = None
        if scene.phase == "run" and scene.counts_trials and scene is not before:
            self._show_trials(scene, caption, scene.events - (before.events if before else 0))
        self._lines["warning"].show("   ".join(caption.warnings))
        if scene.until:
            minutes, seconds = divmod(max(1, math.ceil(scene.until - time.monotonic())), 60)
            self.query_one(Digits).update(f"{minutes}:{seconds:02}" if minutes else str(seconds))

    def _show_phase(self, scene: Scene, caption: Caption) -> None:
        lines, feedback, words = self._lines, scene.feedback, self._plan.words
        self._curve.display, self._flash.display = feedback == "curve", feedback == "flash"
        card = self.query_one("#card")
        card.display = feedback == "none"
        card.scroll_home(animate=False)
        card.focus()
        self.query_one(Digits).display = bool(scene.until)
        self.screen.set_classes(f"-{scene.phase}")
        keys = [f"{key.name}  {key.text}" for key in caption.keys if key.choice is None]
        if scene.is_last:
            keys.append(plain(f"{words.space}  {words.close}"))
        lines["place"].show(caption.place)
        lines["task"].show("" if feedback == "none" else caption.heading)
        lines["heading"].show(caption.heading)
        lines["body"].show(_body(caption))
        lines["keys"].show("      ".join(keys))
        lines["bar"].show(caption.footnote)
        lines["count"].show("")

    def _show_trials(self, scene: Scene, caption: Caption, new_events: int) -> None:
        if scene.feedback == "curve":
            self._curve.show(visible_curve(scene.deviation, self._plan), caption.aim)
        if new_events > 0 and scene.feedback == "flash":
            self._flash.flash()
        if new_events > 0 and scene.sound == "click":
            self.bell()
        bar, done = self._lines["bar"], scene.trials / scene.runs[0].trials(self._plan)
        bar.show(progress_bar(done, bar.size.width), layout=False)
        self._lines["count"].show(caption.count, layout=False)


def _body(caption: Caption) -> Content:
    choices = {f"{key.name}   {key.text}": key for key in caption.keys if key.choice is not None}
    # Centred lines of equal width begin in the same column.
    width = max(map(cell_len, choices), default=0)
    parts = [Content(caption.body)]
    for label, key in choices.items():
        choice = Content.styled(label + "\u00a0" * (width - cell_len(label)), "bold")
        parts.append(choice + f"\n{key.task}" if key.task else choice)
    parts.append(muted(caption.note))
    return Content("\n\n").join(part for part in parts if part)
