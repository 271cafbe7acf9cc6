"""The dialogs: a line of text to enter, and the help."""

import asyncio
import time
from collections.abc import Sequence
from typing import Any, ClassVar

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.suggester import SuggestFromList
from textual.widgets import Input, Static

from streammon.core.notation import folded
from streammon.core.notes import MAX_MARK_LENGTH
from streammon.core.printable import printable
from streammon.live.view import EngineView

KEYS = """\
[b]1[/]–[b]9[/], [b]tab[/]  Go to a page            [b]m[/]      Add a mark
[b]↑ ↓ ← →[/]   Move within a page      [b]s[/]      Save a screenshot
[b]n[/], [b]p[/]      Next, previous source   [b]space[/]  Pause a replay
[b]a[/]         Next alarmed source     [b]+[/], [b]-[/]   Replay faster, slower
[b]q[/]         Quit                    [b],[/] [b].[/] [b]g[/]  Seek back, on, to a time"""

READING = """\
[b $secondary]95%[/] is the pointwise envelope, valid at a trial fixed in advance. A healthy \
source leaves it sooner or later, just as Z passes ±2. That is ordinary.

[b $warning]boundary[/] holds however long and often you look: a healthy source ever \
crosses it with probability at most α (0.01 unless you set --alpha).

[b $primary]Evidence[/] is an e-value against chance. It raises an alarm at 1/α, so the \
false-alarm rate of a whole run is at most α.

On the x axis, [b $accent]▲[/] is a mark, [b $warning]‖[/] a break and [b $error]![/] an alarm."""


class TextDialog(ModalScreen[str]):
    """Asks for a line of text. Escape gives None."""

    HEADING: ClassVar[str]
    ENTER: ClassVar[str]
    PROMPT: ClassVar[str]
    DEFAULT = ""
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]
    AUTO_FOCUS = "Input"

    def __init__(self, suggestions: Sequence[str] = ()) -> None:
        super().__init__()
        self._suggester = (
            SuggestFromList(suggestions, case_sensitive=False) if suggestions else None
        )

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as box:
            box.border_title = self.HEADING
            completes = "→ completes · " if self._suggester else ""
            box.border_subtitle = f"{completes}enter {self.ENTER} · escape cancels"
            yield Input(
                placeholder=self.PROMPT,
                max_length=MAX_MARK_LENGTH,
                suggester=self._suggester,
                compact=True,
            )

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self.dismiss(event.value.strip() or self.DEFAULT)


class MarkDialog(TextDialog):
    HEADING, ENTER, PROMPT, DEFAULT = "Add a mark", "keeps it", "What happened?", "mark"


def ask_for_mark(app: App[Any], engine: EngineView, planned: Sequence[str] = ()) -> None:
    """Ask for the text of a mark, whose time is now. `planned`: the texts that a plan needs."""
    pressed, made = time.time(), marks_made(engine)

    async def place(text: str | None) -> None:
        if not text:
            return
        await asyncio.to_thread(engine.mark, text, pressed)
        said, is_planned = f"Marked: {printable(text)}", folded(text) in map(folded, planned)
        if planned and not is_planned:
            said += " (not one of the plan's marks)"
        elif is_planned and folded(text) in made:
            said += " (again, so the plan cannot tell which one is meant)"
        app.notify(said, markup=False)

    app.push_screen(MarkDialog([text for text in planned if folded(text) not in made]), place)


def marks_made(engine: EngineView) -> set[str]:
    """The folded texts of the latest marks, which every source holds."""
    return {folded(mark.text) for name in engine.names[:1] for mark in engine.progress(name).marks}


class SeekDialog(TextDialog):
    HEADING, ENTER = "Go to", "goes there"
    PROMPT = "A time (2025-03-04 10:30), a duration (90min) or a trial's number"


class HelpDialog(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,q", "dismiss")]
    AUTO_FOCUS = "VerticalScroll"

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog") as box:
            box.border_title = "Help"
            box.border_subtitle = "escape closes"
            yield Static(f"{KEYS}\n\n{READING}")
