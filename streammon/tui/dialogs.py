"""The dialogs: a line of text to enter, and the help."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, Static

from streammon.core.notes import MAX_MARK_LENGTH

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

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as box:
            box.border_title = self.HEADING
            box.border_subtitle = f"enter {self.ENTER} · escape cancels"
            yield Input(placeholder=self.PROMPT, max_length=MAX_MARK_LENGTH, compact=True)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self.dismiss(event.value.strip() or self.DEFAULT)


class MarkDialog(TextDialog):
    HEADING, ENTER, PROMPT, DEFAULT = "Add a mark", "places it now", "What happened?", "mark"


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
